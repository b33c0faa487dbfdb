"""The data that are left on one cell of a fan, once Phi = chi S is taken off a potential."""

from collections.abc import Sequence
from dataclasses import replace

from golsfem.arrays import Floats
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ZERO, Expression, apply
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients
from golsfem.reduction.kernels import Kernel, inner, times, total
from golsfem.reduction.taper import Taper


def plus(field: Field, *entries: Expression, key: str = "") -> Field:
    """The field with a scalar or a vector added."""
    shape = (len(entries),) if len(entries) > 1 else ()
    return field + Field(entries, shape, key or "a singular part")


def matrix_entries(diffusion: Field, d: int) -> Sequence[Expression]:
    """All d^2 of them, for a scalar too."""
    return (
        diffusion.entries
        if diffusion.shape
        else [diffusion.entries[0] if i == j else ZERO for i in range(d) for j in range(d)]
    )


class Piece:
    """Phi = chi S on one cell, with W = weight * A and its `frozen` value W0.

    `held` is the other side's value at a jump.
    """

    def __init__(
        self,
        kernel: Kernel,
        formulas: list[Expression],
        frozen: Floats,
        weight: Expression,
        held: float,
        taper: Taper,
    ) -> None:
        self.kernel, self.weight, self.held, d = kernel, weight, held, len(frozen)
        self.value = times(kernel.cutoff, kernel.value)
        self.taper = taper
        flux = [times(-1, taper.ratio, inner(row, kernel.scaled_slope)) for row in frozen.tolist()]
        self.scaled_flux = [times(kernel.cutoff, x) for x in flux]  # -rho chi W0 grad S
        self._source = apply("/", times(-1, inner(flux, kernel.scaled_cutoff_slope)), weight)
        at_pole = frozen.ravel().tolist()
        changes = [
            total(change, times(entry, taper.lag))
            for change, entry in zip(kernel.changes(formulas, at_pole), at_pole, strict=True)
        ]
        self._excess = [  # (W grad Phi - chi W0 grad S) / weight
            apply("/", total(
                times(kernel.cutoff, inner(changes[i : i + d], kernel.scaled_slope)),
                times(kernel.value, inner(formulas[i : i + d], kernel.cutoff_slope)),
            ), weight)
            for i in range(0, d * d, d)
        ]  # fmt: skip

    def known(self, other: Coefficients) -> Expression:
        """The other side's load on Phi, less what the constant at a jump takes."""
        pull = inner(other.flux_source.entries, self.kernel.slope) if other.flux_source else ZERO
        return total(
            times(other.source.entries[0], self.value),
            times(-1, pull),
            times(-self.held, self._source),
        )

    def on_cell(self, data: Coefficients) -> Coefficients:
        """The equations of the remainder. b . grad Phi is integrated by parts."""
        (reaction,), d = data.reaction.entries, len(self._excess)
        loss, carried = reaction, data.drift + -data.convection
        if data.convection:  # c - div(weight b) / weight
            flow, shape = data.convection.entries, data.geometry
            spread = total(*map(derivative, flow, range(d)))
            if shape.weight and shape.weight_slope:
                spread = (
                    total(spread, apply("/", along, shape.weight.entries[0]))
                    if (along := inner(flow, shape.weight_slope.entries)) is not ZERO
                    else spread
                )
            loss = apply("-", reaction, spread)
        excess = [
            total(x, times(y, self.value))
            for x, y in zip(self._excess, carried.entries if carried else [ZERO] * d, strict=True)
        ]
        flux = [apply("/", x, times(self.weight, self.kernel.distance)) for x in self.scaled_flux]
        if data.convection:
            flux = [
                total(x, times(-1, y, self.value))
                for x, y in zip(flux, data.convection.entries, strict=True)
            ]
        return replace(
            data,
            source=plus(data.source, total(self._source, times(-1, loss, self.value))),
            flux_source=plus(data.flux_source, *excess),
            geometry=replace(
                data.geometry, singular=plus(data.geometry.singular, self.value, *flux)
            ),
        )
