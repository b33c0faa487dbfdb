"""On the axis in a curved cell, the true radius r is not linear in the straight coordinates.

The singular function solves the equation whose weight is r0, the tangent of r at the pole. So its
flux takes the factor r0 / r, and what that lacks of 1 goes into the remainder's data.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import enclose_all
from golsfem.expressions.tree import ONE, ZERO, Expression, apply
from golsfem.problem.system import Geometry
from golsfem.reduction.singular.functions import SingularFunction, inner, offsets_from
from golsfem.reduction.singular.vertex_patch import VertexPatch


class Taper(NamedTuple):
    """`ratio` is r0 / r, and `lag` is (1 - r0 / r) / rho. Both are bounded."""

    ratio: Expression = ONE
    lag: Expression = ZERO


def find_taper(
    patch: VertexPatch,
    cell: int,
    function: SingularFunction,
    geometry: Geometry,
    jacobian: Floats,
    lightest: float,
) -> Taper:
    """The taper on a `cell` of a vertex patch on the axis.

    The cell's map has the `jacobian` (2, 2) at the pole.

    The weight 2 pi r is at least `lightest` times x there. With B a bound of its second
    derivatives, L the longer ray and x_1 the least x of a far corner that is off the axis, Taylor's
    theorem bounds the lag by B L^2 / (`lightest` x_1).
    """
    if geometry.jacobian is None or geometry.weight is None:
        return Taper()
    (weight,) = geometry.weight.entries
    slopes = 2 * np.pi * jacobian[0]
    rays = patch.mesh.points[patch.rims[patch.cells == cell][0]] - patch.position
    if not rays[:, 0].all():  # r vanishes along the axis, and rounding must not say otherwise
        slopes[1] = 0
    tangent = inner(slopes.tolist(), offsets_from(patch.position))
    seconds = tuple(derivative(derivative(weight, i), j) for i in range(2) for j in range(2))
    found = enclose_all(seconds, patch.mesh.cell_sites(np.array([cell])))
    curvature = float(np.linalg.norm([np.maximum(-entry.low, entry.high) for entry in found]))
    off_axis = rays[rays[:, 0] > 0]
    largest_lag = curvature * (rays**2).sum(axis=1).max() / (lightest * off_axis[:, 0].min())
    largest_ratio = (off_axis @ slopes / off_axis[:, 0]).max() / lightest
    lag = apply("/", apply("-", weight, tangent), apply("*", weight, function.distance))
    return Taper(
        function.regular(apply("/", tangent, weight), float(largest_ratio)),
        function.regular(lag, float(largest_lag)),
    )
