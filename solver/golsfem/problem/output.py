"""An output, and the physical adjoint that it defines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from golsfem.expressions.tree import Expression
from golsfem.problem.fields import Field
from golsfem.problem.system import NOTHING, Coefficients, Condition, FirstOrderSystem


class Point(NamedTuple):
    """A constant `strength` times the delta function at a true `position`."""

    position: tuple[float, ...]
    strength: Expression
    key: str


class Sheet(NamedTuple):
    """A `trace` weight on each side of the inner facets of the boundary group of that index."""

    group: int
    weight: Field


class Mean(NamedTuple):
    """The mean of `weight` times u over a group, given by its index, or else over the domain."""

    group: int | None
    is_on_facets: bool
    weight: Field


class Seam(NamedTuple):
    """The flux across the uncut facets between two regions, given by their indices."""

    start: int
    end: int
    key: str


@dataclass(frozen=True)
class Output:
    """(volume, u) + (gradient, grad u) + <trace, u> + <flux, s . n>, with the weights by label.

    To that come the integral of `known`, the values at the `points`, the `means`, the `sheets`,
    the `seam`, and the strengths of the point sources in the `drained` regions. `twins` gives the
    part on the other side of each joint.
    """

    volume: Sequence[Field]
    gradient: Sequence[Field]
    trace: Sequence[Field]
    flux: Sequence[Field]
    known: Sequence[Field]
    twins: Sequence[int]
    points: tuple[Point, ...] = ()
    means: tuple[Mean, ...] = ()
    sheets: tuple[Sheet, ...] = ()
    seam: Seam | None = None
    drained: frozenset[int] = frozenset()
    exact: tuple[Field, ...] | None = None

    def adjoint(self, primal: FirstOrderSystem, offset: Field = NOTHING) -> FirstOrderSystem:
        """The adjoint system of the four weights, where u is `offset` plus `primal`'s potential."""
        regions = (
            Coefficients(
                x.diffusion, NOTHING, x.convection, x.reaction, g1, -slope, g1 * offset + known
            )
            for x, g1, slope, known in zip(
                primal.regions, self.volume, self.gradient, self.known, strict=True
            )
        )
        boundary = (self._condition(x, part, offset) for part, x in enumerate(primal.boundary))
        return FirstOrderSystem(tuple(regions), tuple(boundary), self.exact)

    def _condition(self, primal: Condition, part: int, offset: Field) -> Condition:
        """The adjoint's condition for the output integrand trace u + flux s . n on one part.

        The primal condition turns one of u and s . n into known data and a multiple of the other.
        """
        trace, flux = self.trace[part], self.flux[part]
        if primal.dirichlet is not None:
            held = Condition(dirichlet=flux, known=trace * (primal.dirichlet + offset))
            return (
                held
                if primal.floating is None
                else replace(held, flux=-trace, floating=primal.floating)
            )
        known = flux * primal.flux + trace * offset
        if primal.is_joint:
            flux += -self.flux[self.twins[part]]
        return Condition(
            None,
            primal.transfer,
            -(trace + flux * primal.transfer),
            known,
            is_joint=primal.is_joint,
        )
