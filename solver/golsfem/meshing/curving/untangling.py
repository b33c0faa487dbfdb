"""Find a classified mesh whose element maps are close to the identity."""

from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.arrays import Integers
from golsfem.mesh.curved.blending import locate
from golsfem.meshing.curving.carrying import split_and_carry
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, read_classified_mesh
from golsfem.meshing.curving.optimisation import Trial, optimise
from golsfem.meshing.curving.splitting import distinct, edges_of, lengths, with_longest
from golsfem.meshing.remeshing import Remesher
from golsfem.meshing.script_mesh import is_edited

_BEARABLE = {2: 3.0, 3: 6.0}  # distortions that are not worth a mesh much finer
# Each round shrinks the bad edges by this factor, so all rounds can reach a thousandth of them.
_SHRINKAGE = 0.6
_ROUNDS = 14
_SMALLEST_SIZE = 1e-7  # of the domain's extent: about the accuracy with which Gmsh places nodes
_STRUCTURED_SPLITS = {2: 3, 3: 1}  # if folds outlast these, a structured mesh should give way
_DEAR_GROWTH = 3  # a 3D mesh that has grown more may be dearer than the first one with splits
_COMFORT_CELLS = 1500  # cells that a mesh may have, to lessen a bearable distortion
_MOST_ADDED_CELLS = 60_000  # cells that may be added otherwise


def untangle(gmsh: Any, classified: ClassifiedMesh, regions: list[int]) -> Trial:
    """The first classified mesh that is distorted little, or else the best within the budget."""
    d = classified.drawing.dimension
    first_count = len(classified.cells)
    remesher = Remesher(gmsh, classified.drawing)
    # An edited mesh can only be split. A structured one can give way to another, if splits fail.
    has_choice = can_remesh = not is_edited(gmsh.model)
    splits = 0
    first = best = trial = optimise(Trial.of(classified), can_remesh=can_remesh)
    for _ in range(_ROUNDS):
        budget = _COMFORT_CELLS if best.worst < _BEARABLE[d] else first_count + _MOST_ADDED_CELLS
        if not len(trial.bad) or len(classified.cells) > budget:
            break
        bent = trial.fit.classified
        edges = _bad_edges(trial)
        sizes = _SHRINKAGE * lengths(bent, edges)
        if sizes.min() < _SMALLEST_SIZE * classified.extent:
            break
        if can_remesh:
            try:
                remesher.shrink(bent.points[edges].mean(axis=1), sizes)
                finer = read_classified_mesh(classified.drawing, regions)
            except Exception:  # Gmsh raises nothing more specific
                break
            # A script may have fixed the numbers of nodes.
            can_remesh = _curved_counts(finer) != _curved_counts(classified)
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
        classified = replace(finer, numbers=None)
        trial = optimise(Trial.of(classified), can_remesh=has_choice)
        if trial.worst < best.worst or best.worst == np.inf:
            best = trial
    return _best_or_split(best, first, first_count)


def _best_or_split(best: Trial, first: Trial, first_count: int) -> Trial:
    """`best`, or the `first` trial, of `first_count` cells, with split edges if that is better.

    Small sizes spread far from a fillet, say. Then splitting cells may be cheaper after all.
    """
    d = best.fit.classified.drawing.dimension
    best_count = len(best.fit.classified.cells)
    is_dear = d == 3 and best_count > _DEAR_GROWTH * first_count
    may_be_cheaper = is_dear and len(first.bad) < len(first.excess) / 2
    if best.worst >= _BEARABLE[d] or may_be_cheaper:
        split = optimise(first)
        is_smaller = len(split.fit.classified.cells) < best_count / 2
        if split.worst < best.worst or (is_smaller and split.worst < _BEARABLE[d]):
            return split
    return best


def _curved_counts(classified: ClassifiedMesh) -> tuple[int, ...]:
    """The numbers of edges on curved curves and, in 3D, of faces on curved surfaces."""
    return tuple(len(classified.curved(k).nodes) for k in range(1, classified.drawing.dimension))


def _bad_edges(trial: Trial) -> Integers:
    """The curved edges (n, 2) of the cells that are distorted too much."""
    edges = distinct(edges_of(trial.bad).reshape(-1, 2))
    return edges[locate(edges, trial.fit.classified.curved_edges)[0][1] >= 0]
