"""The data of a system at quadrature points, and the residuals there."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, cofactors, dot
from golsfem.elements.blocks import Block, FacetBlock, Fields, Simplices
from golsfem.expressions.tree import ONE
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem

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
    if field in cache:
        return cache[field]
    if field.cell_degree:
        cache[field] = field(block.points)
    else:
        cache[field] = field(block.points[:, :1] if field.degree else np.zeros((1, 1, 1)))
    cache[field].flags.writeable = False  # the solver shares these samples with the bound
    return cache[field]


def _product(matrix: Floats, vectors: Floats) -> Floats:
    if matrix.ndim == 2:
        return vectors if matrix.size == 1 and matrix.item() == 1 else matrix * vectors
    return np.stack([dot(row, np.moveaxis(vectors, -3, 0)) for row in matrix], axis=-3)


class CellData:
    """The coefficients on a block. One that is zero is None, so that it costs nothing."""

    def __init__(self, data: Coefficients, block: Block, cache: Cache | None = None) -> None:
        def sampled(field: Field | None) -> Floats | None:
            return sample(field, block, cache) if field else None

        self._weight = sampled(data.geometry.weight)
        self.weight_slope = sampled(data.geometry.weight_slope)
        self.diffusion = sample(data.diffusion, block, cache)
        self.convection = sampled(data.convection)
        self.drift = sampled(data.drift)
        self.reaction = sampled(data.reaction)
        self.source = sampled(data.source)
        self.flux_source = sampled(data.flux_source)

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
            constitutive = constitutive + self.flux_source
        return constitutive, self.balance(fields)

    def balance(self, fields: Fields) -> Floats:
        """rho alone, with any axes that the `fields` have in front."""
        loss = self.loss(fields.potential, fields.gradient)
        balance: Floats = fields.divergence if loss is None else fields.divergence + loss
        balance = self.weigh(balance if self.source is None else balance - self.source)
        if self.weight_slope is not None:
            balance = balance + dot(self.weight_slope, np.moveaxis(fields.flux, -3, 0))
        return balance


class FacetData:
    """The condition s . n = h u + psi of one boundary `part`, on a block of its facets.

    `coefficient` is h, `flux` is psi, and `weight` is the density of the measure; each (q, m).
    """

    def __init__(
        self, system: FirstOrderSystem, part: int, block: FacetBlock, cache: Cache | None = None
    ) -> None:
        condition = system.boundary[part]
        self.is_linked = condition.is_linked
        self.block = block
        self.weight = sample(system.weight(block.space.mesh, block.cells[0]) or _ONE, block, cache)
        self.coefficient = sample(condition.fields.coefficient, block, cache)
        self.flux = sample(condition.fields.flux, block, cache)

    @property
    def share(self) -> float:
        """How much of a term with the coefficient falls to these facets. Twins have half each."""
        return 0.5 if self.is_linked else 1.0

    @property
    def resistance(self) -> Floats:
        """The factor (q, m) on S^2 in the least-squares functional, which is `share` / h."""
        return self.share / self.coefficient

    def integrate(self, values: Floats) -> Floats:
        """Weighted integrals (..., m) of `values` (..., q, m)."""
        return self.block.integrate(self.weight * values)

    def residual(self, normal_flux: Floats, drop: Floats) -> Floats:
        """S = tau . n - h w - psi, (q, m), where w is the potential or its jump across a link."""
        return normal_flux - self.coefficient * drop - self.flux
