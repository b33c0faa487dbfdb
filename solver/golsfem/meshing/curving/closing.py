"""Close the gaps as far as the aim needs: choose the degree, and split the cells that cost most."""

from dataclasses import replace
from math import factorial
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.mesh.curved.aim import Aim
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import distortions
from golsfem.mesh.curved.gaps import POCKET_STRAIN, likely_costs, strains
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, distinct, edges_of, rows_in
from golsfem.meshing.curving.displacements import Fit, fit_element_maps
from golsfem.meshing.curving.optimisation import Trial, optimise, worst_corners
from golsfem.meshing.curving.splitting import lengths, split_edges, with_longest
from golsfem.meshing.curving.straightening import MOST_DISTORTION, straighten_folds

# All these are by dimension. On faces, an odd degree gains little.
_DEGREES = {2: range(2, 11), 3: range(2, 9, 2)}
# Splitting this share of the curved cells is cheaper than a higher degree for all.
_FEW_CELLS = {2: 0.0, 3: 0.05}
# In 3D a lower degree is tried only if the cost is below this share of what is allowed.
_ROOM_FOR_A_LOWER_DEGREE = 0.02
# In the plane the closest fit is as cheap as any other. It aims at this relative radius.
_CLOSEST_IN_THE_PLANE = 2e-12
# Splitting may add this many cells in this many rounds, so that a kink cannot stall the fit.
_SPARE_CELLS = {2: 4000, 3: 20_000}
_ROUNDS = {2: 40, 3: 14}
# A round splits cells until those that are left cost the first share of what is allowed, or the
# second share of what all of them cost.
_UNSPLIT_OF_ALLOWED = 0.6
_UNSPLIT_OF_ALL = 0.05
# A finer mesh is kept only if its cost is down to this share. So many others in a row end the work.
_WORTHWHILE = 0.8
_PATIENCE = 3
# So does a cost of this many times the least, as when a pocket is down to the drawing's tolerance.
_SETBACK = 3
# So do folds that multiply by the first factor in one round, from more than the second number. The
# pieces of a cell that folds deeply fold too, and only a new mesh is rid of them.
_SPREADING = 2
_MOST_FOLDS = 20
_SLIGHT_STRAIN = 0.05
# The gaps may cost this many times what the aim allows, before much more work is worth it.
BEARABLE_COST = 6


class Closing(NamedTuple):
    """A `fit` without folds, and the likely `cost` of its gaps over what the aim allows.

    If that is above 1, the `obstacles` are a mesh and its cells (n, d + 1) that were in the way.
    """

    fit: Fit
    cost: float
    obstacles: tuple[ClassifiedMesh, Integers]


def close_gaps(first: Fit, aim: Aim) -> Closing:
    """A fit that reaches the `aim`, or comes as near as splitting can bring it."""
    d = first.element_maps.dimension
    most_cells = len(first.classified.cells) + _SPARE_CELLS[d]
    fit = _least_degree(first, aim)
    best = None
    misses = 0
    for _ in range(_ROUNDS[d]):
        sound = straighten_folds(fit)
        costs = _costs(fit, sound, aim)
        cost = float(costs.sum())
        misses += 1
        if best is None or cost < max(_WORTHWHILE * best.cost, 1):
            is_obstacle = costliest(costs) & (sound.gaps > fit.element_maps.gaps)
            obstacles = fit.classified, fit.classified.cells[fit.cells[is_obstacle]]
            best = Closing(fit._replace(element_maps=sound), cost, obstacles)
            misses = 0
        patience = 1 if d == 3 and best.cost <= BEARABLE_COST else _PATIENCE
        if best.cost <= 1 or misses >= patience or cost > _SETBACK * best.cost:
            break
        folds = _count_folds(fit)
        finer = split_edges(fit, _edges_to_split(fit, sound, costs))
        if len(finer.cells) > most_cells or not finer.is_sound:
            break
        trial = Trial(fit).after(finer)
        if folds > _MOST_FOLDS and _count_folds(trial.fit) > _SPREADING * folds:
            break
        fit = optimise(trial).fit
    assert best is not None
    return best


def _count_folds(fit: Fit) -> int:
    return int((distortions(fit.element_maps) > MOST_DISTORTION).sum())


