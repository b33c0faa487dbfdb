"""Fit a drawing on Gmsh's first mesh, or on a finer one wherever that resists."""

from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.arrays import Integers
from golsfem.mesh.curved.aim import Aim
from golsfem.meshing.curving.classification import read_classified_mesh
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, distinct, edges_of, rows_in
from golsfem.meshing.curving.closing import BEARABLE_COST, Closing, close_gaps, costliest, gap_costs
from golsfem.meshing.curving.displacements import Fit, fit_element_maps
from golsfem.meshing.curving.optimisation import Trial, optimise
from golsfem.meshing.curving.splitting import lengths
from golsfem.meshing.curving.straightening import MOST_DISTORTION
from golsfem.meshing.curving.surface_paths import with_best_paths
from golsfem.meshing.remeshing import Remesher
from golsfem.meshing.script_mesh import is_edited
from golsfem.meshing.watchdog import Watchdog

_JUDGED_DEGREE = {2: 10, 3: 4}  # in 2D the highest is cheap
# Each round shrinks the bad edges by this factor. In 2D all rounds can reach a thousandth of them.
_SHRINKAGE = 0.6
_ROUNDS = {2: 14, 3: 9}
_SMALLEST_SIZE = 1e-7  # of the domain's extent: about the accuracy with which Gmsh places nodes
_WIDEST_GAP = 2e-3  # of an edge's length: an edge with more is too long for its curve or surface
_SLIGHT_GAP = 1e-4  # of the domain's extent: a lesser gap is left to splitting, if it matters
# A finer mesh must bring the gaps down to this share. Long edges get so many that do not.
_WORTHWHILE = 0.8
_PATIENCE = 2
# A mesh may have this many cells to lessen any distortion. By dimension, it may grow by that many
# to cure one that cannot be borne.
_COMFORT_CELLS = 1500
_MOST_ADDED_CELLS = {2: 60_000, 3: 20_000}
# Bad cells are many, and better meshed anew, beyond this number plus this share of the curved ones.
_FEW_CELLS = 10
_FEW_SHARE = 1 / 8


def best_fit(
    gmsh: Any, classified: ClassifiedMesh, regions: list[int], aim: Aim, watchdog: Watchdog
) -> Closing:
    """The first fit that is distorted little and meets the `aim`, or else the best that was found.

    A mesh is bent and split first. Gmsh makes a finer one where that does not do.
    """
    d = classified.drawing.dimension
    # A new mesh would lose what a script has done to this one.
    rounds = 0 if is_edited(gmsh.model) else _ROUNDS[d]
    most_cells = len(classified.cells) + _MOST_ADDED_CELLS[d]
    remesher = None
    trials = []
    closings = []
    long_edges = _LongEdges()
    for rounds_left in range(rounds, -1, -1):
        trial = Trial(fit_element_maps(with_best_paths(classified), _JUDGED_DEGREE[d]))
        edges = long_edges.of(trial.fit)
        budget = most_cells
        if not len(edges):  # bending would be in vain on a mesh that is about to go
            trial = optimise(trial)
            edges = _curved_edges(trial.fit.classified, trial.nodes(_worth_remeshing(trial, aim)))
            budget = most_cells if len(trial.unbearable) else _COMFORT_CELLS
        coarse = trial.fit.classified
        if len(edges):
            trials.append(trial)
        else:
            closings.append(close_gaps(trial.fit, aim))
            if closings[-1].cost <= BEARABLE_COST:
                return closings[-1]
            coarse, cells = closings[-1].obstacles
            edges = _curved_edges(coarse, cells)
            budget = most_cells
        if not (len(edges) and rounds_left) or (d == 3 and _have_settled(closings)):
            break
        remesher = remesher or Remesher(gmsh, classified.sides, watchdog)
        finer = _remeshed(remesher, coarse, edges, regions, budget)
        if _has_stalled(finer, classified) and remesher.forget_features():
            finer = _remeshed(remesher, coarse, edges, regions, budget)
        if finer is None or _has_stalled(finer, classified):
            break
        classified = finer
    if trials:
        best = min(trials, key=lambda trial: gap_costs(trial.fit, aim)[0].sum())
        closings.append(close_gaps(optimise(best).fit, aim))
    return min(closings, key=lambda closing: closing.cost)


