"""Quantities that are known only up to a slack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.quadrature import simplex_rule
from golsfem.expressions.calculus import values_and_errors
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
    return sampled_together([field], corners)[0]


def sampled_together(fields: Sequence[Field], corners: Floats) -> list[Ball]:
    """The ball that `sampled` gives for each field, which is quicker if they share parts."""
    count = corners.shape[-1]
    balls = [Ball(np.empty(count), np.empty(count)) for _ in fields]
    for field, ball in zip(fields, balls, strict=True):
        if not field.degree:
            pairs = np.array([[entry.value, entry.constant.noise] for entry in field.entries])
            ball.size[:], ball.slack[:] = norm(pairs)
    entries = tuple(entry for field in fields if field.degree for entry in field.entries)
    rule = simplex_rule(corners.shape[1] - 1, 5 if count < _CHUNK else 2)
    for start in range(0, count if entries else 0, _CHUNK):
        chunk = slice(start, start + _CHUNK)
        points = rule.points @ corners[..., chunk]
        values, errors = map(iter, values_and_errors(entries, points))
        for field, ball in zip(fields, balls, strict=True):
            if field.degree:
                for target, found in ((ball.size, values), (ball.slack, errors)):
                    target[chunk] = norm(np.array([next(found) for _ in field.entries])).max(axis=0)
                if not np.isfinite(ball.size[chunk]).all():
                    field(points)  # says where
    return balls
