"""The domain: a rectangle or box, perhaps turned and far away, whose corners are decimals."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from benchmarks.hostile.fields import Field, Vector, dot, written
from benchmarks.hostile.profiles import ONE, ZERO, Profile

Matrix = Sequence[Sequence[Decimal]]
# Cosines and sines that are finite decimals.
TURNS = [
    (Decimal(a), Decimal(b))
    for a, b in (("0.6", "0.8"), ("0.8", "-0.6"), ("0.96", "0.28"), ("-0.28", "0.96"))
]


def rotation(dimension: int, cosine: Decimal = ONE, sine: Decimal = ZERO) -> Matrix:
    """A turn in the plane of the first two axes."""
    rows = [[cosine, -sine, ZERO], [sine, cosine, ZERO], [ZERO, ZERO, ONE]]
    return [row[:dimension] for row in rows[:dimension]]


def turned_tensor(turn: Matrix, tensor: Sequence[Vector]) -> Sequence[Vector]:
    """R A R^T, with the same formula on both sides of the diagonal."""
    axes = range(len(turn))
    right = [[dot(row, turn[j]) for row in tensor] for j in axes]
    return [[dot(right[max(i, j)], turn[min(i, j)]) for j in axes] for i in axes]


class Side(NamedTuple):
    """The side whose outward normal is `sign` times the unit vector of `axis`."""

    axis: int
    sign: int

    @property
    def name(self) -> str:
        """Its boundary group."""
        return (("left", "right"), ("bottom", "top"), ("back", "front"))[self.axis][self.sign > 0]


LEFT = Side(0, -1)
RIGHT = Side(0, 1)


@dataclass(frozen=True)
class Box:
    """The points origin + turn t, for 0 < t < sizes. Fields and vectors are given in t."""

    origin: Sequence[Decimal]
    sizes: Sequence[Decimal]
    turn: Matrix

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.sizes)

    @property
    def sides(self) -> list[Side]:
        """All of them."""
        return [Side(axis, sign) for axis in range(self.dimension) for sign in (-1, 1)]

    def place(self, local: Sequence[Decimal]) -> list[Decimal]:
        """The x, y[, z] of a point t."""
        return [
            start + sum(a * t for a, t in zip(row, local, strict=True))
            for start, row in zip(self.origin, self.turn, strict=True)
        ]

    def comparands(self, axis: int, position: Decimal) -> tuple[str, str]:
        """Two formulas whose difference is t[axis] - position, as a user would write them."""
        if self.turn[axis][axis] == 1:
            return "xyz"[axis], written(self.origin[axis] + position)
        parts = (
            f"{written(row[axis])}*" + (f"({name} - {written(start)})" if start else name)
            for name, start, row in zip("xy", self.origin, self.turn, strict=False)
        )
        return " + ".join(parts), written(position)

    def past(self, axis: int, position: Decimal) -> str:
        """The formula of t[axis] - position."""
        left, right = self.comparands(axis, position)
        return f"({left})" if right == "0" else f"({left} - {right})"

    def coordinate(self, axis: int) -> Field:
        """t[axis]."""
        return Field.along(axis, Profile([ZERO], [[ZERO, ONE]]), self.past(axis, ZERO))

    def integral(self, field: Field, side: Side | None = None) -> Decimal:
        """The integral over the box, or over one `side`."""
        result = ZERO
        for term in field.terms:
            product = term.scale
            for axis, size in enumerate(self.sizes):
                if side is not None and side.axis == axis:
                    product *= term.on_axis(axis)(size if side.sign > 0 else ZERO)
                else:
                    product *= term.on_axis(axis).integral(size)
            result += product
        return result
