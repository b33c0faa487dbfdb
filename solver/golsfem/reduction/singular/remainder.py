"""The data that are left on one cell of a vertex patch, once Phi = chi S is taken off."""

from collections.abc import Sequence
from dataclasses import replace

from golsfem.arrays import Floats
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ZERO, Expression, apply
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients
from golsfem.reduction.singular.functions import SingularFunction, inner, times, total
from golsfem.reduction.singular.taper import Taper


def plus(field: Field, *entries: Expression, key: str = "") -> Field:
    """The field with a scalar or a vector added."""
    shape = (len(entries),) if len(entries) > 1 else ()
    return field + Field(entries, shape, key or "a singular part")


def matrix_entries(diffusion: Field, d: int) -> Sequence[Expression]:
    """The d^2 entries of the diffusion, row by row, even if it is a scalar."""
    if diffusion.shape:
        return diffusion.entries
    return [diffusion.entries[0] if i == j else ZERO for i in range(d) for j in range(d)]


class Piece:
    """Phi = chi S on one cell, with W = weight * A and its `frozen` value W0.

    `formulas` are the d^2 entries of W. `held` is the other side's value at a jump.
    """

    def __init__(
        self,
        function: SingularFunction,
        formulas: list[Expression],
        frozen: Floats,
        weight: Expression,
        held: float,
        taper: Taper,
    ) -> None:
        self.function = function
        self.weight = weight
        self.held = held
        d = len(frozen)
        self.value = times(function.cutoff, function.value)
        self.taper = taper
        flux = [
            times(-1, taper.ratio, inner(row, function.scaled_slope)) for row in frozen.tolist()
        ]
        # -rho chi W0 grad S
        self.scaled_flux = [times(function.cutoff, entry) for entry in flux]
        self._source = apply("/", times(-1, inner(flux, function.scaled_cutoff_slope)), weight)
        at_pole = frozen.ravel().tolist()
        changes = [
            total(change, times(entry, taper.lag))
            for change, entry in zip(function.changes(formulas, at_pole), at_pole, strict=True)
        ]
        self._excess = []  # (W grad Phi - chi W0 grad S) / weight
        for start in range(0, d * d, d):
            row = slice(start, start + d)
            of_freezing = times(function.cutoff, inner(changes[row], function.scaled_slope))
            of_cutoff = times(function.value, inner(formulas[row], function.cutoff_slope))
            self._excess.append(apply("/", total(of_freezing, of_cutoff), weight))

    def known(self, other: Coefficients) -> Expression:
        """The other side's load on Phi, less what the constant at a jump takes."""
        flux_load = ZERO
        if other.flux_source:
            flux_load = inner(other.flux_source.entries, self.function.slope)
        return total(
            times(other.source.entries[0], self.value),
            times(-1, flux_load),
            times(-self.held, self._source),
        )

    def on_cell(self, data: Coefficients) -> Coefficients:
        """The equations of the remainder. b . grad Phi is integrated by parts."""
        (loss,) = data.reaction.entries
        if data.convection:
            loss = apply("-", loss, _weighted_divergence(data))
        carried = data.drift + -data.convection
        velocities = carried.entries if carried else [ZERO] * len(self._excess)
        excess = [
            total(entry, times(velocity, self.value))
            for entry, velocity in zip(self._excess, velocities, strict=True)
        ]
        scale = times(self.weight, self.function.distance)
        flux = [apply("/", entry, scale) for entry in self.scaled_flux]
        if data.convection:
            flux = [
                total(entry, times(-1, velocity, self.value))
                for entry, velocity in zip(flux, data.convection.entries, strict=True)
            ]
        taken_off = plus(data.geometry.singular, self.value, *flux)
        return replace(
            data,
            source=plus(data.source, total(self._source, times(-1, loss, self.value))),
            flux_source=plus(data.flux_source, *excess),
            geometry=replace(data.geometry, singular=taken_off),
        )


def _weighted_divergence(data: Coefficients) -> Expression:
    """div(weight b) / weight, for the convection b of a region."""
    flow = data.convection.entries
    geometry = data.geometry
    divergence = total(*(derivative(entry, axis) for axis, entry in enumerate(flow)))
    if not (geometry.weight and geometry.weight_slope):
        return divergence
    along = inner(flow, geometry.weight_slope.entries)
    if along is ZERO:
        return divergence
    return total(divergence, apply("/", along, geometry.weight.entries[0]))
