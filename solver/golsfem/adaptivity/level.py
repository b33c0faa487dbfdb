"""The record of one pass through the loop."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from golsfem.adaptivity.diagnosis import diagnose
from golsfem.adaptivity.potential import Potential
from golsfem.adaptivity.solution import Samples, Solution
from golsfem.adaptivity.stretching import ErrorShapes
from golsfem.arrays import Floats, Integers
from golsfem.bound.integrals import Integrals
from golsfem.bound.interval import Interval, MeshTerms, find_terms
from golsfem.bound.majorant import DualNorm
from golsfem.bound.premises import Premises
from golsfem.least_squares.exact_error import exact_error
from golsfem.least_squares.minimiser import Minimiser
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.reduction.plain import PlainProblem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Weights

SIDES = ("primal", "adjoint")


@dataclass(frozen=True)
class DiagnosedInterval(Interval):
    """An interval, with the entries of its `Diagnosis`."""

    indicators: Floats
    rounding: float
    advice: str
    gap_costs: Floats


class Solved(NamedTuple):
    """The primal and the adjoint `minimisers`, with the rule and the weights of their solve.

    Where there are many pairs on the mesh, some terms of their bounds are `shared`.
    """

    minimisers: Sequence[Minimiser]
    quadrature: Quadrature
    weights: Weights
    shared: MeshTerms | None


class Level:
    """The solutions on one mesh, and what the paper computes from them.

    Attributes:
        number: Its place in the loop.
        mesh: The `Mesh`, with its nodes in their true positions.
        primal: The values (N,) of the potential at the nodes.
        adjoint: Those of the adjoint.
        degree: The polynomial degree.
        unknowns: The size of one side's system.
        eta_primal: The primal estimator.
        eta_adjoint: The adjoint estimator.
        squared_estimators: Their squares by cell, (2, M).
        drawn: Beyond an open boundary there are further cells, which are estimated, marked and
            counted too. This selects those of `mesh` among all M.
        gamma0: The output, corrected with the potentials.
        gamma1: The output, corrected with the fluxes too.
        is_exact: Whether an estimator is down to rounding, so that the output is exact.
        interval: Its `centre`, `radius`, `lower`, `upper`, and `doubt`, which is empty if it is
            guaranteed. It is computed when it is first asked for.
        errors: `error_primal` and `error_adjoint` in H(div) x H1, where the exact fields are given.
    """

    def __init__(
        self,
        number: int,
        plain: PlainProblem,
        premises: Premises,
        solved: Solved,
        threads: int | None,
    ) -> None:
        self._minimisers, self._quadrature, self._weights, self._shared = solved
        self._plain = plain
        self._premises = premises
        self._threads = threads
        self._space = self._quadrature.space
        self._pair = [minimiser.approximation for minimiser in self._minimisers]
        self._integrals = Integrals.of(self._pair, self._quadrature)
        self.number = number
        self.degree = self._space.degree
        self.unknowns = self._space.size
        # The mesh that is refined. It also has the cells beyond an open boundary.
        self.straight_mesh: Mesh = self._space.mesh
        self._solution = Solution(plain, self._pair)
        self.drawn = self._solution.cells
        self.mesh: Mesh = plain.ways_back.true_mesh(self._solution.mesh)
        self.primal: Floats = self._solution.at_nodes(0)
        self.adjoint: Floats = self._solution.at_nodes(1)
        self.squared_estimators: Floats = self._integrals.squared_estimators(self._weights)
        self.eta_primal, self.eta_adjoint = np.sqrt(self.squared_estimators.sum(axis=1)).tolist()
        self.gamma0 = self._integrals.gamma0
        self.gamma1 = self._integrals.gamma1

    @property
    def is_early(self) -> bool:
        """Whether a solve was stopped before it had converged, to try its interval."""
        return any(side.is_early for side in self._minimisers)

    @property
    def is_exact(self) -> bool:
        """Whether an estimator is down to rounding, with its side's Dirichlet data matched."""
        for eta, side in zip((self.eta_primal, self.eta_adjoint), self._minimisers, strict=True):
            system = side.approximation.system
            if eta**2 <= side.rounding and system.dirichlet_degree <= self.degree:
                return True
        return False

    @cached_property
    def interval(self) -> DiagnosedInterval:
        """The interval around the output."""
        with using_threads(self._threads):
            terms = find_terms(
                self._premises, self._quadrature, self._pair, self._integrals, self._shared
            )
            interval = terms.interval()
            diagnosis = diagnose(terms, self._weights, self.degree)
            return DiagnosedInterval(**vars(interval), **diagnosis._asdict())

    @cached_property
    def errors(self) -> dict[str, float]:
        """`error_primal` and `error_adjoint` in H(div) x H1, where the exact fields are known."""
        with using_threads(self._threads):
            sides = zip(SIDES, self._pair, strict=True)
            return {f"error_{name}": exact_error(side) for name, side in sides if side.system.exact}

    def evaluate(self, points: ArrayLike, field: str = "primal") -> Floats:
        """The "primal" or "adjoint" potential (...), or the "flux" (..., d), at `points` (..., d).

        It is NaN outside the domain. These values carry no guarantee.
        """
        return self._solution.at(points, field)

    def potentials(self) -> list[Potential]:
        """The primal and the adjoint solution with their mesh, as `certify` takes them."""
        return self._solution.potentials()

    def samples(self) -> Samples:
        """The fields at enough points to determine them, for files and pictures."""
        return self._solution.samples()

    def outlines(self) -> Integers:
        """The pairs (2, n) of the points of `samples` that trace the edges of the mesh."""
        return self._solution.outlines()

    def cell_fluxes(self) -> Floats:
        """The primal flux averaged over each cell, (M, d)."""
        by_cell = self.samples().flux.reshape(self.mesh.cell_count, -1, self.mesh.dimension)
        return by_cell.mean(axis=1)

    def row(self) -> dict[str, float | str]:
        """The level's line of a history, without the interval and the errors."""
        return {
            "level": self.number,
            "nodes": self.straight_mesh.node_count,
            "cells": self.straight_mesh.cell_count,
            "dofs": self.unknowns,
            "eta_primal": self.eta_primal,
            "eta_adjoint": self.eta_adjoint,
            "gamma0": self.gamma0,
            "gamma1": self.gamma1,
            "uncorrected": self._integrals.uncorrected,
            "iterations": max(side.iterations for side in self._minimisers),
            "solver": "+".join(sorted({side.method for side in self._minimisers})),
        }


