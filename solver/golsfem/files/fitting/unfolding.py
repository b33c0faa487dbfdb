"""Find a scaffold whose charts are close to the identity."""

from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.arrays import Integers
from golsfem.files.fitting.carrying import split_and_carry
from golsfem.files.fitting.mending import Trial, mend
from golsfem.files.fitting.remeshing import Remesher
from golsfem.files.fitting.scaffold import Scaffold, read_scaffold
from golsfem.files.fitting.script_mesh import is_edited
from golsfem.files.fitting.splitting import distinct, edges_of, lengths, with_longest
from golsfem.mesh.blending import locate

_BEARABLE = {2: 3.0, 3: 6.0}  # distortions that are not worth a mesh much finer
_ROUNDS = 14
_SHRINKAGE = 0.6
_STRUCTURED_SPLITS = {2: 3, 3: 1}
_FOR_COMFORT = 1500  # cells that a mesh may have, to lessen a bearable distortion
_FOR_NEED = 60_000  # cells that may be added otherwise


def unfold(gmsh: Any, scaffold: Scaffold, regions: list[int]) -> Trial:
    """The first scaffold that is distorted little, or else the best within the budget."""
    d, start = scaffold.drawing.dimension, len(scaffold.cells)
    remesher = Remesher(gmsh, scaffold.drawing)
    # An edited mesh can only be split. A structured one can give way to another, if splits fail.
    has_choice = can_remesh = not is_edited(gmsh.model)
    splits = 0
    first = best = trial = mend(Trial.of(scaffold), can_remesh=can_remesh)
    for _ in range(_ROUNDS):
        budget = _FOR_COMFORT if best.worst < _BEARABLE[d] else start + _FOR_NEED
        if not len(trial.bad) or len(scaffold.cells) > budget:
            break
        bent = trial.fit.scaffold
        edges = _bad_edges(trial)
        sizes = _SHRINKAGE * lengths(bent, edges)
        if sizes.min() < 1e-7 * scaffold.extent:
            break
        if can_remesh:
            try:
                remesher.shrink(bent.points[edges].mean(axis=1), sizes)
                finer = read_scaffold(scaffold.drawing, regions)
            except Exception:  # Gmsh raises nothing more specific
                break
            # A script may have fixed the numbers of nodes.
            can_remesh = _facet_count(finer) != _facet_count(scaffold)
        if not can_remesh:
            if has_choice and splits >= _STRUCTURED_SPLITS[d] and best.worst == np.inf:
                return best
            finer = split_and_carry(bent, with_longest(bent, edges))
            splits += 1
            if finer is bent:
                break
        is_whole = len(np.unique(finer.simplices[d].tags)) == len(regions) and finer.volumes.all()
        if not is_whole or len(finer.cells) > 2 * budget:
            break
        scaffold = replace(finer, numbers=None)
        trial = mend(Trial.of(scaffold), can_remesh=has_choice)
        if trial.worst < best.worst or best.worst == np.inf:
            best = trial
    # Small sizes spread far from a fillet, say. Then splitting cells may be cheaper after all.
    is_dear = d == 3 and len(best.fit.scaffold.cells) > 3 * start
    if best.worst >= _BEARABLE[d] or (is_dear and len(first.bad) < len(first.excess) / 2):
        split = mend(first)
        is_smaller = len(split.fit.scaffold.cells) < len(best.fit.scaffold.cells) / 2
        if split.worst < best.worst or (is_smaller and split.worst < _BEARABLE[d]):
            best = split
    return best


def _facet_count(scaffold: Scaffold) -> tuple[int, ...]:
    return tuple(len(scaffold.curved(k).nodes) for k in range(1, scaffold.drawing.dimension))


def _bad_edges(trial: Trial) -> Integers:
    """The curved edges (n, 2) of the cells that are distorted too much."""
    edges = distinct(edges_of(trial.bad).reshape(-1, 2))
    return edges[locate(edges, trial.fit.scaffold.curved_edges)[0][1] >= 0]
