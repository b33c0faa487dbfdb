"""Computable bounds M on the dual energy norm of residuals. docs/interval.md derives each term."""

from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats, Integers, pick
from golsfem.elements.norms import flux_products, squared_edge_lengths
from golsfem.errors import place
from golsfem.goal.equilibration import equilibrate
from golsfem.goal.hypotheses import (
    HypothesisError,
    check_signs,
    diffusion_floor,
    reaction_floor,
    transfer_floor,
)
from golsfem.goal.integrals import Integrals, gram
from golsfem.least_squares.network import Network
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.problem.validation import unfixed_cells

_CHUNK = 16_384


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
        return squares, float(np.sqrt(square(self.drain)))

    def __call__(self, primal: float, adjoint: float) -> float:
        """M(primal * res_p + adjoint * res_d)."""
        squares, drain = self.parts(primal, adjoint)
        return float(np.sqrt(squares.sum())) + drain


class EnergyNorm:
    """Lower bounds of A, kappa and h + b . n / 2 on an initial mesh, which refinements inherit.

    Raises `HypothesisError` unless a(v, v) is at least the squared norm that these define.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self._system = system
        check_signs(mesh, system)
        self._metric = np.moveaxis(np.linalg.inv(diffusion_floor(mesh, system)), 0, -1).copy()
        self._kappa = reaction_floor(mesh, system)
        self._transfer = transfer_floor(mesh, system)
        anchored = self._kappa > 0
        anchored[mesh.boundary.cells[system.facets(mesh, "dirichlet") | (self._transfer > 0)]] = (
            True
        )
        if len(loose := unfixed_cells(mesh, anchored)):
            near = place(mesh.cell_vertices(loose[:1]).mean(axis=1)[:, 0])
            raise HypothesisError(
                f"nothing that fixes the solution near {near} has a positive lower bound"
            )
        self._network = Network(mesh, system, self._kappa, self._transfer)
        self._absorbed_share = np.minimum(self._kappa * self._network.landscape(), 1)
        self._inverse_kappa = _reciprocal(self._kappa)

    def majorant(self, integrals: Integrals) -> Majorant:
        """The terms of M for the residuals behind `integrals`."""
        mesh, roots = integrals.mesh, integrals.mesh.forest.roots
        owners = mesh.boundary.cells
        lengths = squared_edge_lengths(mesh, owners, pick(self._metric, roots[owners])).max(axis=0)
        trace = lengths * (1 / np.pi**2 + 2 / (mesh.dimension * np.pi))
        trace *= mesh.boundary_areas / mesh.volumes[owners]
        transfer = transfer_floor(mesh, self._system)
        by_robin = trace * transfer > 1

        sources = integrals.imbalance - integrals.to_cells(integrals.leakage * ~by_robin)
        local = sources * self._absorbed_share[roots]
        drains = parallel_map(lambda x: equilibrate(mesh, self._network, x), sources - local)
        fluxes, absorbed, outflows = zip(*drains, strict=True)
        films = _reciprocal(self._transfer * self._network.mesh.boundary_areas)
        drain = gram(lambda i, j: (outflows[i] * films) @ outflows[j])
        oscillation, reaction = np.empty((2, 3, mesh.cell_count))

        def visit(cells: slice) -> Floats:
            metric, inverse_kappa = (
                pick(self._metric, roots[cells]),
                self._inverse_kappa[roots[cells]],
            )
            edges = squared_edge_lengths(mesh, cells, metric)
            poincare = edges.max(axis=0) / np.pi**2
            by_reaction = (inverse_kappa > 0) & (inverse_kappa < poincare)
            oscillation[:, cells] = integrals.oscillation[:, cells] * (poincare * ~by_reaction)
            reaction[:, cells] = integrals.oscillation[:, cells] * (inverse_kappa * by_reaction)
            taken = [
                here[cells] + there[cells] for here, there in zip(local, absorbed, strict=True)
            ]
            product = flux_products(mesh, cells, metric, edges, [flux[cells].T for flux in fluxes])
            density = inverse_kappa / mesh.volumes[cells]
            return gram(lambda i, j: product(i, j).sum() + (taken[i] * density) @ taken[j])

        chunks = [slice(start, start + _CHUNK) for start in range(0, mesh.cell_count, _CHUNK)]
        drain += np.sum(parallel_map(visit, chunks), axis=0)
        return Majorant(
            integrals.constitutive,
            oscillation,
            reaction,
            integrals.mismatch * (trace * ~by_robin),
            integrals.mismatch * (_reciprocal(transfer) * by_robin),
            drain,
            owners,
        )


def _reciprocal(values: Floats) -> Floats:
    """1 / values where they are positive. Nothing flows where they vanish, so zero serves there."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
