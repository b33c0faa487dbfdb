"""Computable bounds M on the dual energy norm of residuals. docs/interval.md derives each term."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.energy.norm import EnergyNorm
from golsfem.goal.equilibration import equilibrate
from golsfem.goal.integrals import Integrals, gram
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

# The squared size of a tiny cell, over that of a reaction layer.
_TINY = 1e-4


@dataclass(frozen=True)
class Majorant:
    """The terms of M as Gram arrays, so that it can be taken of any mix of the two residuals.

    M = (sum over K of (constitutive + oscillation + trace)^2 + robin^2 + reaction^2)^(1/2) + drain
    """

    constitutive: Floats  # (3, M)
    oscillation: Floats  # (3, M)
    reaction: Floats  # (3, M)
    trace: Floats  # (3, B)
    robin: Floats  # (3, B)
    drain: Floats  # (3,)
    leftover: Floats  # (2,): what rounding leaves undrained
    facet_cells: Integers  # (B,)

    def parts(self, primal: float, adjoint: float) -> tuple[Floats, float]:
        """For primal * res_p + adjoint * res_d: the cells' squares (M,), and the drain term."""
        mix = np.array([primal**2, 2 * primal * adjoint, adjoint**2])

        def square(products: Floats) -> Floats:
            return np.maximum(mix @ products, 0)

        norms = np.sqrt(square(self.constitutive)) + np.sqrt(square(self.oscillation))
        np.add.at(norms, self.facet_cells, np.sqrt(square(self.trace)))
        squares = norms**2 + square(self.reaction)
        np.add.at(squares, self.facet_cells, square(self.robin))
        return squares, float(
            np.sqrt(square(self.drain)) + np.abs([primal, adjoint]) @ self.leftover
        )

    def __call__(self, primal: float, adjoint: float) -> float:
        """M(primal * res_p + adjoint * res_d)."""
        squares, drain = self.parts(primal, adjoint)
        return float(np.sqrt(squares.sum())) + drain


class ResidualBounds(NamedTuple):
    """Two residuals of which only bounds are known, by side.

    These are of |A^-1/2 R| (2, M), and in L2 and in L1 of rho (2, 2, M) and of S (2, 2, B).
    """

    constitutive: Floats
    balance: Floats
    mismatch: Floats

    def plus(self, other: "ResidualBounds") -> "ResidualBounds":
        """The bounds of the sum."""
        return ResidualBounds(*map(np.add, self, other))


