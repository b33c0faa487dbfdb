"""Quantities that are known only up to a slack."""

from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.quadrature import simplex_rule
from golsfem.expressions.calculus import rounding_error
from golsfem.problem.fields import Field

_CHUNK = 4096


@dataclass(frozen=True)
class Ball:
    """A quantity whose norm is at most `size`, and that may be off by `slack`; both (n,)."""

    size: Floats
    slack: Floats

    def __add__(self, other: "Ball") -> "Ball":
        return Ball(self.size + other.size, self.slack + other.slack)

    def __mul__(self, other: "Ball") -> "Ball":
        slack = self.size * other.slack + self.slack * (other.size + other.slack)
        return Ball(self.size * other.size, slack)


def norm(entries: Floats) -> Floats:
    """The Euclidean norm over the first axis, which does not overflow."""
    return np.hypot.reduce(np.abs(entries), axis=0)


def sampled(field: Field, corners: Floats) -> Ball:
    """The largest value and the largest rounding error at some points of simplices (d, k, n)."""
    count = corners.shape[-1]
    if not field.degree:
        pair = norm(np.array([[entry.value, entry.constant.noise] for entry in field.entries]))
        return Ball(np.full(count, pair[0]), np.full(count, pair[1]))
    rule = simplex_rule(corners.shape[1] - 1, 5 if count < _CHUNK else 2)
    sizes, slacks = [], []
    for start in range(0, count, _CHUNK):
        points = rule.points @ corners[..., start : start + _CHUNK]
        sizes.append(norm(field(points).reshape(-1, *points.shape[1:])).max(axis=0))
        slacks.append(
            norm(np.array([rounding_error(x, points) for x in field.entries])).max(axis=0)
        )
    return Ball(np.concatenate(sizes), np.concatenate(slacks))
