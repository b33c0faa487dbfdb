"""The data of a system at quadrature points, and the residuals there."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors, dot
from golsfem.elements.blocks import Block, FacetBlock, Fields, Simplices
from golsfem.expressions.tree import ONE
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Condition

Cache = dict[Field, Floats]
_ONE = Field((ONE,))


class Weights(NamedTuple):
    """The factors (M,) on rho^2 in the functional: for its mean over a cell, and for the rest."""

    mean: Floats
    varying: Floats

    @property
    def is_uniform(self) -> bool:
        """Whether the two are one."""
        return self.mean is self.varying


def sample(field: Field, block: Simplices, cache: Cache | None = None) -> Floats:
    """`field` at the block's points, computed once for each `cache`."""
    cache = {} if cache is None else cache
    if field not in cache:
        cache[field] = field(block.points if field.degree else np.zeros((1, 1, 1)))
    return cache[field]


def _product(matrix: Floats, vectors: Floats) -> Floats:
    if matrix.ndim == 2:
        return vectors if matrix.size == 1 and matrix.item() == 1 else matrix * vectors
    return np.stack([dot(row, np.moveaxis(vectors, -3, 0)) for row in matrix], axis=-3)


class CellData:
    """The coefficients on a block. One that is zero is None, so that it costs nothing."""

    def __init__(self, data: Coefficients, block: Block, cache: Cache | None = None) -> None:
        self._weight, self.weight_slope = (
            None if x is None else sample(x, block, cache)
            for x in (data.geometry.weight, data.geometry.weight_slope)
        )
        self.diffusion = sample(data.diffusion, block, cache)
        self.convection, self.drift, self.reaction, self.source, self.flux_source = (
            sample(field, block, cache) if field else None
            for field in (data.convection, data.drift, data.reaction, data.source, data.flux_source)
        )

    @cached_property
    def _inverse(self) -> Floats:
        if self.diffusion.ndim == 2:
            return 1 / self.diffusion
        matrices, determinants = cofactors(self.diffusion)
        return matrices / determinants

    def weigh(self, values: Floats) -> Floats:
        """`values` times the weight of the integrals."""
        return values if self._weight is None else self._weight * values

    def conduct(self, vectors: Floats) -> Floats:
        """A v for vectors (..., d, q, m)."""
        return _product(self.diffusion, vectors)

    def resist(self, vectors: Floats) -> Floats:
        """A^-1 v for vectors (..., d, q, m)."""
        return _product(self._inverse, vectors)

    def flow(self, potential: Floats, gradient: Floats) -> Floats:
        """A grad w + drift w, for w (..., q, m) and grad w (..., d, q, m)."""
        result = self.conduct(gradient)
        return result if self.drift is None else result + self.drift * potential[..., None, :, :]

    def loss(self, potential: Floats, gradient: Floats) -> Floats | None:
        """convection . grad w + c w, with shapes as in `flow`."""
        result: Floats | None = None if self.reaction is None else self.reaction * potential
        if self.convection is not None:
            carried = dot(self.convection, np.moveaxis(gradient, -3, 0))
            result = carried if result is None else result + carried
        return result

    def residuals(self, fields: Fields) -> tuple[Floats, Floats]:
        """R = tau + flow(w) + flux_source (d, q, m); rho = div tau + loss(w) - source (q, m).

        rho includes the weight of the integrals, which spares it a division by that weight.
        """
        constitutive = fields.flux + self.flow(fields.potential, fields.gradient)
        if self.flux_source is not None:
            constitutive += self.flux_source
        loss = self.loss(fields.potential, fields.gradient)
        balance: Floats = fields.divergence if loss is None else fields.divergence + loss
        balance = self.weigh(balance if self.source is None else balance - self.source)
        if self.weight_slope is not None:
            balance = balance + dot(self.weight_slope, np.moveaxis(fields.flux, -3, 0))
        return constitutive, balance


class FacetData:
    """A Neumann or Robin condition on a block of facets."""

    def __init__(self, condition: Condition, block: FacetBlock, cache: Cache | None = None) -> None:
        self._is_joint = condition.is_joint
        self.block, self.weight = block, sample(condition.weight or _ONE, block, cache)
        self.transfer, self.flux = (
            sample(x, block, cache) for x in (condition.transfer, condition.flux)
        )

    @property
    def resistance(self) -> Floats:
        """The factor on S^2 in the functional. The two sides of a joint share theirs."""
        return (0.5 if self._is_joint else 1) / self.transfer

    def integrate(self, values: Floats) -> Floats:
        """Weighted integrals (..., m) of (..., q, m)."""
        return self.block.integrate(self.weight * values)

    def residual(self, normal_flux: Floats, potential: Floats) -> Floats:
        """S = tau . n - h w - psi, (q, m)."""
        return normal_flux - self.transfer * potential - self.flux

    def basis(self) -> tuple[Floats, Integers]:
        """S without psi (k, q, m) for each function that has a part in it, and their unknowns (k,
        m)."""
        (normal, potential), dofs = self.block.traces(), self.block.dofs
        own = normal - self.transfer * potential
        if not self._is_joint:
            return own, dofs
        other = np.broadcast_to(self.transfer * potential, own.shape)
        return np.concatenate([own, other]), np.vstack([dofs, self.block.twin.dofs])
