"""Computable bounds M on the dual energy norm of residuals. docs/interval.md derives each term."""

from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.energy.norm import EnergyNorm
from golsfem.goal.equilibration import equilibrate
from golsfem.goal.integrals import Integrals, gram
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map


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
        self._by_robin = self._trace * self._transfer > 1

    def majorant(self, integrals: Integrals) -> Majorant:
        """The terms of M for the residuals behind `integrals`."""
        sources = integrals.imbalance - self._mesh.to_cells(integrals.leakage * ~self._by_robin)
        return self._terms(
            integrals.constitutive, integrals.oscillation, integrals.mismatch, sources
        )

    def of_bounds(self, constitutive: Floats, balance: Floats, mismatch: Floats) -> Majorant:
        """The terms of M for two residuals of which only bounds are known, each taken alone.

        These are by side: of |A^-1/2 R| (2, M), and in L2 and L1 of rho (2, 2, M) and S (2, 2, B).
        Their signs are unknown, but |phi| has the norm of phi, so the drain takes them as positive.
        """

        def squares(norms: Floats) -> Floats:
            return gram(lambda i, j: norms[i] * norms[j])

        sources = balance[:, 1] * ~self._by_reaction + self._mesh.to_cells(
            mismatch[:, 1] * ~self._by_robin
        )
        return self._terms(
            squares(constitutive), squares(balance[:, 0]), squares(mismatch[:, 0]), sources
        )

    def _terms(
        self, constitutive: Floats, oscillation: Floats, mismatch: Floats, sources: Floats
    ) -> Majorant:
        mismatch = (
            mismatch * self._norm.system.weight_ratios(self._mesh)[1, self._mesh.boundary.cells]
        )
        return Majorant(
            constitutive,
            oscillation * (self._poincare * ~self._by_reaction),
            oscillation * (self._inverse_kappa * self._by_reaction),
            mismatch * (self._trace * ~self._by_robin),
            mismatch * (_reciprocal(self._transfer) * self._by_robin),
            *self._drain(sources),
            self._mesh.boundary.cells,
        )

    def _drain(self, sources: Floats) -> tuple[Floats, Floats]:
        """The Gram array (3,) of D, and the leftovers (2,), for the imbalances (2, M)."""
        mesh, norm, roots = self._mesh, self._norm, self._mesh.forest.roots
        if not sources.any():
            return np.zeros(3), np.zeros(2)
        local = sources * np.minimum(norm.kappa * norm.network.landscape, 1)[roots]
        drains = parallel_map(lambda x: equilibrate(mesh, norm.network, x), sources - local)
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
