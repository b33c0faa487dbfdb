"""Cut a mesh open along inner facets, so that their two sides become boundary facets."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from golsfem.arrays import Flags, Integers, find_columns, number_columns, sort_columns, sum_by
from golsfem.errors import CheckError
from golsfem.mesh.groups import Group
from golsfem.mesh.refinement.splits import split_in_turn
from golsfem.mesh.simplicial import Mesh

# A cut keeps all sizes to within this share for rounding, plus so many times the cells' blur.
_SIZE_TOLERANCE = 1e-9
_BLUR_FACTOR = 10


class Side(NamedTuple):
    """A boundary part of a cut mesh: the region that it bounds, and the one beyond it or -1."""

    region: int
    beyond: int


def neighbours(mesh: Mesh) -> Integers:
    """The cell (d + 1, M) across each facet of each cell, or -1."""
    cells = np.broadcast_to(np.arange(mesh.cell_count), mesh.corners.shape)
    # Sum each facet's cells, counted from 1. Without its own, a cell is left with the other, or 0.
    totals = np.bincount(mesh.facets.of_cells.ravel(), (cells + 1).ravel()).astype(np.intp)
    return totals[mesh.facets.of_cells] - cells - 2


def inner_sides(mesh: Mesh, group: Group) -> tuple[Integers, Integers]:
    """The local numbers (2, n) of a group's inner facets in their two cells, and those cells."""
    assert group.inner is not None
    numbers = mesh.facets.of_cells
    found = find_columns(group.inner, mesh.facets.nodes)
    sides, cells = np.nonzero(np.isin(numbers, found))
    if found.min() < 0 or len(cells) != 2 * len(np.unique(found)):
        raise CheckError(f"the mesh lacks some inner facets of the group {str(group)!r}")
    order = np.argsort(numbers[sides, cells], kind="stable").reshape(-1, 2).T
    return sides[order], cells[order]


def group_facets(mesh: Mesh, group: Group) -> tuple[Integers, Integers]:
    """A cell (n,) and a local number (n,) for each facet of a group, outer or inner, once."""
    boundary = mesh.boundary
    is_member = np.isin(boundary.parts, list(group.labels))
    cells = boundary.cells[is_member]
    sides = boundary.sides[is_member]
    if group.inner is None:
        return cells, sides
    both_sides, both_cells = inner_sides(mesh, group)
    return np.append(cells, both_cells[0]), np.append(sides, both_sides[0])


def cut(
    mesh: Mesh, lines: Sequence[Group], bodies: Sequence[Group], keep_matched: bool
) -> tuple[Mesh, list[Side]]:
    """Cut along the inner facets of the boundary groups `lines`, and around the regions `bodies`.

    The former become ordinary groups. Each of the latter gets a boundary group of its own name, for
    its surface as seen from outside. With `keep_matched`, the two sides will be refined alike.
    """
    across = neighbours(mesh)
    beyond = np.where(across >= 0, mesh.regions[across], -1)
    marks = []
    for group in lines:
        is_on_line = np.zeros(across.shape, dtype=bool)
        is_on_line[inner_sides(mesh, group)] = True
        marks.append(is_on_line)
    is_cut = np.logical_or.reduce([mesh.parts >= 0, *marks])
    for group in bodies:
        is_cut |= np.isin(mesh.regions, list(group.labels)) != np.isin(beyond, list(group.labels))

    # Facets that agree in all these traits form one new part. Adding 1 makes none negative.
    own = np.broadcast_to(mesh.regions, beyond.shape)
    traits = (mesh.parts + 1, own, beyond + 1, *marks)
    table = np.array([trait[is_cut] for trait in traits], dtype=np.int64)
    labels, first = number_columns(table)
    parts = np.full(beyond.shape, -1, dtype=np.int32)
    parts[is_cut] = labels
    new_parts = _NewParts(
        old_parts=table[0, first] - 1,
        regions=table[1, first],
        beyond=table[2, first] - 1,
        is_on_line=table[3:, first] > 0,
    )

    groups = _groups_after_cut(mesh, lines, bodies, new_parts)
    opened = _opened(replace(mesh, parts=parts, boundary_groups=groups, glue=None))
    _check_cut(mesh, opened, lines)
    pairs = zip(new_parts.regions.tolist(), new_parts.beyond.tolist(), strict=True)
    sides = [Side(region, other) for region, other in pairs]
    return replace(opened, glue=opened.glue if keep_matched else None), sides


class _NewParts(NamedTuple):
    """What the facets in each of the P boundary parts of a cut mesh have in common."""

    old_parts: Integers  # (P,): their part before the cut, or -1 if they were inner facets
    regions: Integers  # (P,)
    beyond: Integers  # (P,): the region on their other side, or -1
    is_on_line: Flags  # (lines, P)