def gap_costs(fit: Fit, aim: Aim) -> tuple[Floats, Flags]:
    """What (C,) the gaps cost once the folds are straightened, and which cells (C,) that moves."""
    sound = straighten_folds(fit)
    return _costs(fit, sound, aim), sound.gaps > fit.element_maps.gaps


def _costs(fit: Fit, sound: ElementMaps, aim: Aim) -> Floats:
    """What (C,) the gap of each of the `sound` maps costs, over what the `aim` allows in all."""
    classified = fit.classified
    d = sound.dimension
    nodes = classified.cells[fit.cells]
    floors = classified.least_gaps[nodes].max(axis=1)
    # In a thin cell even that gap costs much, and more so after every split.
    floors[strains(sound, np.arange(len(nodes))) > _SLIGHT_STRAIN] = classified.rounding
    gaps = sound.gaps - np.minimum(floors, fit.element_maps.gaps)
    costs = likely_costs(replace(sound, gaps=gaps), np.abs(classified.volumes).sum() / factorial(d))
    weights = aim.weights_at(sound.vertices.mean(axis=1))
    if d == 2:
        is_full = sound.gaps == fit.element_maps.gaps
        weights[is_full] = np.maximum(weights[is_full], 1 / _CLOSEST_IN_THE_PLANE)
    return costs * weights


def _least_degree(first: Fit, aim: Aim) -> Fit:
    """The fit of the least degree that leaves only few cells to be split."""
    d = first.element_maps.dimension

    def cost(fit: Fit) -> float:
        """Without the cells that will be split anyway."""
        rows = np.flatnonzero(distortions(fit.element_maps) <= MOST_DISTORTION)
        part = fit._replace(cells=fit.cells[rows], element_maps=fit.element_maps.take(rows))
        costs = np.sort(_costs(part, part.element_maps, aim))
        kept = costs[: len(costs) - int(_FEW_CELLS[d] * len(costs))]
        return float(kept.sum()) if len(rows) > len(fit.cells) / 2 else np.inf

    first_degree = first.element_maps.degree
    has_room = d == 2 or cost(first) < _ROOM_FOR_A_LOWER_DEGREE
    for degree in _DEGREES[d]:
        if degree < first_degree and not has_room:
            continue
        fit = first if degree == first_degree else fit_element_maps(first.classified, degree)
        if cost(fit) <= _UNSPLIT_OF_ALLOWED:
            break
    return fit


def costliest(costs: Floats) -> Flags:
    """Flag the cells (C,) that are to be split."""
    order = np.argsort(costs)
    unsplit = max(_UNSPLIT_OF_ALLOWED, _UNSPLIT_OF_ALL * costs.sum())
    is_chosen = np.zeros(len(costs), dtype=bool)
    is_chosen[order] = np.cumsum(costs[order]) > unsplit
    return is_chosen


def _edges_to_split(fit: Fit, sound: ElementMaps, costs: Floats) -> Integers:
    """The edges (n, 2) whose splitting lowers the largest `costs` (C,).

    A pocket shrinks towards its worst corner, and takes the cells beside it along. Any other cell
    needs only its own longest curved edge split.
    """
    classified = fit.classified
    is_chosen = costliest(costs)
    is_straightened = sound.gaps > fit.element_maps.gaps
    is_pocket = distortions(fit.element_maps) > MOST_DISTORTION
    is_pocket |= is_straightened & (strains(sound, np.arange(len(costs))) >= POCKET_STRAIN)
    nodes = classified.cells[fit.cells]
    is_near = np.isin(nodes, nodes[is_chosen & is_straightened]).sum(axis=1) > 1
    tips = worst_corners(fit, np.flatnonzero(is_pocket & is_near)).nodes
    all_edges = distinct(edges_of(classified.cells[np.isin(classified.cells, tips).any(axis=1)]))
    at_tips = all_edges[np.isin(all_edges, tips).any(axis=1)]

    edges = edges_of(nodes[is_chosen & ~np.isin(nodes, tips).any(axis=1)])
    arcs = lengths(classified, edges) * (rows_in(edges, classified.curved_edges) >= 0)
    longest_arcs = edges[np.arange(len(edges)), arcs.argmax(axis=1)]
    return distinct(np.vstack([at_tips, with_longest(classified, longest_arcs)]))
