"""Make a given point a node of an initial mesh, without any thin cells."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.splits import split_simplices
from golsfem.mesh.search.locate import barycentric
from golsfem.mesh.simplicial import Mesh

# A point this close to a node, an edge or a facet, over the size of the domain, is on it.
_ON = 1e-11
# So is one within this much of the largest coordinate, which rounding alone can explain.
_RELATIVE_NOISE = 16 * EPSILON
# But a barycentric coordinate this large is never taken for zero, however small the cell.
_LARGEST_SNAPPED = 0.01
# Cells are split at a point only if it is this far inside what holds it.
CENTRED = {2: 0.12, 3: 0.08}


def reach(mesh: Mesh) -> float:
    """How far a point may be moved, to lie on a facet."""
    return _ON * mesh.extent + _RELATIVE_NOISE * float(np.abs(mesh.points).max())


def holding(mesh: Mesh, point: Floats, tolerances: Floats | None = None) -> tuple[Integers, Floats]:
    """The cells (n,) that hold `point` (d,), and its barycentric coordinates (d + 1, n) there.

    Those are exactly zero where it lies on a facet, to within `reach` plus that facet's
    `tolerances` (d + 1, M).
    """
    margins = reach(mesh) + (np.zeros(mesh.corners.shape) if tolerances is None else tolerances)
    vertices = mesh.cell_vertices()
    below_box = vertices.min(axis=1) - point[:, None]
    above_box = point[:, None] - vertices.max(axis=1)
    beyond = np.maximum(below_box, above_box)
    cells = np.flatnonzero(beyond.max(axis=0) <= margins.max(axis=0))
    coordinates = barycentric(mesh, cells, np.repeat(point[:, None], len(cells), axis=1))
    heights = coordinates / np.linalg.norm(mesh.gradients(cells), axis=1)
    coordinates[(heights <= margins[:, cells]) & (coordinates < _LARGEST_SNAPPED)] = 0
    inside = (heights >= -margins[:, cells]).all(axis=0)
    return cells[inside], (coordinates / coordinates.sum(axis=0))[:, inside]


def insert(mesh: Mesh, point: Floats, near: Floats | None = None) -> tuple[Mesh, Floats]:
    """A refinement with a node at `point`, which must lie in the mesh, and that node's position.

    It may differ from `point` by a hair, which then counts in the blur of the cells there. On a
    cut, it is inserted on the side of the point `near`.
    """
    while True:
        cells, coordinates = holding(mesh, point)
        if near is not None:
            towards = np.einsum("kdn,d->kn", mesh.gradients(cells), near - point)
            best = [np.where(coordinates > 0, np.inf, towards).min(axis=0).argmax()]
            cells = cells[best]
            coordinates = coordinates[:, best]
        # A point that is on two facets, by a hair each, is on what they share.
        tightest = np.count_nonzero(coordinates, axis=0).argmin()
        weights = coordinates[:, tightest]
        nodes = mesh.corners[:, cells[tightest]]
        nodes = nodes[weights > 0]
        weights = weights[weights > 0]
        if weights.min() >= CENTRED[mesh.dimension]:
            break
        mesh = refine(mesh, np.isin(np.arange(mesh.cell_count), cells)).fine
    position = mesh.points[nodes[0]] + weights @ (mesh.points[nodes] - mesh.points[nodes[0]])
    around = np.isin(mesh.corners, nodes).sum(axis=0) == len(nodes)
    shift = np.linalg.norm(position - point)
    blur = mesh.blur + around * shift * mesh.steepness() / weights.min()
    mesh = replace(mesh, blur=blur).as_initial()
    if len(nodes) > 1:
        mesh = split_simplices(mesh, nodes[:, None], position[None])
    return mesh, position