class DualNorm:
    """The constants of M on one refinement of the norm's mesh."""

    def __init__(self, norm: EnergyNorm, mesh: Mesh) -> None:
        self._norm, self._mesh, boundary = norm, mesh, mesh.boundary
        self._constants = constants = norm.constants(mesh)
        self._poincare = constants.poincare
        self._inverse_kappa = _reciprocal(norm.kappa)[mesh.forest.roots]
        self._by_reaction = (self._inverse_kappa > 0) & (self._inverse_kappa < self._poincare)
        self._trace = constants.trace(boundary.cells, boundary.sides)
        self._transfer = norm.transfer[norm.root_facets(mesh)]
        self._floating, self._is_joint = (
            norm.system.floating(mesh),
            norm.system.facets(mesh, "joint"),
        )
        self._by_robin = self._trace * self._transfer > 1
        self._by_robin &= self._by_robin[mesh.twins] | ~self._is_joint

    def majorant(self, integrals: Integrals) -> Majorant:
        """The terms of M for the residuals behind `integrals`."""
        sources = self._sources(integrals.imbalance, -integrals.leakage, self._by_robin)
        return self._terms(
            integrals.constitutive,
            integrals.oscillation,
            integrals.mismatch,
            sources,
            self._by_robin,
        )

    def _sources(self, on_cells: Floats, on_facets: Floats, by_robin: Flags) -> Floats:
        """Imbalances (2, M + k) of the cells and the floating parts."""
        floats = self._floating >= 0
        on_parts = [sum_by(self._floating[floats], x[floats]) for x in on_facets]
        return np.hstack(
            [on_cells + self._mesh.to_cells(on_facets * ~(by_robin | floats)), on_parts]
        )

    def roughly(self, bounds: ResidualBounds) -> Floats:
        """An estimate (2,) of M from the response to a unit source, which overrates tiny cells."""
        mesh = self._mesh
        scale = mesh.boundary_areas / mesh.volumes[mesh.boundary.cells]
        balance = bounds.balance[:, 0] ** 2 + mesh.to_cells(bounds.mismatch[:, 0] ** 2 * scale)
        response = self._norm.network.landscape[mesh.forest.roots]
        return np.sqrt((bounds.constitutive**2 + response * balance).sum(axis=1))

    def of_bounds(self, bounds: ResidualBounds) -> Majorant:
        """The terms of M for two residuals of which only `bounds` are known, each taken alone.

        Their signs are unknown, but |phi| has the norm of phi, so the drain takes them as positive.
        """
        constitutive, balance, mismatch = bounds

        def squares(norms: Floats) -> Floats:
            return gram(lambda i, j: norms[i] * norms[j])

        by_robin = self._by_robin & ~self._is_joint  # the two sides' errors need not be opposite
        sources = self._sources(balance[:, 1] * ~self._by_reaction, mismatch[:, 1], by_robin)
        return self._terms(
            squares(constitutive),
            squares(balance[:, 0]),
            squares(mismatch[:, 0]),
            sources,
            by_robin,
        )

    def unmatched(self, integrals: Integrals) -> Floats:
        """Bounds (2, 2, B) in L2 and L1 of the part of S on joints that is the same on both
        sides."""
        mesh = self._mesh
        norms = np.sqrt(integrals.unmatched + integrals.unmatched[:, mesh.twins]) * self._by_robin
        measures = mesh.boundary_areas * self._norm.system.heaviest(mesh)[mesh.boundary.cells]
        return np.stack([norms, norms * np.sqrt(measures)], axis=1)

    def _terms(
        self,
        constitutive: Floats,
        oscillation: Floats,
        mismatch: Floats,
        sources: Floats,
        by_robin: Flags,
    ) -> Majorant:
        mesh = self._mesh
        mismatch = mismatch * self._norm.system.weight_ratios(mesh)[1, mesh.boundary.cells]
        return Majorant(
            constitutive,
            oscillation * (self._poincare * ~self._by_reaction),
            oscillation * (self._inverse_kappa * self._by_reaction),
            mismatch * (self._trace * ~by_robin),
            mismatch * (_reciprocal(self._transfer) * by_robin),
            *self._drain(sources),
            mesh.boundary.cells,
        )

    def _drain(self, sources: Floats) -> tuple[Floats, Floats]:
        """The Gram array (3,) of D, and the leftovers (2,), for the imbalances (2, M + k)."""
        mesh, norm, roots = self._mesh, self._norm, self._mesh.forest.roots
        if not sources.any():
            return np.zeros(3), np.zeros(2)
        sources, floating = np.split(sources, [mesh.cell_count], axis=1)
        local = sources * np.minimum(norm.kappa * norm.network.landscape, 1)[roots]
        if norm.gauges:  # their reaction is no sink
            local[:, np.isin(roots, norm.gauges)] = 0
        found = self._drained(sources, local, floating)
        # A reaction is a poor sink for what gathers in a few tiny cells, as it does at a corner.
        is_tiny = self._poincare < _TINY * self._inverse_kappa
        costs = local[:, is_tiny] ** 2 @ (self._inverse_kappa / mesh.volumes)[is_tiny]
        if (costs > 0.9 * found[0][::2]).any():
            other = self._drained(sources, local * ~is_tiny, floating)
            if other[0][::2].prod() < found[0][::2].prod() or (other[0] <= found[0])[::2].all():
                return other
        return found

    def _drained(self, sources: Floats, local: Floats, floating: Floats) -> tuple[Floats, Floats]:
        """The result of `_drain`, if each cell's own reaction takes `local` of its `sources`."""
        mesh = self._mesh
        norm = self._norm
        drains = parallel_map(
            lambda i: equilibrate(mesh, norm.network, sources[i] - local[i], floating[i]), (0, 1)
        )
        product, (cells, sides) = (
            self._constants.products([x.fluxes.T for x in drains]),
            (mesh.boundary.cells, mesh.boundary.sides),
        )
        outflows = [drain.fluxes[cells, sides] for drain in drains]
        films = _reciprocal(self._transfer * self._constants.areas(cells, sides))
        taken = [here + drain.absorbed for here, drain in zip(local, drains, strict=True)]
        density = self._inverse_kappa / mesh.volumes
        total = gram(
            lambda i, j: (
                product(i, j).sum()
                + (taken[i] * density) @ taken[j]
                + (outflows[i] * films) @ outflows[j]
            )
        )
        return total, np.array([drain.leftover for drain in drains])


def _reciprocal(values: Floats) -> Floats:
    """1 / values where they are positive. Nothing flows where they vanish, so zero serves there."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
