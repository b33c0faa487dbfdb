"""Functions on a box, held twice: as the formula for the solver, and in a form to integrate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from operator import add, mul
from typing import NamedTuple

from benchmarks.hostile.profiles import ONE, ZERO, Profile


def written(number: Decimal) -> str:
    """All the digits of `number`."""
    number = number.normalize()
    return format(number, "f" if -5 < number.adjusted() < 10 else "e")


class Factor(NamedTuple):
    """A function of one of the box's coordinates."""

    axis: int
    profile: Profile
    text: str


class Term(NamedTuple):
    """A number times a product of factors."""

    scale: Decimal
    factors: tuple[Factor, ...]

    def on_axis(self, axis: int) -> Profile:
        """The product of the factors that vary along `axis`."""
        profiles = [factor.profile for factor in self.factors if factor.axis == axis]
        return reduce(mul, profiles) if profiles else Profile.constant(ONE)


@dataclass(frozen=True)
class Field:
    """The sum of `terms`, which equals the formula `text`. Constants are folded, exactly."""

    text: str
    terms: tuple[Term, ...]

    @staticmethod
    def of(value: "Field | Decimal | int") -> "Field":
        """A number as a constant field."""
        if isinstance(value, Field):
            return value
        return Field(written(Decimal(value)), (Term(Decimal(value), ()),) if value else ())

    @staticmethod
    def along(axis: int, profile: Profile, text: str = "unwritten") -> "Field":
        """A function of one coordinate. Its `text` must bind as tightly as a product."""
        return Field(text, (Term(ONE, (Factor(axis, profile, text),)),))

    @property
    def constant(self) -> Decimal | None:
        """The value, if it is the same everywhere."""
        if any(term.factors for term in self.terms):
            return None
        return sum((term.scale for term in self.terms), ZERO)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, addend: "Field | Decimal | int") -> "Field":
        other = Field.of(addend)
        if not (self and other):
            return self or other
        if self.constant is not None and other.constant is not None:
            return Field.of(self.constant + other.constant)
        return Field(f"({self.text} + {other.text})", self.terms + other.terms)

    def __sub__(self, other: "Field | Decimal | int") -> "Field":
        return self + Field.of(other) * -1

    def __mul__(self, factor: "Field | Decimal | int") -> "Field":
        other = Field.of(factor)
        if not (self and other):
            return NOTHING
        if self.constant is not None and other.constant is not None:
            return Field.of(self.constant * other.constant)
        if ONE in (self.constant, other.constant):
            return other if self.constant == ONE else self
        terms = (
            Term(a.scale * b.scale, a.factors + b.factors) for a in self.terms for b in other.terms
        )
        return Field(f"{self.text}*{other.text}", tuple(terms))

    def derivative(self, axis: int) -> "Field":
        """The derivative of a polynomial whose factors are the coordinates themselves."""
        result = NOTHING
        for scale, factors in self.terms:
            assert all(x.profile.pieces == [[ZERO, ONE]] for x in factors)
            for index, factor in enumerate(factors):
                if factor.axis == axis:
                    rest = (Field.along(*x) for x in factors[:index] + factors[index + 1 :])
                    result += reduce(mul, rest, Field.of(scale))
        return result

    def profile(self) -> Profile:
        """A field that varies along the first axis alone, as a function of that coordinate."""
        assert all(factor.axis == 0 for term in self.terms for factor in term.factors)
        parts = (term.on_axis(0) * Profile.constant(term.scale) for term in self.terms)
        return reduce(add, parts, Profile.constant(ZERO))


NOTHING = Field("0", ())
UNIT = Field("1", (Term(ONE, ()),))
Vector = Sequence[Field]


def total(fields: Iterable[Field]) -> Field:
    """The sum."""
    return reduce(add, fields, NOTHING)


def dot(first: Vector, second: Sequence[Field | Decimal]) -> Field:
    """The scalar product."""
    return total(a * b for a, b in zip(first, second, strict=True))


def gradient(polynomial: Field, dimension: int) -> Vector:
    """The derivatives along the box's axes."""
    return [polynomial.derivative(axis) for axis in range(dimension)]


def divergence(vector: Vector) -> Field:
    """The divergence of polynomials."""
    return total(entry.derivative(axis) for axis, entry in enumerate(vector))
