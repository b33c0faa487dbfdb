"""Find a scaffold whose charts are close to the identity."""

from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.files.fitting.bulges import fit_charts
from golsfem.files.fitting.remeshing import Remesher
from golsfem.files.fitting.scaffold import Scaffold, read_scaffold
from golsfem.files.fitting.splitting import distinct, edges_of, lengths, split_edges
from golsfem.mesh.blending import locate
from golsfem.mesh.folds import distortions

_DEGREE = 4  # enough to judge a cell
_WANTED = {2: 2.0, 3: 3.0}  # distortions
_BEARABLE = 10.0
_ROUNDS = 12
# How many cells may be added, to lessen a bearable distortion and to cure a fold.
_FOR_COMFORT = {2: 3000, 3: 3000}
_FOR_NEED = {2: 60_000, 3: 60_000}


class Trial(NamedTuple):
    """A scaffold, its curved `cells` (C,), and their `distortions` (C,)."""

    scaffold: Scaffold
    cells: Integers
    distortions: Floats

    @property
    def worst(self) -> float:
        """The largest distortion."""
        return float(self.distortions.max(initial=1))

    @property
    def bad(self) -> Integers:
        """The nodes (n, d + 1) of the cells that are distorted more than is wanted."""
        wanted = _WANTED[self.scaffold.drawing.dimension]
        return self.scaffold.cells[self.cells[self.distortions > wanted]]


def judge(scaffold: Scaffold) -> Trial:
    """Fit roughly, and measure the distortions."""
    fit = fit_charts(scaffold, _DEGREE, measure=False)
    return Trial(scaffold, fit.cells, distortions(fit.charts))


def unfold(gmsh: Any, scaffold: Scaffold, regions: list[int]) -> Scaffold:
    """The first scaffold that is distorted little, or else the best within the budget."""
    d, start = scaffold.drawing.dimension, len(scaffold.cells)
    remesher, heeds_sizes = Remesher(gmsh, d), True
    best = trial = mend(judge(scaffold))
    for _ in range(_ROUNDS):
        budget = _FOR_COMFORT[d] if best.worst < _BEARABLE else start + _FOR_NEED[d]
        if not len(trial.bad) or len(scaffold.cells) > budget:
            break
        centres, sizes = _wishes(trial)
        if sizes.min() < 1e-7 * scaffold.extent:
            break
        try:
            if heeds_sizes:
                remesher.shrink(centres, sizes)
                finer = read_scaffold(scaffold.drawing, regions)
                heeds_sizes = _facet_count(finer) != _facet_count(scaffold)
            if not heeds_sizes:
                remesher.halve()
                finer = read_scaffold(scaffold.drawing, regions)
        except Exception:  # Gmsh raises nothing more specific
            break
        if len(np.unique(finer.simplices[d].tags)) < len(regions) or not finer.volumes.all():
            break
        scaffold = Scaffold(finer.drawing, finer.points, finer.simplices, None)
        trial = mend(judge(scaffold))
        if trial.worst < best.worst or best.worst == np.inf:
            best = trial
    return best.scaffold


def _facet_count(scaffold: Scaffold) -> tuple[int, ...]:
    return tuple(len(scaffold.curved(k).nodes) for k in range(1, scaffold.drawing.dimension))


def _wishes(trial: Trial) -> tuple[Floats, Floats]:
    """Centres (n, 3) and sizes (n,) that shorten the curved edges of the bad cells."""
    scaffold = trial.scaffold
    edges = distinct(edges_of(trial.bad).reshape(-1, 2))
    edges = edges[locate(edges, scaffold.curved_edges)[0][1] >= 0]
    return scaffold.points[edges].mean(axis=1), 0.6 * lengths(scaffold, edges)


def mend(trial: Trial) -> Trial:
    """Split the bad cells that have two facets on one smooth curve or surface.

    No mesh size cures those, as the angle between the facets opens to 180 degrees.
    """
    for _ in range(3):
        scaffold, edges = trial.scaffold, edges_of(trial.bad)
        curved = locate(edges.reshape(-1, 2), scaffold.curved_edges)[0][1] >= 0
        curved = curved.reshape(edges.shape[:2])
        on_curve = np.zeros(len(scaffold.points), dtype=bool)
        on_curve[scaffold.curved_edges] = True
        spans = lengths(scaffold, edges) * (~curved & on_curve[edges].all(axis=2))
        rows = np.flatnonzero(spans.any(axis=1) & (curved.sum(axis=1) > 1))
        if not len(rows):
            break
        split = judge(split_edges(scaffold, distinct(edges[rows, spans[rows].argmax(axis=1)])))
        if _penalty(split) >= _penalty(trial):
            break
        trial = split
    return trial


def _penalty(trial: Trial) -> float:
    wanted = _WANTED[trial.scaffold.drawing.dimension]
    return float(np.maximum(1 / wanted - 1 / trial.distortions, 0).sum())
