"""Make a given point a node of an initial mesh, without any thin cells."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.mesh.bisection import refine
from golsfem.mesh.locate import barycentric
from golsfem.mesh.ordering import order_corners
from golsfem.mesh.simplicial import Mesh

# A point this close to a node, an edge or a facet, over the size of the domain, is on it.
_ON = 1e-11
# Cells are split at a point only if it is this far inside what holds it.
_CENTRED = {2: 0.12, 3: 0.08}


def reach(mesh: Mesh) -> float:
    """How far a point may be moved, to lie on a facet."""
    return _ON * mesh.extent + 16 * EPSILON * float(np.abs(mesh.points).max())


def holding(mesh: Mesh, point: Floats, slack: float = 0.0) -> tuple[Integers, Floats]:
    """The cells (n,) that hold `point` (d,) to within `slack`, and its coordinates (d + 1, n)
    there.

    Those are exactly zero where it lies on a facet.
    """
    margin, vertices = reach(mesh) + slack, mesh.cell_vertices()
    is_near = (vertices.min(axis=1) - margin <= point[:, None]) & (
        point[:, None] <= vertices.max(axis=1) + margin
    )
    cells = np.flatnonzero(is_near.all(axis=0))
    coordinates = barycentric(mesh, cells, np.repeat(point[:, None], len(cells), axis=1))
    heights = coordinates / np.linalg.norm(mesh.gradients(cells), axis=1)
    coordinates[(heights <= margin) & (coordinates < 0.01)] = 0
    inside = heights.min(axis=0) >= -margin
    return cells[inside], (coordinates / coordinates.sum(axis=0))[:, inside]


def insert(
    mesh: Mesh, point: Floats, slack: float = 0.0, near: Floats | None = None
) -> tuple[Mesh, Floats]:
    """A refinement with a node at `point`, which must lie in the mesh, and that node's position.

    It may differ from `point` by a hair, which then counts in the blur of the cells there. On a
    cut, it is inserted on the side of the point `near`.
    """
    while True:
        cells, coordinates = holding(mesh, point, slack)
        if near is not None:
            towards = np.einsum("kdn,d->kn", mesh.gradients(cells), near - point)
            best = [np.where(coordinates > 0, np.inf, towards).min(axis=0).argmax()]
            cells, coordinates = cells[best], coordinates[:, best]
        # A point that is on two facets, by a hair each, is on what they share.
        tightest = np.count_nonzero(coordinates, axis=0).argmin()
        weights, nodes = coordinates[:, tightest], mesh.corners[:, cells[tightest]]
        weights, nodes = weights[weights > 0], nodes[weights > 0]
        if weights.min() >= _CENTRED[mesh.dimension]:
            break
        mesh = refine(mesh, np.isin(np.arange(mesh.cell_count), cells)).fine
    position = mesh.points[nodes[0]] + weights @ (mesh.points[nodes] - mesh.points[nodes[0]])
    is_member = np.isin(mesh.corners, nodes)
    around = is_member.sum(axis=0) == len(nodes)
    blur = mesh.blur + around * np.linalg.norm(position - point) * mesh.steepness() / weights.min()
    mesh = replace(mesh, blur=blur).as_initial()
    return (mesh if len(nodes) == 1 else _split(mesh, is_member & around, position)), position


def split_edge(mesh: Mesh, nodes: Integers, share: float) -> Mesh:
    """A refinement with a node at this `share` of the way between two `nodes`."""
    is_member, (start, end) = np.isin(mesh.corners, nodes), mesh.points[nodes]
    return _split(mesh, is_member & (is_member.sum(axis=0) == 2), start + share * (end - start))


def _split(mesh: Mesh, replaced: np.ndarray, position: Floats) -> Mesh:
    """Each cell with corners that are `replaced` (d + 1, M) gives way to one child for each."""
    sides, split = np.nonzero(replaced)
    parents = np.concatenate([np.flatnonzero(~replaced.any(axis=0)), split])
    corners, parts, children = (
        mesh.corners[:, parents],
        mesh.parts[:, parents],
        np.arange(-len(split), 0),
    )
    # A child keeps the facet opposite its new corner, and pieces of those that hold the new node.
    is_new = replaced[:, split] & (np.arange(len(corners))[:, None] != sides)
    corners[sides, children], parts[:, children] = (
        mesh.node_count,
        np.where(is_new, -1, parts[:, children]),
    )

    points = np.vstack([mesh.points, position])
    ordered = np.ascontiguousarray(order_corners(points, corners))
    return replace(
        mesh,
        points=points,
        corners=ordered,
        tags=np.full(len(parents), mesh.dimension, dtype=np.int8),
        spans=np.moveaxis(points[ordered[1:]] - points[ordered[0]], 1, 2).copy(),
        regions=mesh.regions[parents],
        parts=np.take_along_axis(parts, (ordered[:, None] == corners).argmax(axis=1), axis=0),
        blur=mesh.blur[parents],
        charts=None if mesh.charts is None else mesh.charts[parents],
        glue=None if mesh.glue is None else np.append(mesh.glue, mesh.glue[-1] + 1),
    ).as_initial()
