"""Lessen the distortion of a few cells, by moving inner nodes and by splitting edges."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.files.fitting.bulges import Fit, fit_charts
from golsfem.files.fitting.scaffold import Scaffold, signed_volumes
from golsfem.files.fitting.splitting import distinct, edges_of, lengths, split_edges, with_longest
from golsfem.mesh.blending import locate
from golsfem.mesh.charts import Charts
from golsfem.mesh.folds import distortions

JUDGED_DEGREE = {2: 10, 3: 4}  # in 2D the highest is cheap
_WANTED = {2: 2.0, 3: 3.0}  # distortions; tetrahedra cost too much to ask more of them
_SWEEPS = 6
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """A rough fit, to judge a scaffold by."""

    fit: Fit

    @classmethod
    def of(cls, scaffold: Scaffold, earlier: "Trial | None" = None) -> "Trial":
        """That of `scaffold`, which may have come from an `earlier` one by mending."""
        degree = JUDGED_DEGREE[scaffold.drawing.dimension]
        return cls(fit_charts(scaffold, degree, earlier.fit if earlier else None, measure=False))

    @cached_property
    def distortions(self) -> Floats:
        """Those (C,) of the curved cells."""
        return distortions(self.fit.charts)

    @property
    def worst(self) -> float:
        """The largest distortion."""
        return float(self.distortions.max(initial=1))

    @cached_property
    def excess(self) -> Floats:
        """(C,): zero where the distortion is as low as is wanted, and finite even at a fold."""
        return np.maximum(1 / _WANTED[self.fit.charts.vertices.shape[2]] - 1 / self.distortions, 0)

    @property
    def bad(self) -> Integers:
        """The nodes (n, d + 1) of the cells with an excess."""
        return self.fit.scaffold.cells[self.fit.cells[self.excess > 0]]


def mend(trial: Trial, *, can_remesh: bool = False) -> Trial:
    """`trial` itself, or a less distorted one.

    Where many cells are too coarse for their curves, a new mesh is smaller and better shaped than
    split cells. So those are left if the caller `can_remesh`.
    """
    trial = _smooth(trial)
    if can_remesh and len(trial.bad) > 10 + len(trial.excess) / 8:
        return trial
    for _ in range(_ROUNDS):
        before = trial
        for choose in (_chords, _arcs):
            if len(trial.bad) and len(edges := choose(trial)):
                split = _smooth(Trial.of(split_edges(trial.fit.scaffold, edges), trial))
                if (split.excess**2).sum() < 0.9 * (trial.excess**2).sum():
                    trial = split
        if trial is before:
            break
    return trial


def _is_curved(scaffold: Scaffold, edges: Integers) -> Flags:
    rows = locate(edges.reshape(-1, 2), scaffold.curved_edges)[0][1]
    return rows.reshape(edges.shape[:-1]) >= 0


def _chords(trial: Trial) -> Integers:
    """Straight edges that cut across a curve or surface, in the bad cells.

    No mesh size cures a cell with two facets on one smooth surface, whose angle opens to 180
    degrees. The edge between the corners opposite those facets must be split.
    """
    scaffold, cells = trial.fit.scaffold, trial.bad
    d, edges = scaffold.drawing.dimension, edges_of(cells)
    faces_one = np.array([x >= 0 for _, x in locate(cells, scaffold.simplices[d - 1].nodes)])[::-1]
    is_ear = faces_one.T[:, list(combinations(range(d + 1), 2))].all(axis=2)
    curved = _is_curved(scaffold, edges)
    cuts = scaffold.is_held[edges].all(axis=2) & (curved.sum(axis=1, keepdims=True) > 1)
    urges = lengths(scaffold, edges) * ~curved * (cuts + 100 * is_ear)
    rows = np.flatnonzero(urges.any(axis=1))
    return distinct(edges[rows, urges[rows].argmax(axis=1)])


def _arcs(trial: Trial) -> Integers:
    """The longest curved edge of each bad cell, with their closure."""
    scaffold, edges = trial.fit.scaffold, edges_of(trial.bad)
    longest = (lengths(scaffold, edges) * _is_curved(scaffold, edges)).argmax(axis=1)
    return with_longest(scaffold, edges[np.arange(len(edges)), longest])


def _smooth(trial: Trial) -> Trial:
    """Move the free corners of the bad cells. That changes no bulge, so nothing is fitted again."""
    for sweep in range(_SWEEPS):
        scaffold, cells, charts, _ = trial.fit
        nodes = np.unique(trial.bad)
        if not len(nodes := nodes[~scaffold.is_held[nodes]]):
            break
        points = _better_places(trial.fit, np.roll(nodes, sweep), 0.3 / (1 + sweep // 2))
        if (points != scaffold.points).any():
            vertices = points[scaffold.cells[cells], : scaffold.drawing.dimension]
            moved = replace(scaffold, points=points, numbers=None)
            trial = Trial(Fit(moved, cells, replace(charts, vertices=vertices), trial.fit.bulges))
    return trial


def _better_places(fit: Fit, nodes: Integers, reach: float) -> Floats:
    """All points (N, 3), with some `nodes` that share no cell moved by `reach` of their edges."""
    scaffold, d = fit.scaffold, fit.scaffold.drawing.dimension
    ranks = np.full(len(scaffold.points), -1)
    ranks[nodes] = np.arange(len(nodes))
    held = ranks[scaffold.cells]
    ranks[scaffold.cells[(held >= 0) & (held < held.max(axis=1, keepdims=True))]] = -1
    cells, corners = np.nonzero(ranks[scaffold.cells] >= 0)
    nodes, owners = np.unique(scaffold.cells[cells, corners], return_inverse=True)
    vertices, places = scaffold.points[scaffold.cells[cells]], scaffold.points[nodes]
    signs, curved = np.sign(signed_volumes(vertices)), np.isin(cells, fit.cells)
    displacements = fit.charts.displacements[np.searchsorted(fit.cells, cells[curved])]

    def cost(candidates: Floats) -> Floats:
        """For each node, how far its cells are from regular and from undistorted."""
        vertices[np.arange(len(cells)), corners] = candidates[owners]
        spreads = vertices.var(axis=1).sum(axis=1) * 2 * (d + 1) / d  # the mean square of the edges
        fullness = signs * signed_volumes(vertices) / spreads ** (d / 2) / np.sqrt((d + 1) / 2**d)
        costs = np.where(fullness > 1e-9, 1 / np.maximum(fullness, 1e-9) ** 2, np.inf)
        sound = np.isfinite(costs)
        rows = sound[curved]
        bent = vertices[curved & sound, :, :d]
        charts = Charts(fit.charts.degree, bent, displacements[rows], np.zeros(len(bent)))
        costs[curved & sound] += np.minimum(distortions(charts), 20) ** 4
        return sum_by(owners, costs)

    offsets = vertices.mean(axis=1) - places[owners]
    counts = np.bincount(owners)[:, None]
    sizes = sum_by(owners, np.linalg.norm(offsets, axis=1))[:, None] / counts
    inwards = np.column_stack([sum_by(owners, x) for x in offsets.T]) / counts
    axes = np.vstack([np.eye(3)[:d], -np.eye(3)[:d]])
    options = places + np.array([0 * inwards, inwards, *(reach * sizes * x for x in axes)])
    points = scaffold.points.copy()
    points[nodes] = options[np.argmin([cost(x) for x in options], axis=0), np.arange(len(nodes))]
    return points
