"""An output, and the physical adjoint that it defines."""

from collections.abc import Sequence
from dataclasses import dataclass

from golsfem.problem.fields import Field
from golsfem.problem.system import NOTHING, Coefficients, Condition, FirstOrderSystem


@dataclass(frozen=True)
class Output:
    """(volume, u) + (gradient, grad u) + <trace, u> + <flux, s . n>, with the weights by label."""

    volume: Sequence[Field]
    gradient: Sequence[Field]
    trace: Sequence[Field]
    flux: Sequence[Field]
    exact: tuple[Field, ...] | None = None

    def adjoint(self, primal: FirstOrderSystem, offset: Field = NOTHING) -> FirstOrderSystem:
        """The adjoint system, where u is `offset` plus the potential of `primal`."""
        regions = (
            Coefficients(
                data.diffusion, NOTHING, data.convection, data.reaction, g1, -slope, g1 * offset
            )
            for data, g1, slope in zip(primal.regions, self.volume, self.gradient, strict=True)
        )
        boundary = (
            _adjoint_condition(*terms, offset)
            for terms in zip(primal.boundary, self.trace, self.flux, strict=True)
        )
        return FirstOrderSystem(tuple(regions), tuple(boundary), self.exact)


def _adjoint_condition(primal: Condition, trace: Field, flux: Field, offset: Field) -> Condition:
    """The adjoint's condition for the output integrand `trace` u + `flux` s . n on one part.

    The primal condition turns one of u and s . n into known data and a multiple of the other.
    """
    if primal.dirichlet is not None:
        return Condition(dirichlet=flux, known=trace * (primal.dirichlet + offset))
    known = flux * primal.flux + trace * offset
    return Condition(None, primal.transfer, -(trace + flux * primal.transfer), known)
