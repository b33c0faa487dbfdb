"""The mesh as a resistor network: one node for each cell, one resistor for each facet."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from golsfem.arrays import SMALLEST, Floats, sum_by
from golsfem.errors import PrecisionError
from golsfem.linalg.algebraic import scalar_solver
from golsfem.measure.cartesian import CellConstants
from golsfem.problem.constraints import Constraints

# This share of the diagonal keeps a weakly grounded network definite in double precision.
_SHIFT = 1e-15
# A high contrast costs each solve digits, which solving again for what is left wins back.
_SOLVE_TOLERANCE = 1e-7
_MAX_SOLVES = 30
# The share of all flows that may be left unbalanced, which is what rounding allows.
_BALANCE_TOLERANCE = 1e-13


class Flow(NamedTuple):
    """The `fluxes` (F,) through the facets, and the amounts (M,) that the reaction has `absorbed`.

    `leftover` estimates the dual norm of the imbalance that rounding leaves.
    """

    fluxes: Floats
    absorbed: Floats
    leftover: float


class Network:
    """A crude, cheap and conservative model of -div(A grad) + kappa under the constraints.

    A facet's resistance is the sum of its two `half_resistances` (d + 1, M), each the squared norm
    of a Raviart-Thomas function. A facet with a value leads to ground, or to its terminal, which is
    a node of its own. A Robin facet has the further resistance 1 / (beta |F|), and a linked one
    leads through that to its twin's cell. Each cell leads to ground through 1 / (kappa |K|).
    """

    def __init__(
        self, constants: CellConstants, constraints: Constraints, kappa: Floats, beta: Floats
    ) -> None:
        """`kappa` (M,) and `beta` (B,) are non-negative."""
        self.mesh = mesh = constants.mesh
        units = list(np.eye(mesh.dimension + 1)[:, :, None])
        product = constants.products(units)
        self.half_resistances = np.array([product(side, side) for side in range(len(units))])
        self._linked_facets = mesh.boundary.facets[constraints.links]
        self._conductances = self._facet_conductances(constants, constraints, beta)
        self._divergence = self._incidence(constraints)
        on_terminals = np.zeros(constraints.terminal_count)
        self._volumes = np.append(mesh.volumes, on_terminals)
        self._to_ground = np.append(kappa * mesh.volumes, on_terminals)
        matrix = self._divergence @ diags_array(self._conductances) @ self._divergence.T
        matrix = matrix + diags_array(self._to_ground + _SHIFT * matrix.diagonal())
        self._solve = scalar_solver(matrix.tocsr(), mesh.dimension, _SOLVE_TOLERANCE)

    def _facet_conductances(
        self, constants: CellConstants, constraints: Constraints, beta: Floats
    ) -> Floats:
        """The conductances (F,). Of two linked facets, the first stands for both."""
        boundary = self.mesh.boundary
        conductances = 1 / sum_by(self.mesh.facets.of_cells, self.half_resistances)
        inner = conductances[boundary.facets]
        film = beta * constants.areas(boundary.cells, boundary.sides)
        outer = np.where(constraints.has_value, inner, inner * film / (inner + film))
        firsts, seconds = constraints.links
        outer[firsts] = outer[firsts] / (outer[firsts] + outer[seconds] + SMALLEST) * outer[seconds]
        outer[seconds] = 0
        conductances[boundary.facets] = outer
        return conductances

    def _incidence(self, constraints: Constraints) -> csr_array:
        """The matrix (M + k, F) that gives the net outflow from each cell and each terminal."""
        mesh = self.mesh
        boundary = mesh.boundary
        on_terminal = constraints.terminals >= 0
        # What leaves through these boundary facets enters these nodes.
        exits = np.concatenate([self._linked_facets[0], boundary.facets[on_terminal]])
        beyond = np.concatenate(
            [
                boundary.cells[constraints.links[1]],
                mesh.cell_count + constraints.terminals[on_terminal],
            ]
        )
        rows = np.concatenate([np.tile(np.arange(mesh.cell_count), mesh.dimension + 1), beyond])
        columns = np.concatenate([mesh.facets.of_cells.ravel(), exits])
        signs = np.concatenate([mesh.facets.signs.ravel(), -np.ones(len(exits))])
        return coo_array((signs, (rows, columns))).tocsr()

    @cached_property
    def unit_response(self) -> Floats:
        """The potential (M,) under a source of 1, which is a local 1 / lambda_1 of the operator."""
        return np.abs(self._solve(self._volumes))[: self.mesh.cell_count]

    @cached_property
    def _terminal_resistances(self) -> Floats:
        """The resistance (k,) from each terminal to ground."""
        nodes = np.arange(len(self._volumes))
        terminals = nodes[self.mesh.cell_count :]
        return np.abs([self._solve(1.0 * (nodes == node))[node] for node in terminals])

    def flow(self, sources: Floats) -> Flow:
        """A flow that carries off the `sources` (M + k,) of the cells and the terminals."""
        fluxes = np.zeros(len(self._conductances))
        absorbed = np.zeros(len(sources))
        left = sources
        for _ in range(_MAX_SOLVES):
            potential = self._solve(left)
            fluxes += self._conductances * (self._divergence.T @ potential)
            absorbed += self._to_ground * potential
            left = sources - absorbed - self._divergence @ fluxes
            size = np.abs(sources).sum() + np.abs(fluxes).sum()
            if np.abs(left).sum() <= _BALANCE_TOLERANCE * size:
                break
        else:
            raise PrecisionError("the solution is fixed too weakly for double precision")
        firsts, seconds = self._linked_facets
        fluxes[seconds] = -fluxes[firsts]
        cells = slice(self.mesh.cell_count)
        leftover = np.sqrt(self.unit_response / self.mesh.volumes @ left[cells] ** 2)
        leftover += np.sqrt(self._terminal_resistances) @ np.abs(left[self.mesh.cell_count :])
        return Flow(fluxes, absorbed[cells], float(leftover))
