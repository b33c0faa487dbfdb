"""The majorant M: a computable bound of the dual energy norm of a residual.

For any flux tau in H(div), a residual is r(phi) = -(R, grad phi) - (rho, phi) + <S, phi>, with the
constitutive residual R, the balance residual rho and the boundary mismatch S. docs/theory/bound.md
derives each term that bounds it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.equilibration import Equilibrator, FluxCorrection
from golsfem.bound.integrals import SQUARES, Integrals, gram
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

# The squared size of a tiny cell, over that of a reaction layer.
_TINY = 1e-4
# Conduction is tried for the tiny cells' imbalances if those make this share of D^2.
_TINY_CELLS_SHARE = 0.9


@dataclass(frozen=True)
class Majorant:
    """M = (sum over K of (constitutive + oscillation + trace)^2 + reaction^2 + robin^2)^1/2 + D.

    D is the norm of the equilibrated flux `correction`, plus what rounding has `leftover` of the
    imbalance. Each term is held as a Gram array, so M can be taken of any mix of the two residuals.
    In the arrays' shapes, M is the number of cells and B that of the boundary facets.
    """

    constitutive: Floats  # (3, M): |A^-1/2 R|_K
    oscillation: Floats  # (3, M): (l_K / pi) |rho - rho_K|_K
    reaction: Floats  # (3, M): kappa_K^-1/2 |rho - rho_K|_K, where that is smaller
    trace: Floats  # (3, B): C_F |S|_F
    robin: Floats  # (3, B): beta_F^-1/2 |S|_F, where that is smaller
    correction: Floats  # (3,)
    leftover: Floats  # (2,)
    facet_cells: Integers  # (B,): the cell of each boundary facet

    def parts(self, primal: float, adjoint: float) -> tuple[Floats, float]:
        """For the residual primal * r_p + adjoint * r_d: the cells' squares (M,), and D."""
        mix = np.array([primal**2, 2 * primal * adjoint, adjoint**2])

        def square(products: Floats) -> Floats:
            return np.maximum(mix @ products, 0)

        on_gradient = np.sqrt(square(self.constitutive)) + np.sqrt(square(self.oscillation))
        np.add.at(on_gradient, self.facet_cells, np.sqrt(square(self.trace)))
        squares = on_gradient**2 + square(self.reaction)
        np.add.at(squares, self.facet_cells, square(self.robin))
        leftover = np.abs([primal, adjoint]) @ self.leftover
        return squares, float(np.sqrt(square(self.correction)) + leftover)

    def __call__(self, primal: float, adjoint: float) -> float:
        """M(primal * r_p + adjoint * r_d)."""
        squares, correction = self.parts(primal, adjoint)
        return float(np.sqrt(squares.sum())) + correction

    @cached_property
    def sides(self) -> Floats:
        """M(r_p) and M(r_d), (2,)."""
        return np.array([self(1.0, 0.0), self(0.0, 1.0)])


class ResidualBounds(NamedTuple):
    """A primal and an adjoint residual of which only norms are known, by side."""

    constitutive: Floats  # (2, M): |A^-1/2 R|_K
    balance_l2: Floats  # (2, M): rho in L2(K)
    balance_l1: Floats  # (2, M): rho in L1(K)
    mismatch_l2: Floats  # (2, B): S in L2(F)
    mismatch_l1: Floats  # (2, B): S in L1(F)

    @classmethod
    def zero(cls, mesh: Mesh) -> "ResidualBounds":
        """Bounds that are all zero, in arrays of their own."""
        on_cells = np.zeros((3, 2, mesh.cell_count))
        on_facets = np.zeros((2, 2, len(mesh.boundary.parts)))
        return cls(*on_cells, *on_facets)


class _Correction(NamedTuple):
    """The Gram array (3,) of the flux corrections' norms, and what rounding has `leftover` (2,).

    The cells' own reactions have taken the amounts `on_the_spot` (2, M).
    """

    products: Floats
    leftover: Floats
    on_the_spot: Floats


