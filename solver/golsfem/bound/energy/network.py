"""The mesh as a resistor network: one node for each cell, one resistor for each facet."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from golsfem.arrays import SMALLEST, Floats, sum_by
from golsfem.bound.energy.spanning_tree import WEAKLY_FIXED, SpanningTree
from golsfem.errors import PrecisionError
from golsfem.linalg.algebraic import iterative_solver
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.limits import BEATS_ALGEBRAIC_MULTIGRID
from golsfem.linalg.sparse import index_type
from golsfem.measure.cartesian import CellConstants
from golsfem.parallel import both
from golsfem.problem.constraints import Constraints

# This share of the diagonal keeps a weakly grounded network definite in double precision.
_SHIFT = 1e-15
# A small network is factorised. A high contrast costs each solve digits, which solving again for
# what is left wins back.
_MAX_SOLVES = 30
# A large one is solved to this tolerance. A spanning tree carries the rest, once that costs no more
# than the second share of the energy.
_SOLVE_TOLERANCE = 1e-2
_TREE_SHARE = 0.3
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
    a node of its own. A Robin facet has the further resistance 1 / (beta |F|), and a contact
    leads through that to its twin's cell, as a seam does without it. Each cell leads to ground
    through 1 / (kappa |K|).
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
        on_terminals = np.zeros(constraints.terminal_count)
        self._volumes = np.append(mesh.volumes, on_terminals)
        # The resistors are the facets, and then the ways to ground of the cells that have one.
        self._absorbers = np.flatnonzero(kappa)
        through_facets = self._facet_conductances(constants, constraints, beta)
        self._conductances = np.append(through_facets, (kappa * mesh.volumes)[self._absorbers])
        self._divergence = self._incidence(constraints)
        matrix = self._divergence @ diags_array(self._conductances) @ self._divergence.T
        matrix = csr_array(matrix + diags_array(_SHIFT * matrix.diagonal()))
        self._tree = None
        if matrix.shape[0] <= BEATS_ALGEBRAIC_MULTIGRID[mesh.dimension]:
            self._solve: Operator = Factorisation(matrix)
        else:
            self._solve, self._tree = both(
                lambda: iterative_solver(matrix, mesh.dimension, _SOLVE_TOLERANCE),
                lambda: SpanningTree(self._divergence, self._conductances),
            )

    def _facet_conductances(
        self, constants: CellConstants, constraints: Constraints, beta: Floats
    ) -> Floats:
        """The conductances (F,). Of two linked facets, the first stands for both."""
        boundary = self.mesh.boundary
        conductances = 1 / sum_by(self.mesh.facets.of_cells, self.half_resistances)
        inner = conductances[boundary.facets]
        film = beta * constants.areas(boundary.cells, boundary.sides)
        outer = np.where(
            constraints.has_value | constraints.is_seam, inner, inner * film / (inner + film)
        )
        firsts, seconds = constraints.links
        outer[firsts] = outer[firsts] / (outer[firsts] + outer[seconds] + SMALLEST) * outer[seconds]
        outer[seconds] = 0
        conductances[boundary.facets] = outer
        return conductances

    def _incidence(self, constraints: Constraints) -> csr_array:
        """The matrix (M + k, resistors) of the net outflows from the cells and terminals."""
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
        cells = np.tile(np.arange(mesh.cell_count), mesh.dimension + 1)
        to_ground = len(mesh.facets) + np.arange(len(self._absorbers))
        index = index_type(len(cells) + len(exits) + len(to_ground))
        rows = np.concatenate([cells, beyond, self._absorbers], dtype=index)
        columns = np.concatenate([mesh.facets.of_cells.ravel(), exits, to_ground], dtype=index)
        signs = np.concatenate(
            [mesh.facets.signs.ravel(), -np.ones(len(exits)), np.ones(len(to_ground))]
        )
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
        flows = np.zeros(len(self._conductances))
        left = sources
        for _ in range(_MAX_SOLVES):
            flows += self._conductances * (self._divergence.T @ self._solve(left))
            if self._tree is not None:
                rest = self._tree.flows(sources - self._divergence @ flows)
                if self._energy(rest) <= _TREE_SHARE * self._energy(flows):
                    flows += rest
                del rest
            left = sources - self._divergence @ flows
            size = np.abs(sources).sum() + np.abs(flows).sum()
            if np.abs(left).sum() <= _BALANCE_TOLERANCE * size:
                break
        else:
            raise PrecisionError(WEAKLY_FIXED)
        fluxes, to_ground = np.split(flows, [len(self.mesh.facets)])
        absorbed = sum_by(self._absorbers, to_ground, self.mesh.cell_count)
        firsts, seconds = self._linked_facets
        fluxes[seconds] = -fluxes[firsts]
        cells = slice(self.mesh.cell_count)
        leftover = np.sqrt(self.unit_response / self.mesh.volumes @ left[cells] ** 2)
        leftover += np.sqrt(self._terminal_resistances) @ np.abs(left[self.mesh.cell_count :])
        return Flow(fluxes, absorbed, float(leftover))

    def _energy(self, flows: Floats) -> float:
        drops = np.divide(
            flows, self._conductances, out=np.zeros_like(flows), where=self._conductances > 0
        )
        return float(drops @ flows)
