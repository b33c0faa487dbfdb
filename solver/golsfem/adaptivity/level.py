"""The record of one pass through the loop."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Floats, Integers
from golsfem.elements.space import Space
from golsfem.elements.transfer import Lattice
from golsfem.goal.integrals import Integrals
from golsfem.goal.interval import Interval, find_interval
from golsfem.goal.premises import Premises
from golsfem.least_squares.exact_error import exact_error
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.reduction.plain import Plain

SIDES = ("primal", "adjoint")
_CURVE_RESOLUTION = 3


class Samples(NamedTuple):
    """The fields on small straight simplices, p^d for each cell and listed cell by cell."""

    points: Floats  # (P, d), starting with the mesh's nodes
    cells: Integers  # (M p^d, d + 1)
    primal: Floats  # (P,)
    adjoint: Floats  # (P,)
    flux: Floats  # (M p^d, d), of the primal problem
    degree: int


class Level:
    """The solutions on one mesh, and what the paper computes from them.

    `primal` and `adjoint` are the values (N,) at the mesh's nodes, and `squared_estimators` (2, M)
    holds eta_K^2 for each side. `interval` and `errors` are computed when first asked for.
    The nodes of `mesh` are in their true positions; `straight_mesh` is the one that is refined.
    """

    def __init__(
        self,
        number: int,
        plain: Plain,
        premises: Premises,
        solver: LeastSquaresSolver,
        threads: int | None,
    ) -> None:
        self._minimisers = solver.solve()
        self._plain, self._premises, self._threads = plain, premises, threads
        self._space, self._quadrature, self._weights = (
            solver.space,
            solver.quadrature,
            solver.weights,
        )
        self._pair = [minimiser.approximation for minimiser in self._minimisers]
        self._integrals = integrals = Integrals.of(self._pair, self._quadrature)
        self.number, self.degree, self.unknowns = number, self._space.degree, self._space.size
        self.straight_mesh: Mesh = self._space.mesh
        self.mesh: Mesh = plain.true_mesh(self.straight_mesh)
        self.primal: Floats = self._pair[0].potential + plain.offset
        self.adjoint: Floats = self._pair[1].potential
        if plain.is_singular:
            mesh, owners = self.straight_mesh, np.empty(self.mesh.node_count, dtype=np.intp)
            owners[mesh.corners] = np.arange(mesh.cell_count)
            self.primal, self.adjoint = self._whole(
                [self.primal, self.adjoint], owners, mesh.points
            )
        self.squared_estimators: Floats = integrals.squared_estimators(self._weights)
        self.eta_primal, self.eta_adjoint = np.sqrt(self.squared_estimators.sum(axis=1)).tolist()
        self.gamma0, self.gamma1 = integrals.gamma0, integrals.gamma1

    def _whole(self, values: list[Floats], cells: Integers, points: Floats) -> list[Floats]:
        """Both potentials with their singular parts."""
        return [
            x + self._plain.singular(side, self.straight_mesh, cells, points)[:, 0]
            for side, x in enumerate(values)
        ]

    @property
    def is_exact(self) -> bool:
        """Whether an estimator is down to rounding, with its side's Dirichlet data matched."""
        return any(
            eta**2 <= side.rounding and side.approximation.system.dirichlet_degree <= self.degree
            for eta, side in zip((self.eta_primal, self.eta_adjoint), self._minimisers, strict=True)
        )

    @cached_property
    def interval(self) -> Interval:
        """The interval around the output."""
        with using_threads(self._threads):
            return find_interval(
                self._premises, self._quadrature, self._weights, self._pair, self._integrals
            )

    @cached_property
    def errors(self) -> dict[str, float]:
        """`error_primal` and `error_adjoint` in H(div) x H1, where the exact fields are known."""
        with using_threads(self._threads):
            sides = zip(SIDES, self._pair, strict=True)
            return {f"error_{name}": exact_error(side) for name, side in sides if side.system.exact}

    def _on_lattice(self) -> tuple[Lattice, list[Floats], Floats, list[Floats]]:
        """A lattice, the coefficients for it, its true points, and both potentials there."""
        space, sides = self._space, [side.coefficients for side in self._pair]
        if (
            self.degree == 1 and self._plain.charts is not None
        ):  # the curves need points of their own
            space = Space(space.mesh, _CURVE_RESOLUTION)
            sides = [space.of_lowest_order(*np.split(x, [space.flux_count])) for x in sides]
        lattice = Lattice(space)
        values = [lattice.potential(sides[0]) + self._plain.offset, lattice.potential(sides[1])]
        return (
            lattice,
            sides,
            self._plain.positions(space.mesh, lattice.owners, lattice.points),
            self._whole(values, lattice.owners, lattice.points),
        )

    def potentials(self) -> list[Potential]:
        """The primal and the adjoint solution with their mesh, as `certify` takes them."""
        if self.degree > 1 or self._plain.charts is not None:
            lattice, _, points, both = self._on_lattice()
            return [Potential(values, points, lattice.cells) for values in both]
        return [
            Potential(
                values, self.mesh.points, self.mesh.cells, self._space.outflows(side.coefficients)
            )
            for values, side in zip((self.primal, self.adjoint), self._pair, strict=True)
        ]

    def samples(self) -> Samples:
        """The fields at enough points to determine them, for files and pictures."""
        lattice, sides, points, (primal, adjoint) = self._on_lattice()
        mesh, flux = self.straight_mesh, lattice.flux(sides[0])
        if self._plain.charts is not None or self._plain.is_singular:
            owners = np.repeat(np.arange(mesh.cell_count), len(flux) // mesh.cell_count)
            centres = lattice.points[lattice.subcells].mean(axis=1)
            flux = flux + self._plain.singular(0, mesh, owners, centres)[:, 1:]
            flux = self._plain.fluxes(mesh, owners, centres, flux)
        return Samples(points, lattice.subcells, primal, adjoint, flux, lattice.degree)

    def outlines(self) -> Integers:
        """The pairs (2, n) of the points of `samples` that trace the edges of the mesh."""
        return self._on_lattice()[0].edges()

    def cell_fluxes(self) -> Floats:
        """The primal flux averaged over each cell, (M, d)."""
        return (
            self.samples().flux.reshape(self.mesh.cell_count, -1, self.mesh.dimension).mean(axis=1)
        )

    def row(self) -> dict[str, float | str]:
        """The level's line of a history, without the interval and the errors."""
        return {
            "level": self.number,
            "nodes": self.mesh.node_count,
            "cells": self.mesh.cell_count,
            "dofs": self.unknowns,
            "eta_primal": self.eta_primal,
            "eta_adjoint": self.eta_adjoint,
            "gamma0": self.gamma0,
            "gamma1": self.gamma1,
            "uncorrected": self._integrals.uncorrected,
            "iterations": max(side.iterations for side in self._minimisers),
            "solver": "+".join(sorted({side.method for side in self._minimisers})),
        }
