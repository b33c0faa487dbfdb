"""Lessen the distortion of a few cells, by moving inner nodes and by splitting edges."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.mesh.curved.blending import locate
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import distortions
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, signed_volumes
from golsfem.meshing.curving.displacements import Fit, fit_element_maps
from golsfem.meshing.curving.splitting import distinct, edges_of, lengths, split_edges, with_longest

JUDGED_DEGREE = {2: 10, 3: 4}  # in 2D the highest is cheap
_WANTED = {2: 2.0, 3: 3.0}  # distortions; tetrahedra cost too much to ask more of them
# Smoothing and splitting are local cures, so they get few tries before the mesh is made finer.
_SWEEPS = 6
_ROUNDS = 4
# Bad cells are many, and better meshed anew, beyond this number plus this share of the curved ones.
_FEW_CELLS = 10
_FEW_SHARE = 1 / 8
_WORTHWHILE = 0.9  # a split adds cells, so it must bring the squared excess below this share
_EAR_WEIGHT = 100  # only a split cures an ear, so its edge outranks any other chord
_FIRST_REACH = 0.3  # of a node's distance from its cells' centres; later sweeps take shorter steps
_FLAT = 1e-9  # of a regular simplex's volume: a cell with less counts as turned inside out
_DISTORTION_CAP = 20  # keeps the cost of a fold finite, so that moves can still be compared


@dataclass(frozen=True, eq=False)
class Trial:
    """A quick fit, whose gaps are not measured, to judge a classified mesh by."""

    fit: Fit

    @classmethod
    def of(cls, classified: ClassifiedMesh, earlier: "Trial | None" = None) -> "Trial":
        """The trial of `classified`, which may have come from an `earlier` one by optimisation."""
        degree = JUDGED_DEGREE[classified.drawing.dimension]
        earlier_fit = earlier.fit if earlier else None
        return cls(fit_element_maps(classified, degree, earlier_fit, measure=False))

    @cached_property
    def distortions(self) -> Floats:
        """The distortions (C,) of the curved cells."""
        return distortions(self.fit.element_maps)

    @property
    def worst(self) -> float:
        """The largest distortion."""
        return float(self.distortions.max(initial=1))

    @cached_property
    def excess(self) -> Floats:
        """max(1 / wanted - 1 / distortion, 0) on the curved cells (C,), finite even at a fold."""
        dimension = self.fit.element_maps.vertices.shape[2]
        return np.maximum(1 / _WANTED[dimension] - 1 / self.distortions, 0)

    @property
    def bad(self) -> Integers:
        """The nodes (n, d + 1) of the cells with an excess."""
        return self.fit.classified.cells[self.fit.cells[self.excess > 0]]


def optimise(trial: Trial, *, can_remesh: bool = False) -> Trial:
    """`trial` itself, or a less distorted one.

    Where many cells are too coarse for their curves, a new mesh is smaller and better shaped than
    split cells. So those are left if the caller `can_remesh`.
    """
    trial = _smooth(trial)
    if can_remesh and len(trial.bad) > _FEW_CELLS + _FEW_SHARE * len(trial.excess):
        return trial
    for _ in range(_ROUNDS):
        before = trial
        for choose in (_chords, _arcs):
            if not len(trial.bad):
                break
            edges = choose(trial)
            if len(edges):
                split = _smooth(Trial.of(split_edges(trial.fit.classified, edges), trial))
                if (split.excess**2).sum() < _WORTHWHILE * (trial.excess**2).sum():
                    trial = split
        if trial is before:
            break
    return trial


def _is_curved(classified: ClassifiedMesh, edges: Integers) -> Flags:
    """Which (...) of the `edges` (..., 2) lie on a curved curve or surface."""
    rows = locate(edges.reshape(-1, 2), classified.curved_edges)[0][1]
    return rows.reshape(edges.shape[:-1]) >= 0


def _chords(trial: Trial) -> Integers:
    """Straight edges that cut across a curve or surface, in the bad cells.

    No mesh size cures an ear: a cell with two facets on one smooth surface, whose angle opens to
    180 degrees. The edge between the corners opposite those facets must be split.
    """
    classified = trial.fit.classified
    cells = trial.bad
    d = classified.drawing.dimension
    edges = edges_of(cells)
    facets = locate(cells, classified.simplices[d - 1].nodes)
    # Reversed, the facets come in the order of the corners opposite them.
    faces_an_entity = np.array([rows >= 0 for _, rows in reversed(facets)])
    is_ear = faces_an_entity.T[:, list(combinations(range(d + 1), 2))].all(axis=2)
    is_curved = _is_curved(classified, edges)
    is_chord = classified.is_held[edges].all(axis=2) & (is_curved.sum(axis=1, keepdims=True) > 1)
    priorities = lengths(classified, edges) * ~is_curved * (is_chord + _EAR_WEIGHT * is_ear)
    rows = np.flatnonzero(priorities.any(axis=1))
    return distinct(edges[rows, priorities[rows].argmax(axis=1)])


def _arcs(trial: Trial) -> Integers:
    """The longest curved edge of each bad cell, with their closure."""
    classified = trial.fit.classified
    edges = edges_of(trial.bad)
    longest = (lengths(classified, edges) * _is_curved(classified, edges)).argmax(axis=1)
    return with_longest(classified, edges[np.arange(len(edges)), longest])


def _smooth(trial: Trial) -> Trial:
    """Move the free corners of the bad cells.

    That changes no displacement, so nothing is fitted again.
    """
    for sweep in range(_SWEEPS):
        fit = trial.fit
        classified = fit.classified
        nodes = np.unique(trial.bad)
        nodes = nodes[~classified.is_held[nodes]]
        if not len(nodes):
            break
        points = _better_places(fit, np.roll(nodes, sweep), _FIRST_REACH / (1 + sweep // 2))
        if (points != classified.points).any():
            vertices = points[classified.cells[fit.cells], : classified.drawing.dimension]
            moved = replace(classified, points=points, numbers=None)
            element_maps = replace(fit.element_maps, vertices=vertices)
            trial = Trial(Fit(moved, fit.cells, element_maps, fit.displacements))
    return trial


def _independent(classified: ClassifiedMesh, nodes: Integers) -> Flags:
    """Which points (N,) are among the `nodes` (n,), and share no cell with a later one."""
    ranks = np.full(len(classified.points), -1)
    ranks[nodes] = np.arange(len(nodes))
    in_cells = ranks[classified.cells]
    is_outranked = (in_cells >= 0) & (in_cells < in_cells.max(axis=1, keepdims=True))
    ranks[classified.cells[is_outranked]] = -1
    return ranks >= 0


def _better_places(fit: Fit, nodes: Integers, reach: float) -> Floats:
    """All points (N, 3), with some `nodes` that share no cell moved by `reach` of their edges."""
    classified = fit.classified
    d = fit.classified.drawing.dimension
    cells, corners = np.nonzero(_independent(classified, nodes)[classified.cells])
    nodes, owners = np.unique(classified.cells[cells, corners], return_inverse=True)
    vertices = classified.points[classified.cells[cells]]
    places = classified.points[nodes]
    signs = np.sign(signed_volumes(vertices))
    curved = np.isin(cells, fit.cells)
    displacements = fit.element_maps.displacements[np.searchsorted(fit.cells, cells[curved])]

    def cost(candidates: Floats) -> Floats:
        """For each node, how far its cells are from regular and from undistorted."""
        vertices[np.arange(len(cells)), corners] = candidates[owners]
        spreads = vertices.var(axis=1).sum(axis=1) * 2 * (d + 1) / d  # the mean square of the edges
        fullness = signs * signed_volumes(vertices) / spreads ** (d / 2) / np.sqrt((d + 1) / 2**d)
        costs = np.where(fullness > _FLAT, 1 / np.maximum(fullness, _FLAT) ** 2, np.inf)
        sound = np.isfinite(costs)
        rows = sound[curved]
        bent = vertices[curved & sound, :, :d]
        element_maps = ElementMaps(
            fit.element_maps.degree, bent, displacements[rows], np.zeros(len(bent))
        )
        costs[curved & sound] += np.minimum(distortions(element_maps), _DISTORTION_CAP) ** 4
        return sum_by(owners, costs)

    offsets = vertices.mean(axis=1) - places[owners]
    counts = np.bincount(owners)[:, None]
    sizes = sum_by(owners, np.linalg.norm(offsets, axis=1))[:, None] / counts
    inwards = np.column_stack([sum_by(owners, component) for component in offsets.T]) / counts
    axes = np.vstack([np.eye(3)[:d], -np.eye(3)[:d]])
    moves = [0 * inwards, inwards] + [reach * sizes * axis for axis in axes]
    options = places + np.array(moves)
    cheapest = np.argmin([cost(option) for option in options], axis=0)
    points = classified.points.copy()
    points[nodes] = options[cheapest, np.arange(len(nodes))]
    return points
