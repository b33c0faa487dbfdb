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

import numpy as np
from scipy.sparse import bsr_array, coo_array, csc_array, eye_array
from scipy.sparse.linalg import splu

from golsfem.arrays import Floats, Integers, cofactors, number_columns
from golsfem.mesh.curved.blending import Displacements
from golsfem.mesh.curved.element_maps import ElementMaps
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
    """The slopes (q, k, d + 1) of the k functions lambda_i and lambda_i lambda_j, by each lambda."""
    points = sample_points(dimension).T
    units = np.eye(dimension + 1)
    of_nodes = [np.broadcast_to(unit, points.shape) for unit in units]
    of_edges = [
        points[:, [i]] * units[j] + points[:, [j]] * units[i]
        for i, j in combinations(range(dimension + 1), 2)
    ]
    return np.stack(of_nodes + of_edges, axis=1)


class _Patch:
    """The C cells around some free `nodes` and `edges`, whose n moves are the unknowns (n, d)."""

    def __init__(self, fit: Fit, nodes: Integers, edges: Integers) -> None:
        classified = fit.classified
        self._dimension = d = classified.drawing.dimension
        self._count = len(nodes) + len(edges)
        of_nodes = rows_in(classified.cells[..., None], nodes[:, None])
        of_edges = rows_in(edges_of(classified.cells), edges)
        # The row after the last unknown stands for all that is fixed.
        unknowns = np.hstack([of_nodes, np.where(of_edges < 0, -1, of_edges + len(nodes))])
        cells = np.flatnonzero((unknowns >= 0).any(axis=1))
        self._unknowns = unknowns[cells] % (self._count + 1)  # (C, k)
        maps: ElementMaps = blended_maps(
            classified, fit.element_maps.degree, fit.displacements, cells
        )
        self._start = sampled_jacobians(maps).transpose(2, 3, 0, 1)  # (C, q, d, d)
        self._slopes = _shape_slopes(d) @ maps.gradients[:, None]  # (C, q, k, d)
        projectors = np.concatenate(
            [node_freedom(classified, nodes), edge_freedom(classified, edges)]
        )
        steps = np.arange(self._count + 1)
        self._projector = bsr_array((projectors[:, :d, :d], steps[:-1], steps)).tocsr()
        stiffness = np.einsum("cqid,cqjd->cij", self._slopes, self._slopes, optimize=True)
        self._stiffness = np.kron(stiffness, np.eye(d))  # (C, k d, k d)

    def optimum(self) -> Floats:
        """The moves (n, d) with about the least energy."""
        moves: Floats = np.zeros((self._count, self._dimension))
        energy = self._energy(moves)
        for _ in range(_STEPS):
            step = self._newton_step(moves)
            for _ in range(_HALVINGS):
                reached = self._energy(moves + step)
                if reached < energy:
                    break
                step = step / 2
            else:
                break
            moves = moves + step
            if reached > (1 - _SETTLED) * energy:
                break
            energy = reached
        return moves

    def _jacobians(self, moves: Floats) -> Floats:
        """J (C, q, d, d) after the `moves` (n, d)."""
        local = np.vstack([moves, np.zeros(self._dimension)])[self._unknowns]
        return self._start + local.mT[:, None] @ self._slopes

    def _energy(self, moves: Floats) -> float:
        jacobians = self._jacobians(moves)
        _, determinants = cofactors(jacobians.transpose(2, 3, 0, 1))
        shortfalls = np.maximum(_WANTED_DETERMINANT - determinants, 0)
        strains = jacobians - np.eye(self._dimension)
        return float((strains**2).sum() + _PENALTY * (shortfalls**2).sum())

    def _newton_step(self, moves: Floats) -> Floats:
        """The step (n, d) to the least energy, if det J were affine in the moves."""
        d = self._dimension
        jacobians = self._jacobians(moves)
        matrices, determinants = cofactors(jacobians.transpose(2, 3, 0, 1))
        shortfalls = np.maximum(_WANTED_DETERMINANT - determinants, 0)
        # The slopes (C, q, k d) of det J by the unknowns, where the penalty is active.
        growth = self._slopes @ matrices.transpose(2, 3, 1, 0) * (shortfalls > 0)[..., None, None]
        growth = growth.reshape(*shortfalls.shape, -1)
        pulls = (self._slopes @ (np.eye(d) - jacobians).mT).sum(axis=1).reshape(len(growth), -1)
        loads = pulls + _PENALTY * (shortfalls[:, None] @ growth)[:, 0]
        hessians = self._stiffness + _PENALTY * growth.mT @ growth

        size = self._count * d
        rows = (self._unknowns[..., None] * d + np.arange(d)).reshape(len(growth), -1)
        load = np.bincount(rows.ravel(), loads.ravel(), size + d)[:size]
        first, second = np.broadcast_arrays(rows[:, :, None], rows[:, None])
        is_free = (first < size) & (second < size)
        hessian = coo_array((hessians[is_free], (first[is_free], second[is_free])), (size, size))
        projector = self._projector
        held = (eye_array(size) - projector) * hessian.diagonal().mean()
        matrix = csc_array(projector @ hessian.tocsr() @ projector + held)
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        return (projector @ factors.solve(projector @ load)).reshape(-1, d)
