"""Lessen the distortion of a few cells, by bending the mesh around them and by splitting edges."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, cofactors
from golsfem.mesh.curved.blending import locate
from golsfem.mesh.curved.folds import distortions, sample_points, sampled_jacobians
from golsfem.meshing.curving.bending import bend
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, distinct, edges_of, rows_in
from golsfem.meshing.curving.displacements import Fit, fit_element_maps
from golsfem.meshing.curving.splitting import lengths, split_edges, with_longest

# By dimension, the distortion that is wanted, and that which is not worth more cells. Tetrahedra
# cost too much to ask more of them.
_WANTED = {2: 2.0, 3: 3.5}
_BEARABLE = {2: 3.0, 3: 8.0}
# Splitting is a local cure, so it gets few rounds, and ends after so many splits that do not help.
_ROUNDS = 2
_PATIENCE = 3
_WORTHWHILE = 0.8  # a split adds cells, so it must bring the badness below this share
_CUSP_ANGLE = 0.05  # in radians: drawn curves or surfaces that meet at less count as tangent


class Corners(NamedTuple):
    """The worst corner of each of n cells.

    It has the `nodes` (n,), and its edges lead to the `others` (n, d) along the unit `tangents`
    (n, d, d).
    """

    nodes: Integers
    others: Integers
    tangents: Floats

    @property
    def edges(self) -> Integers:
        """The edges (n, d, 2) at the corners."""
        return np.sort(np.stack(np.broadcast_arrays(self.nodes[:, None], self.others), axis=2))

    def pairs(self) -> tuple[Integers, Floats]:
        """For each pair of edges: the edge (n, k, 2) that joins their ends, and their angle."""
        first, second = np.array(list(combinations(range(self.others.shape[1]), 2))).T
        cosines = (self.tangents[:, first] * self.tangents[:, second]).sum(axis=2)
        joining = np.stack([self.others[:, first], self.others[:, second]], axis=2)
        return joining, np.arccos(np.clip(cosines, -1, 1))


def worst_corners(fit: Fit, rows: Integers) -> Corners:
    """The corners nearest to the least det J, in these `rows` (n,) of the fit's curved cells."""
    maps = fit.element_maps.take(rows)
    d = maps.dimension
    samples = sample_points(d)
    jacobians = sampled_jacobians(maps)
    corners = samples.argmax(axis=0)[cofactors(jacobians)[1].argmin(axis=1)]
    others = np.array([np.delete(np.arange(d + 1), corner) for corner in range(d + 1)])[corners]
    each = np.arange(len(rows))
    at_corners = jacobians[:, :, each, samples.argmax(axis=1)[corners]]
    spans = maps.vertices[each[:, None], others] - maps.vertices[each, corners, None]
    tangents = spans @ at_corners.T
    tangents /= np.linalg.norm(tangents, axis=2, keepdims=True) + np.finfo(float).tiny
    cells = fit.classified.cells[fit.cells[rows]]
    return Corners(cells[each, corners], cells[each[:, None], others], tangents)


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit, with a judgement of its curved cells."""

    fit: Fit

    def after(self, classified: ClassifiedMesh) -> "Trial":
        """The trial of a mesh that has come from this one's by bending or splitting."""
        return Trial(fit_element_maps(classified, self.fit.element_maps.degree, self.fit))

    @cached_property
    def distortions(self) -> Floats:
        """The distortions (C,) of the curved cells, with 1 at a cusp, which nothing can cure."""
        found = distortions(self.fit.element_maps)
        rows = np.flatnonzero(found > _BEARABLE[self.fit.element_maps.dimension])
        found[rows[_is_cusp(self.fit, rows)]] = 1
        return found

    @property
    def unwanted(self) -> Integers:
        """The rows of the curved cells that are worth improving."""
        return np.flatnonzero(self.distortions > _WANTED[self.fit.element_maps.dimension])

    @property
    def unbearable(self) -> Integers:
        """The rows of the curved cells that are worth more cells."""
        return np.flatnonzero(self.distortions > _BEARABLE[self.fit.element_maps.dimension])

    @cached_property
    def badness(self) -> float:
        """About the number of cells that are distorted too much, with a full count for a fold."""
        wanted = _WANTED[self.fit.element_maps.dimension]
        return float((np.maximum(1 - wanted / self.distortions, 0) ** 4).sum())

    def nodes(self, rows: Integers) -> Integers:
        """The nodes (n, d + 1) of the curved cells in these `rows`."""
        return self.fit.classified.cells[self.fit.cells[rows]]