def error_shapes(level: Level) -> ErrorShapes:
    """Where in each cell of the `level` the error lies, for the choice of the next mesh."""
    return ErrorShapes.of(level._pair, level._quadrature)


def solution_of(level: Level) -> Solution:
    """The user's fields on a `level`."""
    return level._solution


def initial_mesh_of(level: Level) -> Mesh:
    """The mesh from which that of the `level` has come by bisection alone."""
    return level._premises.form.mesh


def ingredients_of(level: Level) -> tuple[list[Approximation], DualNorm, float]:
    """For a proof: a `level`'s two fields, their majorant, and the offset that u has besides."""
    dual_norm = DualNorm(level._premises.form.norm, level.straight_mesh)
    return level._pair, dual_norm, level._plain.offset


def crossed(column: Level, row: Level) -> Level:
    """The level of a matrix's entry beside the diagonal, from two on the diagonal.

    It has the primal fields of the `column`'s, and the adjoint fields of the `row`'s. An adjoint
    sees the primal data only in its known terms, and the column has no data on the row's group.
    """
    primal = column._minimisers[0]
    adjoint = row._minimisers[1]
    system = adjoint.approximation.system.without_known_terms()
    adjoint = adjoint._replace(approximation=replace(adjoint.approximation, system=system))
    plain = replace(column._plain, systems=[primal.approximation.system, system])
    premises = Premises(column._premises.form, plain.systems)
    solved = Solved([primal, adjoint], column._quadrature, column._weights, column._shared)
    return Level(column.number, plain, premises, solved, column._threads)


def guide(levels: Sequence[Level], interval: DiagnosedInterval, sides: Sequence[int]) -> Level:
    """A stand-in for some `levels` on one mesh, from which the next mesh is chosen.

    It has this `interval`, and its error lies where that of their `sides` does.
    """
    joint = copy(levels[0])
    joint.interval = interval
    joint._minimisers = [level._minimisers[side] for level in levels for side in sides]
    joint._pair = [minimiser.approximation for minimiser in joint._minimisers]
    return joint
