"""A boundary value problem in the box's own axes, with an output and its true value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from benchmarks.hostile.box import Box, Side
from benchmarks.hostile.fields import NOTHING, Field, Vector, dot
from benchmarks.hostile.profiles import ZERO


@dataclass(frozen=True)
class Condition:
    """u = value, s . n = value or s . n = coefficient (u - value), according to `kind`."""

    kind: str
    value: Field
    coefficient: Field = NOTHING


@dataclass(frozen=True)
class Equation:
    """-div(A grad u) + b . grad u + c u = f1 + div f2. Sides that are left out are insulated."""

    diffusion: Sequence[Vector]
    boundary: Mapping[Side, Condition]
    convection: Vector = ()
    reaction: Field = NOTHING
    source: Field = NOTHING
    flux_source: Vector = ()


@dataclass(frozen=True)
class Output:
    """The weights of the four terms."""

    volume: Field = NOTHING
    gradient: Vector = ()
    trace: Mapping[Side, Field] = field(default_factory=dict)
    flux: Mapping[Side, Field] = field(default_factory=dict)

    def weights(self) -> list[Field]:
        """All of them."""
        return [self.volume, *self.gradient, *self.trace.values(), *self.flux.values()]

    def at(self, box: Box, u: Field, slope: Vector, flux: Vector) -> Decimal:
        """The output's definition, at a potential `u` with its gradient `slope` and its `flux`."""
        value = box.integral(self.volume * u)
        if self.gradient:
            value += box.integral(dot(self.gradient, slope))
        for side, weight in self.trace.items():
            value += box.integral(weight * u, side)
        for side, weight in self.flux.items():
            value += side.sign * box.integral(weight * flux[side.axis], side)
        return value


@dataclass(frozen=True)
class Case:
    """The output is within `slack` of `value`, apart from the rounding of the long decimals."""

    equation: Equation
    output: Output
    value: Decimal
    slack: Decimal = ZERO