def _have_settled(closings: list[Closing]) -> bool:
    """Whether the latest of the `closings` has gained little on those before it."""
    costs = [closing.cost for closing in closings]
    return len(costs) > 1 and costs[-1] > _WORTHWHILE * min(costs[:-1])


def _remeshed(
    remesher: Remesher, coarse: ClassifiedMesh, edges: Integers, regions: list[int], budget: int
) -> ClassifiedMesh | None:
    """A mesh that is finer at the curved `edges` (n, 2), if there is one within the `budget`."""
    d = coarse.drawing.dimension
    sizes = _SHRINKAGE * lengths(coarse, edges)
    if sizes.max() < _SMALLEST_SIZE * coarse.extent:
        return None
    sizes = np.maximum(sizes, _SMALLEST_SIZE * coarse.extent)
    lines = coarse.simplices[1]
    rows = rows_in(edges, lines.nodes)
    try:
        if d == 2 or not remesher.follow_features(set(lines.tags[rows[rows >= 0]].tolist())):
            remesher.shrink(coarse.points[edges].mean(axis=1), sizes)
        if not remesher.mesh(budget):
            return None
        finer = read_classified_mesh(coarse.sides, regions)
    except Exception:  # Gmsh raises nothing more specific
        return None
    is_whole = len(np.unique(finer.simplices[d].tags)) == len(regions) and finer.is_sound
    return replace(finer, numbers=None) if is_whole and len(finer.cells) <= budget else None


class _LongEdges:
    """Finds the edges that are too long for a polynomial to follow their curve or surface.

    Where faces cut through each other, no mesh helps. So it gives up once their gaps stop falling.
    """

    def __init__(self) -> None:
        self._least_sum = np.inf
        self._misses = 0

    def of(self, fit: Fit) -> Integers:
        """The edges (n, 2) in the next mesh of a sequence."""
        classified = fit.classified
        edges = [each for each in fit.displacements if each.nodes.shape[1] == 2]
        nodes = np.vstack([each.nodes for each in edges])
        gaps = np.concatenate([each.gaps for each in edges])
        widest = _WIDEST_GAP * lengths(classified, nodes)
        is_long = gaps > np.maximum(widest, _SLIGHT_GAP * classified.extent)
        if is_long.any():
            is_long &= gaps > classified.least_gaps[nodes].max(axis=1)
            self._misses += gaps[is_long].sum() > _WORTHWHILE * self._least_sum
            self._least_sum = min(self._least_sum, gaps[is_long].sum())
        return nodes[is_long & (self._misses < _PATIENCE)]


def _worth_remeshing(trial: Trial, aim: Aim) -> Integers:
    """The rows of the curved cells around which a finer mesh would pay."""
    classified = trial.fit.classified
    is_plane = classified.drawing.dimension == 2
    are_many = len(trial.unwanted) > _FEW_CELLS + _FEW_SHARE * len(trial.distortions)
    if len(classified.cells) < _COMFORT_CELLS and (is_plane or are_many):
        return trial.unwanted
    if is_plane:
        return trial.unbearable
    folded = np.flatnonzero(trial.distortions > MOST_DISTORTION)
    if not len(folded):
        return folded
    costs, is_straightened = gap_costs(trial.fit, aim)
    nodes = classified.cells[trial.fit.cells]
    costs *= is_straightened & (np.isin(nodes, nodes[folded]).sum(axis=1) > 1)
    if costs.sum() <= BEARABLE_COST:
        return folded[:0]
    return folded[np.isin(nodes[folded], nodes[costliest(costs)]).sum(axis=1) > 1]


def _curved_edges(classified: ClassifiedMesh, cells: Integers) -> Integers:
    """The edges (n, 2) of the `cells` (m, d + 1) that lie on curved curves and surfaces."""
    edges = distinct(edges_of(cells))
    return edges[rows_in(edges, classified.curved_edges) >= 0]


def _has_stalled(first: ClassifiedMesh | None, second: ClassifiedMesh) -> bool:
    """Whether there is no `first` mesh, or its curved edges are those of the `second`.

    A script may have fixed the numbers of nodes.
    """
    if first is None:
        return True
    old, new = (np.sort(mesh.points[mesh.curved_edges], axis=None) for mesh in (first, second))
    return old.shape == new.shape and np.allclose(old, new, 0, _SMALLEST_SIZE * first.extent)
