"""Integrate a formula that is singular at a point in a simplex, or close to one."""

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.elements.quadrature import simplex_rule
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.tree import ZERO, Expression, evaluate
from golsfem.mesh.pieces import diameters, halve
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.singular.green.function import Green

# By the dimension of the simplices, two rules whose difference estimates the error.
_DEGREES = {1: (25, 31), 2: (21, 27), 3: (11, 14)}
# That error is taken to be at most this many times their difference.
_QUADRATURE_SAFETY = 3
# The rules converge on a piece whose diameter is at most this many times its distance.
_WIDEST = 4
# By that dimension, the share of the whole that one piece may miss. Pieces in space cost the most.
_NEGLIGIBLE = {1: 1e-15, 2: 1e-14, 3: 1e-10}
# Once so many pieces are waiting, those that look narrow are taken as they are.
_MOST_PIECES = 4000
# No rule converges on what is left, so a cheap one takes it, and many times its size is charged.
_POLE_RULE = 3
_POLE_SAFETY = 10
# Over the largest coordinate: the corners of a smaller piece would be lost in rounding.
_SMALLEST = 64 * EPSILON
# An integral near the pole depends on several positions. So its relative error is taken to be so
# many times its cell's blur, plus so many times the rounding of a position over the least length.
_BLUR_SAFETY = 4
_POSITION_NOISE = 16 * EPSILON


def position_noise(mesh: Mesh, green: Green) -> float:
    """The share by which the rounding of the positions may change an integral near the pole."""
    nearest = green.length
    if green.mirror is not None and green.mirror.is_held:
        nearest = min(nearest, float(abs((green.pole - green.mirror.point) @ green.mirror.normal)))
    return float(_POSITION_NOISE * np.abs(mesh.points).max() / nearest)


def integral_and_radius(
    true: TrueShape,
    green: Green,
    formula: Expression,
    corners: Floats,
    measures: Floats,
    cells: Integers,
) -> tuple[float, float]:
    """The integral over n simplices in the `cells`, with sites `corners` and `measures` (n,).

    Each is halved until it looks narrow from the `green` function's charges, and two rules agree on
    it. The radius has three times their difference, ten times what is left at the pole, and what
    the blur and the gap of the cells may change.
    """
    if formula is ZERO:
        return 0.0, 0.0
    mesh = true.mesh
    rank = corners.shape[1] - 1
    low, high = _DEGREES[rank]
    smallest = _SMALLEST * np.abs(corners[: mesh.dimension]).max()
    noises = _BLUR_SAFETY * (mesh.blur[cells] + true.strains(cells)) + position_noise(mesh, green)
    value = size = radius = 0.0

    def by_rule(degree: int, chosen: Integers) -> tuple[Floats, Floats]:
        """The integrals (n,) on the `chosen` pieces, and those of the absolute integrand."""
        rule = simplex_rule(rank, degree)
        pieces = corners[..., chosen]
        points = pieces[:, :1] + rule.points @ (pieces - pieces[:, :1])
        values = np.broadcast_to(evaluate([formula], points)[0], points.shape[1:])
        values = np.nan_to_num(values, posinf=0, neginf=0)
        own = measures[chosen]
        return rule.weights @ values * own, rule.weights @ np.abs(values) * np.abs(own)

    while len(measures):
        found, magnitudes = by_rule(_POLE_RULE, np.arange(len(measures)))
        errors = _POLE_SAFETY * magnitudes
        negligible = _NEGLIGIBLE[rank] * (size + magnitudes.sum())
        is_narrow = green.apparent_sizes(true.positions(corners)) <= _WIDEST
        if len(narrow := np.flatnonzero(is_narrow & (errors > negligible))):
            found[narrow], magnitudes[narrow] = by_rule(high, narrow)
            errors[narrow] = _QUADRATURE_SAFETY * np.abs(found[narrow] - by_rule(low, narrow)[0])
        is_done = (errors <= negligible + noises * magnitudes) | (diameters(corners) < smallest)
        is_done |= is_narrow & (np.count_nonzero(~is_done) > _MOST_PIECES)
        value += found[is_done].sum()
        size += magnitudes[is_done].sum()
        radius += (errors + noises * magnitudes)[is_done].sum()
        corners = halve(corners[..., ~is_done])
        measures = np.tile(measures[~is_done] / 2, 2)
        noises = np.tile(noises[~is_done], 2)
    return float(value), float(radius)
