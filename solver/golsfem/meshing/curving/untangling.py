"""Find a classified mesh whose element maps are distorted little."""

from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.arrays import Integers
from golsfem.meshing.curving.classification import read_classified_mesh
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, distinct, edges_of, rows_in
from golsfem.meshing.curving.displacements import Fit, fit_element_maps
from golsfem.meshing.curving.optimisation import Trial, optimise
from golsfem.meshing.curving.splitting import lengths
from golsfem.meshing.curving.surface_paths import with_best_paths
from golsfem.meshing.remeshing import Remesher
from golsfem.meshing.script_mesh import is_edited

_JUDGED_DEGREE = {2: 10, 3: 4}  # in 2D the highest is cheap
# Each round shrinks the bad edges by this factor. In 2D all rounds can reach a thousandth of them.
_SHRINKAGE = 0.6
_ROUNDS = {2: 14, 3: 6}
_SMALLEST_SIZE = 1e-7  # of the domain's extent: about the accuracy with which Gmsh places nodes
_WIDEST_GAP = 2e-3  # of an edge's length: an edge with more is too long for its curve or surface
_SLIGHT_GAP = (
    1e-4  # of the domain's extent: a lesser gap is left to splitting, if it matters at all
)
# A mesh may have this many cells to lessen any distortion. By dimension, it may grow by that many
# to cure one that cannot be borne.
_COMFORT_CELLS = 1500
_MOST_ADDED_CELLS = {2: 60_000, 3: 25_000}
# Bad cells are many, and better meshed anew, beyond this number plus this share of the curved ones.
_FEW_CELLS = 10
_FEW_SHARE = 1 / 8


def untangle(gmsh: Any, classified: ClassifiedMesh, regions: list[int]) -> Fit:
    """A fit on the first mesh that is distorted little, or else on the best within the budget."""
    d = classified.drawing.dimension
    trial = _first_trial(classified)
    if is_edited(gmsh.model):  # a new mesh would lose what the script has done to this one
        return optimise(trial).fit
    most_cells = len(classified.cells) + _MOST_ADDED_CELLS[d]
    remesher = None
    trials = []
    for _ in range(_ROUNDS[d]):
        edges = _long_edges(trial.fit)
        if not len(edges):  # bending would be in vain on a mesh that is about to go
            trial = optimise(trial)
            edges = _distorted_edges(trial)
        trials.append(trial)
        if not len(edges):
            break
        is_bearable = not (len(trial.unbearable) or len(_long_edges(trial.fit)))
        remesher = remesher or Remesher(gmsh, classified.drawing)
        budget = _COMFORT_CELLS if is_bearable else most_cells
        finer = _remeshed(remesher, trial.fit.classified, edges, regions, budget)
        # A script may have fixed the numbers of nodes.
        if finer is None or _curved_counts(finer) == _curved_counts(classified):
            break
        classified = finer
        trial = _first_trial(classified)
    else:
        trials.append(optimise(trial))
    best = min(trials, key=lambda trial: trial.badness + len(_long_edges(trial.fit)))
    return optimise(best).fit if len(_long_edges(best.fit)) else best.fit


def _first_trial(classified: ClassifiedMesh) -> Trial:
    degree = _JUDGED_DEGREE[classified.drawing.dimension]
    return Trial(fit_element_maps(with_best_paths(classified), degree))


def _remeshed(
    remesher: Remesher, coarse: ClassifiedMesh, edges: Integers, regions: list[int], budget: int
) -> ClassifiedMesh | None:
    """A mesh that is finer at the curved `edges` (n, 2), if there is one within the `budget`."""
    d = coarse.drawing.dimension
    sizes = _SHRINKAGE * lengths(coarse, edges)
    if sizes.min() < _SMALLEST_SIZE * coarse.extent:
        return None
    lines = coarse.simplices[1]
    rows = rows_in(edges, lines.nodes)
    try:
        if d == 2 or not remesher.follow_features(set(lines.tags[rows[rows >= 0]].tolist())):
            remesher.shrink(coarse.points[edges].mean(axis=1), sizes)
        if not remesher.mesh(budget):
            return None
        finer = read_classified_mesh(coarse.drawing, regions)
    except Exception:  # Gmsh raises nothing more specific
        return None
    is_whole = len(np.unique(finer.simplices[d].tags)) == len(regions) and finer.volumes.all()
    return replace(finer, numbers=None) if is_whole and len(finer.cells) <= budget else None


def _long_edges(fit: Fit) -> Integers:
    """The edges (n, 2) that are too long for a polynomial to follow their curve or surface."""
    classified = fit.classified
    least = _SLIGHT_GAP * classified.extent
    found = []
    for edges in (each for each in fit.displacements if each.nodes.shape[1] == 2):
        widest = np.maximum(_WIDEST_GAP * lengths(classified, edges.nodes), least)
        is_long = edges.gaps > widest
        if is_long.any():
            is_long &= edges.gaps > classified.least_gaps[edges.nodes].max(axis=1)
        found.append(edges.nodes[is_long])
    return np.vstack(found)


def _distorted_edges(trial: Trial) -> Integers:
    """The edges (n, 2) on curves and surfaces around which a finer mesh would pay."""
    classified = trial.fit.classified
    is_plane = classified.drawing.dimension == 2
    are_many = len(trial.unwanted) > _FEW_CELLS + _FEW_SHARE * len(trial.distortions)
    if len(classified.cells) < _COMFORT_CELLS and (is_plane or are_many):
        rows = trial.unwanted
    else:
        rows = trial.unbearable if is_plane else np.flatnonzero(np.isinf(trial.distortions))
    edges = distinct(edges_of(trial.nodes(rows)))
    return edges[rows_in(edges, classified.curved_edges) >= 0]


def _curved_counts(classified: ClassifiedMesh) -> tuple[int, ...]:
    """The numbers of edges on curved curves and, in 3D, of faces on curved surfaces."""
    return tuple(len(classified.curved(k).nodes) for k in range(1, classified.drawing.dimension))
