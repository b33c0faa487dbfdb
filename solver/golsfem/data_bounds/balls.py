"""Ball arithmetic: quantities of a known size that may be off by a known radius."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.quadrature import simplex_rule
from golsfem.expressions.calculus import values_and_errors
from golsfem.problem.fields import Field

_CHUNK = 4096  # simplices that are sampled at once, to fit the cache
# The degrees of the rules whose points are the samples. Many simplices need fewer points each.
_DEGREE_FOR_FEW = 5
_DEGREE_FOR_MANY = 2


@dataclass(frozen=True)
class Ball:
    """A quantity whose norm is at most `size`, and that may be off by `radius`; both (n,)."""

    size: Floats
    radius: Floats

    def __add__(self, other: "Ball") -> "Ball":
        return Ball(self.size + other.size, self.radius + other.radius)

    def __mul__(self, other: "Ball") -> "Ball":
        radius = self.size * other.radius + self.radius * (other.size + other.radius)
        return Ball(self.size * other.size, radius)


def length(entries: Floats) -> Floats:
    """The Euclidean norm over the first axis, which does not overflow."""
    return np.hypot.reduce(np.abs(entries), axis=0)


def sampled(field: Field, corners: Floats, blur: float = 0.0) -> Ball:
    """The largest value and the largest rounding error at some points of simplices (d, k, n)."""
    return sampled_together([field], corners, blur)[0]


def sampled_together(fields: Sequence[Field], corners: Floats, blur: float = 0.0) -> list[Ball]:
    """For each field, its largest value and rounding error at points of simplices (d, k, n).

    Each coordinate is off by the `blur` as well. Parts that the fields share are evaluated once.
    """
    count = corners.shape[-1]
    balls = [Ball(np.empty(count), np.empty(count)) for _ in fields]
    varying = []
    for field, ball in zip(fields, balls, strict=True):
        if field.degree:
            varying.append((field, ball))
        else:
            pairs = np.array([[entry.value, entry.constant.noise] for entry in field.entries])
            ball.size[:], ball.radius[:] = length(pairs)
    if not varying:
        return balls
    entries = tuple(entry for field, _ in varying for entry in field.entries)
    degree = _DEGREE_FOR_FEW if count < _CHUNK else _DEGREE_FOR_MANY
    rule = simplex_rule(corners.shape[1] - 1, degree)
    for start in range(0, count, _CHUNK):
        chunk = slice(start, start + _CHUNK)
        points = rule.points @ corners[..., chunk]
        values, errors = values_and_errors(entries, points, blur, with_gaps=False)
        first = 0
        for field, ball in varying:
            own = slice(first, first + len(field.entries))
            first = own.stop
            ball.size[chunk] = length(np.array(values[own])).max(axis=0)
            ball.radius[chunk] = length(np.array(errors[own])).max(axis=0)
            if not np.isfinite(ball.size[chunk]).all():
                field(points)  # raises the error that says where
    return balls