class DualNorm:
    """The constants of M on one refinement of the `norm`'s mesh.

    `trace` (B,) is C_F^2, and `by_robin` (B,) flags the facets on which the Robin term is smaller
    than the trace term.
    """

    def __init__(self, norm: EnergyNorm, mesh: Mesh, is_shared: bool = False) -> None:
        """One that `is_shared` by many pairs keeps the flux correction of each side."""
        self._of_sides = Equilibrator(mesh, norm.network, remembers=is_shared)
        self._of_bounds = Equilibrator(mesh, norm.network, remembers=False)
        self.norm = norm
        self._mesh = mesh
        self._constraints = norm.system.constraints(mesh)
        self._constants = norm.constants(mesh)
        self._poincare = self._constants.poincare
        self.trace = self._constants.trace(mesh.boundary.cells, mesh.boundary.sides)
        self._dilatation = 1 + norm.lower.dilatation.of_energies[mesh.forest.roots]
        self._inverse_kappa = _reciprocal(norm.kappa)[mesh.forest.roots]
        self._beta = norm.beta[norm.root_facets(mesh)]
        self._by_reaction = (self._inverse_kappa > 0) & (self._inverse_kappa < self._poincare)
        self.by_robin = self.trace * self._beta > 1
        # The Robin term of a link pairs with the jump, and so takes both sides or neither.
        self.by_robin &= self.by_robin[mesh.twins] | ~self._constraints.is_linked

    def majorant(self, integrals: Integrals) -> Majorant:
        """M for the two residuals behind the `integrals`."""
        imbalances = self._imbalances(integrals.imbalance, -integrals.leakage, self.by_robin)
        return self._terms(
            integrals.constitutive,
            integrals.oscillation,
            integrals.mismatch,
            imbalances,
            self.by_robin,
            self._of_sides,
        )

    def flux_corrections(self, integrals: Integrals) -> list[FluxCorrection]:
        """What to take off each side's flux, so that only reactions and Robin terms see means.

        That is delta, and what leaks through the facets with a trace term. `absorbed` is then all
        that is left of the integral of rho.
        """
        mesh = self._mesh
        imbalances = self._imbalances(integrals.imbalance, -integrals.leakage, self.by_robin)
        taken = self._best_correction(imbalances, self._of_bounds).on_the_spot
        corrections = []
        for own, on_the_spot, leakage in zip(imbalances, taken, integrals.leakage, strict=True):
            of_cells, of_terminals = np.split(own, [mesh.cell_count])
            delta = self._of_bounds(of_cells - on_the_spot, of_terminals)
            delta.fluxes[mesh.boundary.cells, mesh.boundary.sides] += leakage * ~self.by_robin
            corrections.append(delta._replace(absorbed=delta.absorbed + on_the_spot))
        return corrections

    def of_bounds(self, bounds: ResidualBounds) -> Majorant:
        """M for two residuals of which only `bounds` are known, each taken alone.

        Their signs are unknown. But |phi| has the norm of phi, so the flux correction may take the
        imbalances as positive.
        """

        def products(norms: Floats) -> Floats:
            return gram(lambda i, j: norms[i] * norms[j])

        # The errors on the two sides of a link need not be opposite.
        by_robin = (self.by_robin | self._is_trapped(bounds)) & ~self._constraints.is_linked
        on_cells = bounds.balance_l1 * ~self._by_reaction
        return self._terms(
            products(bounds.constitutive),
            products(bounds.balance_l2),
            products(bounds.mismatch_l2),
            self._imbalances(on_cells, bounds.mismatch_l1, by_robin),
            by_robin,
            self._of_bounds,
        )

    def _is_trapped(self, bounds: ResidualBounds) -> Flags:
        """Flag the facets (B,) whose Robin term costs less than their flux would in its cell."""
        mesh = self._mesh
        half_resistances = self.norm.network.half_resistances
        resistances = 1 / (1 / half_resistances).sum(axis=0)[mesh.forest.roots[mesh.boundary.cells]]
        by_flux = bounds.mismatch_l1**2 * resistances
        return (self._beta * by_flux > bounds.mismatch_l2**2).any(axis=0)

    def estimate(self, bounds: ResidualBounds) -> Floats:
        """A quick M (2,), from the response to a unit source. That overrates tiny cells."""
        mesh = self._mesh
        scale = mesh.boundary_areas / mesh.volumes[mesh.boundary.cells]
        balance = bounds.balance_l2**2 + mesh.to_cells(bounds.mismatch_l2**2 * scale)
        response = self.norm.network.unit_response[mesh.forest.roots]
        return np.sqrt((self._dilatation * bounds.constitutive**2 + response * balance).sum(axis=1))

    def _imbalances(self, on_cells: Floats, on_facets: Floats, by_robin: Flags) -> Floats:
        """m (2, M + k) for the cells and the terminals, from integrals of rho and of -S."""
        terminals = self._constraints.terminals
        on_terminal = terminals >= 0
        by_trace = ~(by_robin | on_terminal)
        of_cells = on_cells + self._mesh.to_cells(on_facets * by_trace)
        of_terminals = [sum_by(terminals[on_terminal], side[on_terminal]) for side in on_facets]
        return np.hstack([of_cells, of_terminals])

    def _terms(
        self,
        constitutive: Floats,
        oscillation: Floats,
        mismatch: Floats,
        imbalances: Floats,
        by_robin: Flags,
        equilibrate: Equilibrator,
    ) -> Majorant:
        """M from the Gram arrays of A^-1/2 R, of rho - rho_K and of S, and the `imbalances`."""
        facet_cells = self._mesh.boundary.cells
        mismatch = mismatch * self.norm.system.measure.weight_ratios(self._mesh)[1, facet_cells]
        correction = self._best_correction(imbalances, equilibrate)
        return Majorant(
            constitutive=constitutive * self._dilatation,
            oscillation=oscillation * (self._poincare * ~self._by_reaction),
            reaction=oscillation * (self._inverse_kappa * self._by_reaction),
            trace=mismatch * (self.trace * ~by_robin),
            robin=mismatch * (_reciprocal(self._beta) * by_robin),
            correction=correction.products,
            leftover=correction.leftover,
            facet_cells=facet_cells,
        )

    def _best_correction(self, imbalances: Floats, equilibrate: Equilibrator) -> _Correction:
        """Any split of the `imbalances` (2, M + k) between flux and reaction is valid."""
        if not imbalances.any():
            return _Correction(np.zeros(3), np.zeros(2), imbalances[:, : self._mesh.cell_count])
        mesh = self._mesh
        norm = self.norm
        roots = mesh.forest.roots
        absorbed_share = np.minimum(norm.kappa * norm.network.unit_response, 1)
        absorbed_share[norm.gauges] = 0  # their reaction takes only what the network brings it
        on_the_spot = imbalances[:, : mesh.cell_count] * absorbed_share[roots]
        first = self._correction(imbalances, on_the_spot, equilibrate)
        # A reaction is a poor sink for what gathers in a few tiny cells, as it does at a corner.
        is_tiny = self._poincare < _TINY * self._inverse_kappa
        costs = on_the_spot[:, is_tiny] ** 2 @ (self._inverse_kappa / mesh.volumes)[is_tiny]
        squares = first.products[SQUARES]
        if not (costs > _TINY_CELLS_SHARE * squares).any():
            return first
        second = self._correction(imbalances, on_the_spot * ~is_tiny, equilibrate)
        others = second.products[SQUARES]
        return second if others.prod() < squares.prod() or (others <= squares).all() else first

    def _correction(
        self, imbalances: Floats, on_the_spot: Floats, equilibrate: Equilibrator
    ) -> _Correction:
        """D^2 = sum |A_K^-1/2 delta|_K^2 + sum t_K^2 / (kappa_K |K|) + sum |delta.n|_F^2 / beta_F.

        Each cell's own reaction takes `on_the_spot` (2, M), and delta carries the rest.
        """
        mesh = self._mesh
        cells = mesh.boundary.cells
        sides = mesh.boundary.sides
        of_cells, of_terminals = np.split(imbalances, [mesh.cell_count], axis=1)
        carried = of_cells - on_the_spot
        deltas = parallel_map(lambda side: equilibrate(carried[side], of_terminals[side]), (0, 1))
        product = self._constants.products([delta.fluxes.T for delta in deltas])
        absorbed = on_the_spot + [delta.absorbed for delta in deltas]
        outflows = [delta.fluxes[cells, sides] for delta in deltas]
        cell_resistances = self._inverse_kappa / mesh.volumes
        facet_resistances = _reciprocal(self._beta * self._constants.areas(cells, sides))
        products = gram(
            lambda i, j: (
                product(i, j).sum()
                + (absorbed[i] * cell_resistances) @ absorbed[j]
                + (outflows[i] * facet_resistances) @ outflows[j]
            )
        )
        return _Correction(products, np.array([delta.leftover for delta in deltas]), on_the_spot)


def _reciprocal(values: Floats) -> Floats:
    """1 / values where they are positive. Nothing flows where they vanish, so zero serves there."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
