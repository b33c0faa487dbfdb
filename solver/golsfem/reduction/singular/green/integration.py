"""Integrate a formula that is singular at a point in a simplex, or close to one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.elements.quadrature import simplex_rule
from golsfem.expressions.tree import Expression, evaluate
from golsfem.mesh.pieces import diameters, halve

# By the dimension of the simplices, two rules whose difference estimates the error.
_DEGREES = {1: (25, 31), 2: (21, 27), 3: (9, 12)}
# That error is taken to be at most this many times their difference.
_QUADRATURE_SAFETY = 3
# The rules converge fast on a piece whose diameter is at most this many times its distance.
_WIDEST = 1.5
# By that dimension, the share that may be left at the pole. Pieces in space cost the most.
_NEGLIGIBLE = {1: 1e-14, 2: 1e-13, 3: 1e-7}
# No rule converges on what is left, so a cheap one takes it, and many times its size is charged.
_POLE_RULE = 3
_POLE_SAFETY = 10
# Over the largest coordinate: the corners of a smaller piece would be lost in rounding.
_SMALLEST = 64 * EPSILON


class Integral(NamedTuple):
    """A `value`, that of the absolute integrand as its `size`, and the `error` of quadrature."""

    value: float
    size: float
    error: float


def integrate_near_pole(
    formula: Expression,
    corners: Floats,
    measures: Floats,
    apparent: Callable[[Floats], Floats],
    dimension: int,
) -> Integral:
    """The integral over simplices with `corners` (`dimension` or more, k, n) and `measures` (n,).

    Each is halved until it is small beside its distance from the pole, as `apparent` tells. Ten
    times what is left at the pole, and three times the difference of two rules, make the error.
    """
    rank = corners.shape[1] - 1
    low, high = _DEGREES[rank]
    smallest = _SMALLEST * np.abs(corners[:dimension]).max()
    value = size = error = 0.0

    def by_rule(degree: int, pieces: Floats, weights: Floats) -> tuple[Floats, float]:
        """The integral (n,) on each piece, and that of the absolute integrand on them all."""
        rule = simplex_rule(rank, degree)
        points = pieces[:, :1] + rule.points @ (pieces - pieces[:, :1])
        values = np.broadcast_to(evaluate([formula], points)[0], points.shape[1:])
        values = np.nan_to_num(values, posinf=0, neginf=0)
        return rule.weights @ values * weights, float(rule.weights @ np.abs(values) @ weights)

    while True:
        is_far = apparent(corners) <= _WIDEST
        if is_far.any():
            far_corners = corners[..., is_far]
            far_measures = measures[is_far]
            by_lower_rule = by_rule(low, far_corners, far_measures)[0]
            found, magnitude = by_rule(high, far_corners, far_measures)
            value += found.sum()
            size += magnitude
            error += _QUADRATURE_SAFETY * np.abs(found - by_lower_rule).sum()
        corners = corners[..., ~is_far]
        measures = measures[~is_far]
        if not len(measures):
            return Integral(value, size, error)
        found, magnitude = by_rule(_POLE_RULE, corners, measures)
        if magnitude < _NEGLIGIBLE[rank] * size or diameters(corners).max() < smallest:
            return Integral(value + found.sum(), size + magnitude, error + _POLE_SAFETY * magnitude)
        corners = halve(corners)
        measures = np.tile(measures / 2, 2)
