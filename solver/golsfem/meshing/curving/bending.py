"""Untangle curved cells by moving free nodes and bending free edges.

With the Jacobian J of a cell's element map, this lowers the sum over cells and sample points of

    |J - I|^2 + penalty * max(wanted - det J, 0)^2.

The first term carries the curvature of the boundary into the cells beside it, and the second lifts
the places that still fold. That is a penalty and no barrier, so a cell that nothing can cure, as at
a cusp, does not pull its neighbours out of shape. The steps are those of Gauss and Newton.
"""

from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array, coo_array, csc_array, csr_array, diags_array, eye_array, kron
from scipy.sparse.linalg import splu

from golsfem.arrays import Floats, Integers, cofactors, number_columns, sum_by
from golsfem.mesh.curved.blending import Displacements
from golsfem.mesh.curved.folds import sample_points, sampled_jacobians
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, distinct, edges_of, rows_in
from golsfem.meshing.curving.displacements import Fit, blended_maps
from golsfem.meshing.curving.freedom import edge_freedom, node_freedom

_WANTED_DETERMINANT = 0.6
_PENALTY = 300.0
_STEPS = 8
_HALVINGS = 6  # of a step that does not lower the energy
_SETTLED = 0.02  # a step that gains less than this share of the energy is the last


def bend(fit: Fit, cells: Integers) -> ClassifiedMesh:
    """The fit's mesh, with the free nodes and edges of the `cells` (n, d + 1) optimised."""
    classified = fit.classified
    nodes = np.unique(cells)
    nodes = nodes[node_freedom(classified, nodes).any(axis=(1, 2))]
    edges = distinct(edges_of(cells))
    edges = edges[edge_freedom(classified, edges).any(axis=(1, 2))]
    if not len(nodes) + len(edges):
        return classified
    moves = np.zeros((len(nodes) + len(edges), 3))
    moves[:, : classified.drawing.dimension] = _Patch(fit, nodes, edges).optimum()
    points = classified.points.copy()
    points[nodes] += moves[: len(nodes)]
    bends = _added(classified.bends, edges, moves[len(nodes) :])
    return replace(classified, points=points, bends=bends).seated()


def _added(bends: Displacements, edges: Integers, factors: Floats) -> Displacements:
    """The `bends`, with further `factors` (n, 3) on the `edges` (n, 2)."""
    listed = np.vstack([bends.nodes, edges])
    numbers, first = number_columns(listed.T)
    sums = np.zeros((len(first), 1, 3))
    np.add.at(sums[:, 0], numbers, np.vstack([bends.factors[:, 0], factors]))
    return Displacements(listed[first], sums, np.zeros(len(first)))


@cache
def _shape_slopes(dimension: int) -> Floats:
    """The slopes (q, k, d + 1) of the functions lambda_i and lambda_i lambda_j, by each lambda."""
    points = sample_points(dimension).T
    units = np.eye(dimension + 1)
    of_nodes = [np.broadcast_to(unit, points.shape) for unit in units]
    of_edges = [
        points[:, [i]] * units[j] + points[:, [j]] * units[i]
        for i, j in combinations(range(dimension + 1), 2)
    ]
    return np.stack(of_nodes + of_edges, axis=1)


class _State(NamedTuple):
    """The `moves` (n d,), and what they make of J at q points of each of C cells."""

    moves: Floats
    cofactors: Floats  # (d, d, C, q)
    shortfalls: Floats  # (C, q): max(wanted - det J, 0)
    energy: float