def _is_cusp(fit: Fit, rows: Integers) -> Flags:
    """Whether (n,) drawn curves, or in 3D drawn surfaces, are tangent at these cells' corners."""
    classified = fit.classified
    corners = worst_corners(fit, rows)
    _, angles = corners.pairs()
    pairs = np.array(list(combinations(range(corners.others.shape[1]), 2)))
    is_on_curve = rows_in(corners.edges, classified.simplices[1].nodes) >= 0
    are_tangent = (angles < _CUSP_ANGLE) & is_on_curve[:, pairs].all(axis=2)
    is_cusp = np.asarray(are_tangent.any(axis=1))
    if classified.drawing.dimension == 3:
        # Reversed, the facets come in the order of the corners opposite them.
        cells = classified.cells[fit.cells[rows]]
        facets = reversed(locate(cells, classified.simplices[2].nodes))
        is_drawn = np.array([found >= 0 for _, found in facets]).T
        is_drawn = is_drawn[cells != corners.nodes[:, None]].reshape(-1, 3)
        for axis, (first, second) in enumerate(pairs[::-1]):
            normals = np.cross(corners.tangents[:, [axis]], corners.tangents[:, [first, second]])
            normals /= np.linalg.norm(normals, axis=2, keepdims=True) + np.finfo(float).tiny
            is_sharp = (normals[:, 0] * normals[:, 1]).sum(axis=1) > np.cos(_CUSP_ANGLE)
            is_cusp |= is_sharp & is_on_curve[:, axis] & is_drawn[:, first] & is_drawn[:, second]
    return is_cusp


def optimise(trial: Trial) -> Trial:
    """`trial` itself, or a less distorted one. One split may only prepare the next."""
    best = trial = bent(trial)
    misses = 0
    for choose in _ROUNDS * (_across_widest_angles, _across_widest_angles, _longest_arcs):
        if not len(trial.unbearable) or misses >= _PATIENCE:
            break
        trial = bent(trial.after(split_edges(trial.fit, choose(trial))))
        misses += 1
        if trial.badness < _WORTHWHILE * best.badness:
            best = trial
            misses = 0
    return best


def bent(trial: Trial) -> Trial:
    """The trial after the mesh has been bent in the distorted cells, and around the worst ones."""
    if not len(trial.unwanted):
        return trial
    cells = trial.fit.classified.cells
    shares_an_edge = np.isin(cells, trial.nodes(trial.unbearable)).sum(axis=1) > 1
    chosen = np.vstack([trial.nodes(trial.unwanted), cells[shares_an_edge]])
    result = trial.after(bend(trial.fit, chosen))
    return result if result.badness < trial.badness else trial


def _across_widest_angles(trial: Trial) -> Integers:
    """In each cell that is distorted too much, the edge across the widest angle of its corner.

    No mesh size cures an ear: a cell with two facets on one smooth surface, whose angle opens to
    180 degrees. The edge between the corners opposite those facets must be split.
    """
    joining, angles = worst_corners(trial.fit, trial.unbearable).pairs()
    return distinct(joining[np.arange(len(joining)), angles.argmax(axis=1)])


def _longest_arcs(trial: Trial) -> Integers:
    """The longest curved edge of each cell that is distorted too much, with their closure."""
    classified = trial.fit.classified
    edges = edges_of(trial.nodes(trial.unbearable))
    arcs = lengths(classified, edges) * (rows_in(edges, classified.curved_edges) >= 0)
    return with_longest(classified, edges[np.arange(len(edges)), arcs.argmax(axis=1)])
