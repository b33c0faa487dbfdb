"""Leave those cells partly straight that have no sound curved form, and widen their gaps."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.blending import Displacements, blend, locate
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import distortions, may_fold, sample_points
from golsfem.mesh.curved.gaps import POCKET_STRAIN
from golsfem.meshing.curving.displacements import Fit, free_displacements

# A cell that is distorted more would have a very poor lower bound of its diffusion.
MOST_DISTORTION = 50
# One that is straightened anyway is brought down to this, since its gap weakens that bound too.
_STRAIGHTENED_DISTORTION = 10
# The shares of a displacement that are tried in turn. The offsets of nodes can be far larger than
# a small cell, so they come last and start gently. A cell without any is always sound.
_SHARES = np.array([1, 0.8, 0.6, 0.4, 0.2, 0])
_SHARES_OF_OFFSETS = np.array([1, 0.99, 0.97, 0.9, 0.7, 0.4, 0])
# What is lost is about a parabola, whose steepest slope is four times its height over its length.
_SAFETY = 4


def straighten_folds(fit: Fit) -> ElementMaps:
    """The fit's element maps, with displacements scaled down until no cell may fold.

    A cell whose full map was unsound gets a gap that is at least so wide that it is a pocket.
    """
    full = fit.element_maps
    nodes = fit.classified.cells[fit.cells]
    parts = [*fit.displacements, *free_displacements(fit.classified, full.degree)]
    stages = [np.zeros(len(part.nodes), dtype=np.intp) for part in parts]
    tables = [_SHARES] * (len(parts) - 1) + [_SHARES_OF_OFFSETS]
    shares: list[Floats] = [np.ones(len(part.nodes)) for part in parts]
    displacements = full.displacements.copy()
    tries = np.zeros(len(nodes), dtype=np.intp)
    is_changed = np.zeros(len(nodes), dtype=bool)
    is_unsound = _is_unsound(full, np.full(len(nodes), MOST_DISTORTION))
    limits = np.where(is_unsound, _STRAIGHTENED_DISTORTION, MOST_DISTORTION)
    failing = np.flatnonzero(is_unsound)
    while len(failing):
        tries[failing] += 1
        is_near = np.zeros(len(nodes), dtype=bool)
        is_near[failing] = True
        for part, stage, table, share in zip(parts, stages, tables, shares, strict=True):
            is_due = tries[failing] >= (len(_SHARES) if part is parts[-1] else 0)
            rows = _held_by(nodes[failing[is_due]], part)
            stage[rows] = np.minimum(stage[rows] + 1, len(table) - 1)
            share[rows] = table[stage[rows]]
            for _, found in locate(nodes, part.nodes[rows]):
                is_near |= found >= 0
        near = np.flatnonzero(is_near)
        scaled = list(map(_scaled, parts, shares))
        displacements[near] = blend(full.degree, nodes[near], scaled)[0][..., : full.dimension]
        is_changed |= is_near
        tried = replace(full, displacements=displacements).take(near)
        failing = near[_is_unsound(tried, limits[near])]

    straightened = replace(full, displacements=displacements)
    changed = np.flatnonzero(is_changed)
    if not len(changed):
        return full
    lost = _lost(fit, parts, shares, nodes[changed])
    steepness = np.linalg.norm(straightened.take(changed).true_gradients, axis=2).sum(axis=1)
    of_a_pocket = is_unsound[changed] * (1 + 1e-9) * POCKET_STRAIN / steepness
    gaps = full.gaps.copy()
    gaps[changed] += np.maximum(_SAFETY * lost, of_a_pocket)
    return replace(straightened, gaps=gaps)


def _scaled(part: Displacements, shares: Floats) -> Displacements:
    return part._replace(factors=part.factors * shares[:, None, None])


def _is_unsound(element_maps: ElementMaps, limits: Integers) -> Flags:
    """Where (C,) a map is distorted beyond its limit, or is not proven to keep its orientation."""
    is_unsound = distortions(element_maps) > limits
    others = np.flatnonzero(~is_unsound)
    is_unsound[others] = may_fold(element_maps.take(others))
    return is_unsound


def _held_by(cells: Integers, part: Displacements) -> Integers:
    """The rows of the `part` whose simplices belong to one of the `cells` (n, d + 1)."""
    rows = np.unique([found for _, found in locate(cells, part.nodes)])
    return rows[rows >= 0]


def _lost(fit: Fit, parts: list[Displacements], shares: list[Floats], cells: Integers) -> Floats:
    """How far (c,) the `cells` (c, d + 1) are from the drawing, with these `shares` of the `parts`.

    The bends, and the offsets of nodes that are on no curved edge, leave the domain as it is.
    """
    *drawn, _, offsets = map(_scaled, parts, (1 - share for share in shares))
    is_drawn = np.isin(offsets.nodes[:, 0], fit.classified.curved_edges)
    degree = fit.element_maps.degree
    lost = blend(degree, cells, [*drawn, offsets.take(np.flatnonzero(is_drawn))])[0]
    values = bernstein.basis(degree, sample_points(fit.element_maps.dimension)).T
    return np.linalg.norm(values @ lost, axis=2).max(axis=1)