class _Patch:
    """The C cells around some free `nodes` and `edges`, whose n moves are the unknowns (n, d)."""

    def __init__(self, fit: Fit, nodes: Integers, edges: Integers) -> None:
        classified = fit.classified
        self._dimension = d = classified.drawing.dimension
        self._count = count = len(nodes) + len(edges)
        of_nodes = rows_in(classified.cells[..., None], nodes[:, None])
        of_edges = rows_in(edges_of(classified.cells), edges)
        unknowns = np.hstack([of_nodes, np.where(of_edges < 0, -1, of_edges + len(nodes))])
        cells = np.flatnonzero((unknowns >= 0).any(axis=1))
        # The row after the last unknown stands for all that is fixed.
        self._unknowns = unknowns[cells] % (count + 1)  # (C, k)
        maps = blended_maps(classified, fit.element_maps.degree, fit.displacements, cells)
        self._start = sampled_jacobians(maps)  # (d, d, C, q)
        self._gradients = maps.gradients  # (C, d + 1, d)

        projectors = [node_freedom(classified, nodes), edge_freedom(classified, edges)]
        rows = np.arange(count + 1)
        blocks = np.concatenate(projectors)[:, :d, :d]
        self._projector = bsr_array((blocks, rows[:-1], rows)).tocsr()

        # The first term of the energy is x . stiffness x - 2 pulls . x + its value at the start.
        slopes = _shape_slopes(d)
        products = np.einsum("qka,qlb->abkl", slopes, slopes).reshape((d + 1) ** 2, -1)
        metrics = (self._gradients @ self._gradients.mT).reshape(len(cells), -1)
        laplacian = _assembled(metrics @ products, self._unknowns, count)
        self._stiffness = kron(laplacian, eye_array(d), format="csr")
        strains = self._start - np.eye(d)[..., None, None]
        along = np.einsum("caj,ijcq->ciqa", self._gradients, strains, optimize=True)
        local = np.tensordot(along, slopes, ((2, 3), (0, 2))).swapaxes(1, 2)
        self._pulls = -self._summed(local, self._unknowns)
        self._first_strain = float((strains**2).sum())

    def optimum(self) -> Floats:
        """The moves (n, d) with about the least energy."""
        state = self._state(np.zeros(self._count * self._dimension))
        for _ in range(_STEPS):
            step = self._newton_step(state)
            for _ in range(_HALVINGS):
                reached = self._state(state.moves + step)
                if reached.energy < state.energy:
                    break
                step = step / 2
            else:
                break
            has_settled = reached.energy > (1 - _SETTLED) * state.energy
            state = reached
            if has_settled:
                break
        return state.moves.reshape(-1, self._dimension)

    def _rows(self, unknowns: Integers) -> Integers:
        """The rows (c, k d) of the components of the `unknowns` (c, k)."""
        d = self._dimension
        return (unknowns[..., None] * d + np.arange(d)).reshape(len(unknowns), -1)

    def _summed(self, local: Floats, unknowns: Integers) -> Floats:
        """The vector (n d,) that sums the `local` ones (c, k, d) on the `unknowns` (c, k)."""
        size = self._count * self._dimension
        return sum_by(self._rows(unknowns), local, size)[:size]

    def _state(self, moves: Floats) -> _State:
        d = self._dimension
        slopes = _shape_slopes(d)
        local = np.vstack([moves.reshape(-1, d), np.zeros(d)])[self._unknowns]
        # The slopes of the shape functions are linear, so their values at the corners tell all.
        samples = sample_points(d)
        along = np.tensordot(local, slopes[samples.argmax(axis=1)], (1, 1))
        at_corners = (along @ self._gradients[:, None]).transpose(1, 3, 0, 2)
        changes = (at_corners.reshape(-1, d + 1) @ samples).reshape(self._start.shape)
        matrices, determinants = cofactors(self._start + changes)
        shortfalls = np.maximum(_WANTED_DETERMINANT - determinants, 0)
        strain = self._first_strain + moves @ (self._stiffness @ moves - 2 * self._pulls)
        return _State(moves, matrices, shortfalls, strain + _PENALTY * (shortfalls**2).sum())

    def _newton_step(self, state: _State) -> Floats:
        """The step (n d,) to the least energy, if det J were affine in the moves."""
        size = len(state.moves)
        cells, points = np.nonzero(state.shortfalls)
        # The slopes of det J by the unknowns, at each point at which the penalty is active.
        along = self._gradients[cells] @ state.cofactors[:, :, cells, points].T
        slopes = (_shape_slopes(self._dimension)[points] @ along).ravel()
        columns = np.minimum(self._rows(self._unknowns[cells]), size) if len(cells) else cells
        starts = np.arange(len(cells) + 1) * self._unknowns.shape[1] * self._dimension
        growth = csr_array((slopes, columns.ravel(), starts), (len(cells), size + 1))[:, :size]

        hessian = self._stiffness + _PENALTY * (growth.T @ growth)
        load = self._pulls - self._stiffness @ state.moves
        load += _PENALTY * (growth.T @ state.shortfalls[cells, points])
        projector = self._projector
        held = (eye_array(size) - projector) @ diags_array(self._stiffness.diagonal())
        matrix = csc_array(projector @ hessian @ projector + held)
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, relax=1, options={"SymmetricMode": True})
        return projector @ factors.solve(projector @ load)


def _assembled(local: Floats, unknowns: Integers, count: int) -> csr_array:
    """The matrix (n, n) that sums the `local` ones (C, k^2) on the `unknowns` (C, k) below n."""
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
    whole = coo_array((local.ravel(), (rows.ravel(), columns.ravel())), (count + 1, count + 1))
    return whole.tocsr()[:count, :count]
