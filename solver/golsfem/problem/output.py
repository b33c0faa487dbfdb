"""An output, and the physical adjoint that it defines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from golsfem.expressions.tree import Expression
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Contact, Dirichlet, Floating, Neumann, Open, Robin, Seam
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.system import Coefficients, FirstOrderSystem


class Point(NamedTuple):
    """A constant `strength` times the delta function at a true `position`."""

    position: tuple[float, ...]
    strength: Expression
    key: str


class InterfaceTrace(NamedTuple):
    """A `trace` weight on each side of the inner facets of the boundary group of that index."""

    group: int
    weight: Field


class Mean(NamedTuple):
    """The mean of `weight` times u over a group, given by its index, or else over the domain."""

    group: int | None
    is_on_facets: bool
    weight: Field


class Extreme(NamedTuple):
    """The largest value of `sign` times u: over a group, given by its index, or else the domain."""

    sign: int
    group: int | None
    is_on_facets: bool
    key: str


class InterfaceFlux(NamedTuple):
    """The flux across the uncut facets between two regions, given by their indices."""

    start: int
    end: int
    key: str


@dataclass(frozen=True)
class Output:
    """(volume, u) + (gradient, grad u) + <trace, u> + <flux, s . n>, with the weights by label.

    To that come the integral of `known`, the values at the `points`, the `means`, the
    `interface_traces`, the `interface_flux`, and the strengths of the point sources in the
    `enclosed` regions. `twins` gives the part on the other side of each contact.
    """

    volume: Sequence[Field]
    gradient: Sequence[Field]
    trace: Sequence[Field]
    flux: Sequence[Field]
    known: Sequence[Field]
    twins: Sequence[int]
    points: tuple[Point, ...] = ()
    means: tuple[Mean, ...] = ()
    interface_traces: tuple[InterfaceTrace, ...] = ()
    interface_flux: InterfaceFlux | None = None
    enclosed: frozenset[int] = frozenset()
    exact: tuple[Field, ...] | None = None

    def adjoint(self, primal: FirstOrderSystem, offset: Field = NOTHING) -> FirstOrderSystem:
        """The adjoint system of the four weights, where u is `offset` plus `primal`'s potential."""
        regions = (
            Coefficients(
                diffusion=data.diffusion,
                drift=data.convection,
                reaction=data.reaction,
                source=self.volume[label],
                flux_source=-self.gradient[label],
                known=self.volume[label] * offset + self.known[label],
            )
            for label, data in enumerate(primal.regions)
        )
        boundary = (
            self._adjoint_condition(condition, part, offset)
            for part, condition in enumerate(primal.boundary)
        )
        return FirstOrderSystem(tuple(regions), tuple(boundary), self.exact)

    def _adjoint_condition(self, primal: Condition, part: int, offset: Field) -> Condition:
        """The adjoint's condition for the output's integrand trace u + flux s . n on one part.

        The primal condition turns one of u and s . n into known data and a multiple of the other.
        """
        trace = self.trace[part]
        flux = self.flux[part]
        if primal.prescribes_value:
            known = trace * (primal.fields.value + offset)
        else:
            known = flux * primal.fields.flux + trace * offset
        match primal:
            case Dirichlet():
                return Dirichlet(flux, known=known)
            case Floating(number):
                return Floating(number, value=flux, flux=-trace, known=known)
            case Neumann():
                return Neumann(-trace, known=known)
            case Robin(coefficient):
                return Robin(coefficient, -(trace + flux * coefficient), known=known)
            case Seam() | Open():
                return Seam(flux, -trace, known=known)
            case Contact(coefficient):
                jump = flux + -self.flux[self.twins[part]]
                return Contact(coefficient, -(trace + jump * coefficient), known=known)
        raise NotImplementedError(f"no adjoint is defined for {primal}")
