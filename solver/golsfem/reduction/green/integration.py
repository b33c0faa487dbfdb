"""Integrate a formula that is singular at a point in a simplex, or close to one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.elements.quadrature import simplex_rule
from golsfem.expressions.tree import Expression, evaluate
from golsfem.mesh.pieces import diameters, halve

# By the dimension of the simplices: the two rules, and the share that may be left at the pole.
_DEGREES = {1: (25, 31), 2: (21, 27), 3: (9, 12)}
_NEGLIGIBLE = {1: 1e-14, 2: 1e-13, 3: 1e-7}
_WIDEST = 1.5


class Integral(NamedTuple):
    """A `value`, that of the absolute integrand as its `size`, and the `error` of quadrature."""

    value: float
    size: float
    error: float


def integrate_near_pole(
    formula: Expression, corners: Floats, measures: Floats, apparent: Callable[[Floats], Floats]
) -> Integral:
    """The integral over the simplices with `corners` (d, k, n) and `measures` (n,).

    Each is halved until it is small beside its distance from the pole, as `apparent` tells. Ten
    times what is left at the pole, and three times the difference of two rules, make the error.
    """
    rank = corners.shape[1] - 1
    smallest = 64 * EPSILON * np.abs(corners).max()
    value = size = error = 0.0

    def by_rule(degree: int, pieces: Floats, weights: Floats) -> tuple[Floats, float]:
        rule = simplex_rule(rank, degree)
        points = pieces[:, :1] + rule.points @ (pieces - pieces[:, :1])
        values = np.broadcast_to(evaluate([formula], points)[0], points.shape[1:])
        values = np.nan_to_num(values, posinf=0, neginf=0)
        return rule.weights @ values * weights, float(rule.weights @ np.abs(values) @ weights)

    while True:
        is_far = apparent(corners) <= _WIDEST
        if is_far.any():
            far = corners[..., is_far], measures[is_far]
            rough = by_rule(_DEGREES[rank][0], *far)[0]
            found, magnitude = by_rule(_DEGREES[rank][1], *far)
            value += found.sum()
            size += magnitude
            error += 3 * np.abs(found - rough).sum()
        corners = corners[..., ~is_far]
        measures = measures[~is_far]
        if not len(measures):
            return Integral(value, size, error)
        found, magnitude = by_rule(3, corners, measures)
        if magnitude < _NEGLIGIBLE[rank] * size or diameters(corners).max() < smallest:
            return Integral(value + found.sum(), size + magnitude, error + 10 * magnitude)
        corners = halve(corners)
        measures = np.tile(measures / 2, 2)
