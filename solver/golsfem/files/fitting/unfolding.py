"""Find a scaffold whose charts are close to the identity."""

from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.files.fitting.mending import Trial, mend
from golsfem.files.fitting.remeshing import Remesher
from golsfem.files.fitting.scaffold import Scaffold, read_scaffold
from golsfem.files.fitting.splitting import distinct, edges_of, lengths
from golsfem.mesh.blending import locate

_BEARABLE = {2: 3.0, 3: 6.0}  # distortions that are not worth a mesh much finer
_ROUNDS = 14
_FOR_COMFORT = 1500  # cells that a mesh may have, to lessen a bearable distortion
_FOR_NEED = 60_000  # cells that may be added otherwise


def unfold(gmsh: Any, scaffold: Scaffold, regions: list[int]) -> Scaffold:
    """The first scaffold that is distorted little, or else the best within the budget."""
    d, start = scaffold.drawing.dimension, len(scaffold.cells)
    remesher, heeds_sizes = Remesher(gmsh, d), True
    first = best = trial = mend(Trial.of(scaffold), can_remesh=True)
    for _ in range(_ROUNDS):
        budget = _FOR_COMFORT if best.worst < _BEARABLE[d] else start + _FOR_NEED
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
        is_whole = len(np.unique(finer.simplices[d].tags)) == len(regions) and finer.volumes.all()
        if not is_whole or len(finer.cells) > 2 * budget:
            break
        scaffold = replace(finer, numbers=None)
        trial = mend(Trial.of(scaffold), can_remesh=heeds_sizes)
        if trial.worst < best.worst or best.worst == np.inf:
            best = trial
    # Small sizes spread far from a fillet, say. Then splitting cells may be cheaper after all.
    is_dear = d == 3 and len(best.fit.scaffold.cells) > 3 * start
    if best.worst >= _BEARABLE[d] or (is_dear and len(first.bad) < len(first.excess) / 2):
        split = mend(first)
        is_smaller = len(split.fit.scaffold.cells) < len(best.fit.scaffold.cells) / 2
        if split.worst < best.worst or (is_smaller and split.worst < _BEARABLE[d]):
            best = split
    return best.fit.scaffold


def _facet_count(scaffold: Scaffold) -> tuple[int, ...]:
    return tuple(len(scaffold.curved(k).nodes) for k in range(1, scaffold.drawing.dimension))


def _wishes(trial: Trial) -> tuple[Floats, Floats]:
    """Centres (n, 3) and sizes (n,) that shorten the curved edges of the bad cells."""
    scaffold = trial.fit.scaffold
    edges = distinct(edges_of(trial.bad).reshape(-1, 2))
    edges = edges[locate(edges, scaffold.curved_edges)[0][1] >= 0]
    return scaffold.points[edges].mean(axis=1), 0.6 * lengths(scaffold, edges)
