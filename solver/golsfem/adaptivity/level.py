"""The record of one pass through the loop."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.blocks import POLYNOMIAL_DEGREE, Block
from golsfem.elements.quadrature import Rule
from golsfem.goal.conformity import dirichlet_degree
from golsfem.goal.foreign import Potential
from golsfem.goal.integrals import Integrals
from golsfem.goal.interval import Interval, find_interval
from golsfem.goal.premises import Premises
from golsfem.least_squares.exact_error import exact_error
from golsfem.least_squares.solver import Minimiser
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.residuals.discretisation import Discretisation

SIDES = ("primal", "adjoint")


class Level:
    """The solutions on one mesh, and what the paper computes from them.

    `primal` and `adjoint` are nodal values (N,), and `squared_estimators` (2, M) holds eta_K^2 for
    each side. `interval` and `errors` are computed when first asked for.
    """

    def __init__(
        self,
        number: int,
        discretisation: Discretisation,
        minimisers: Sequence[Minimiser],
        premises: Premises,
        offset: float,
        threads: int | None,
    ) -> None:
        self._discretisation, self._minimisers = discretisation, minimisers
        self._premises, self._threads = premises, threads
        self._pair = [minimiser.approximation for minimiser in minimisers]
        self._integrals = integrals = Integrals.of(self._pair, discretisation.quadrature)
        self.number = number
        self.mesh: Mesh = discretisation.mesh
        self.primal: Floats = self._pair[0].potential + offset
        self.adjoint: Floats = self._pair[1].potential
        self.squared_estimators: Floats = integrals.squared_estimators(discretisation.weights)
        self.eta_primal, self.eta_adjoint = np.sqrt(self.squared_estimators.sum(axis=1)).tolist()
        self.gamma0, self.gamma1 = integrals.gamma0, integrals.gamma1

    @property
    def is_exact(self) -> bool:
        """Whether an estimator is down to rounding, with its side's Dirichlet data matched."""
        return any(
            eta**2 <= side.rounding
            and dirichlet_degree(side.approximation.system) == POLYNOMIAL_DEGREE
            for eta, side in zip((self.eta_primal, self.eta_adjoint), self._minimisers, strict=True)
        )

    @cached_property
    def interval(self) -> Interval:
        """The interval around the output."""
        with using_threads(self._threads):
            return find_interval(self._premises, self._discretisation, self._pair, self._integrals)

    @cached_property
    def errors(self) -> dict[str, float]:
        """`error_primal` and `error_adjoint` in H(div) x H1, where the exact fields are known."""
        with using_threads(self._threads):
            sides = zip(SIDES, self._pair, strict=True)
            return {f"error_{name}": exact_error(side) for name, side in sides if side.system.exact}

    def potentials(self) -> list[Potential]:
        """The primal and the adjoint solution with mesh and flux, as `certify` takes them."""
        fluxes = [
            np.split(side.space.gather(side.coefficients, slice(None)), 2)[0].T
            for side in self._pair
        ]
        return [
            Potential(values, self.mesh.points, self.mesh.cells, flux)
            for values, flux in zip((self.primal, self.adjoint), fluxes, strict=True)
        ]

    def cell_fluxes(self) -> Floats:
        """The primal flux at the cell centres, (M, d)."""
        centre = Rule(
            np.full((1, self.mesh.dimension + 1), 1 / (self.mesh.dimension + 1)), np.ones(1)
        )
        return self._pair[0].fields(Block(self.mesh, slice(None), centre)).flux[:, 0].T

    def row(self) -> dict[str, float | str]:
        """The level's line of a history, without the interval and the errors."""
        return {
            "level": self.number,
            "nodes": self.mesh.node_count,
            "cells": self.mesh.cell_count,
            "dofs": self._discretisation.space.size,
            "eta_primal": self.eta_primal,
            "eta_adjoint": self.eta_adjoint,
            "gamma0": self.gamma0,
            "gamma1": self.gamma1,
            "uncorrected": self._integrals.uncorrected,
            "iterations": max(side.iterations for side in self._minimisers),
            "solver": "+".join(sorted({side.method for side in self._minimisers})),
        }