def _groups_after_cut(
    mesh: Mesh, lines: Sequence[Group], bodies: Sequence[Group], parts: _NewParts
) -> tuple[Group, ...]:
    """The mesh's boundary groups in terms of the new `parts`, and then the `bodies`' surfaces."""

    def labels(flags: Flags) -> frozenset[int]:
        return frozenset(np.flatnonzero(flags).tolist())

    groups = []
    for group in mesh.boundary_groups:
        is_member = np.isin(parts.old_parts, list(group.labels))
        if group in lines:
            is_member |= parts.is_on_line[lines.index(group)]
            groups.append(replace(group, labels=labels(is_member), is_interior=False, inner=None))
        else:
            groups.append(replace(group, labels=labels(is_member), inner=None))
    for body in bodies:
        bounds_body = np.isin(parts.regions, list(body.labels))
        faces_body = np.isin(parts.beyond, list(body.labels))
        is_taken = any(group.number == body.number for group in mesh.boundary_groups)
        number = None if is_taken else body.number
        groups.append(Group(str(body), number, labels(faces_body & ~bounds_body), is_surface=True))
    return tuple(groups)


def _check_cut(whole: Mesh, opened: Mesh, lines: Sequence[Group]) -> None:
    """Check that the cut has parted its two sides, and has changed nothing else.

    Exactly the facets with a part have no neighbour, no region has changed its size, and each of
    the `lines` has gained its inner facets twice.
    """
    is_outer = neighbours(opened) < 0
    wrong = (is_outer != (opened.parts >= 0)).any(axis=0)
    if wrong.any():
        raise CheckError(f"a cut has not parted its two sides near {opened.place(wrong.argmax())}")
    tolerance = _SIZE_TOLERANCE + _BLUR_FACTOR * opened.blur.max()
    before = sum_by(whole.regions, whole.volumes)
    after = sum_by(opened.regions, opened.volumes)
    if not np.allclose(after, before, rtol=tolerance, atol=0):
        raise CheckError("a cut has changed the size of a region")
    for old, new in zip(whole.boundary_groups, opened.boundary_groups, strict=False):
        expected = whole.boundary_areas @ np.isin(whole.boundary.parts, list(old.labels))
        if old in lines:
            sides, cells = inner_sides(whole, old)
            normals = whole.scaled_normals(cells.ravel(), sides.ravel())
            expected += np.linalg.norm(normals, axis=0).sum()
        found = opened.boundary_areas @ np.isin(opened.boundary.parts, list(new.labels))
        if abs(found - expected) > tolerance * expected:
            raise CheckError(f"a cut has changed the size of the group {str(old)!r}")


def _opened(mesh: Mesh) -> Mesh:
    """Give each sector around a node its own copy. Facets with a part separate the sectors.

    An edge or a facet of the cut whose nodes all lie on its rim would stay shared by both sides.
    So it gets a node at its centre first.
    """
    corners_of_a_cell = range(mesh.dimension + 1)
    vertices = [(corner,) for corner in corners_of_a_cell]
    copies = sectors(mesh, vertices)
    for size in range(2, mesh.dimension + 1):
        entities = list(combinations(corners_of_a_cell, size))
        wedges = sectors(mesh, entities).ravel()
        columns = np.array(entities).T
        numbers, first = number_columns(sort_columns(copies[columns].reshape(size, -1)))
        # Entities with the same copies of their nodes would be one, though the cut parts them.
        is_parted = wedges != wedges[first[numbers]]
        shared = first[np.unique(numbers[is_parted])]
        if len(shared):
            nodes = sort_columns(mesh.corners[columns].reshape(size, -1)[:, shared])
            distinct = nodes[:, number_columns(nodes)[1]]
            mesh = split_in_turn(mesh, distinct, np.full(size, 1 / size))
            copies = sectors(mesh, vertices)
    # Copies follow one another, so both sides of a facet list its nodes in one order.
    corners, first = number_columns(np.array([mesh.corners.ravel(), copies.ravel()]))
    glue = mesh.corners.ravel()[first]
    opened = replace(
        mesh, points=mesh.points[glue], corners=corners.reshape(copies.shape), glue=glue
    )
    return opened.as_initial()


def sectors(mesh: Mesh, entities: Sequence[tuple[int, ...]]) -> Integers:
    """The sector (k, M) in which each cell lies around each of its k local `entities`.

    Cells around a node, an edge or a facet share a sector if facets without a part join them.
    """
    slots = np.arange(len(entities) * mesh.cell_count).reshape(len(entities), -1)
    keys = []
    members = []
    for slot, entity in zip(slots, entities, strict=True):
        nodes = sort_columns(mesh.corners[list(entity)])
        for side in set(range(mesh.dimension + 1)) - set(entity):
            is_inner = mesh.parts[side] < 0
            keys.append(np.vstack([mesh.facets.of_cells[side], nodes])[:, is_inner])
            members.append(slot[is_inner])
    numbers, first = number_columns(np.hstack(keys))
    joined = np.concatenate(members)
    partners = joined[first[numbers]]
    links = coo_array((np.ones(len(joined)), (joined, partners)), shape=(slots.size, slots.size))
    return connected_components(links, directed=False)[1].reshape(slots.shape)
