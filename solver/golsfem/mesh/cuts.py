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
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.splits import split_in_turn


class Side(NamedTuple):
    """What a boundary part of a cut mesh is: the region that it bounds, and that beyond it or
    -1."""

    region: int
    beyond: int


def neighbours(mesh: Mesh) -> Integers:
    """The cell (d + 1, M) across each facet of each cell, or -1."""
    cells = np.broadcast_to(np.arange(mesh.cell_count), mesh.corners.shape)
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
        marks.append(np.zeros(across.shape, dtype=bool))
        marks[-1][inner_sides(mesh, group)] = True
    is_cut = np.logical_or.reduce([mesh.parts >= 0, *marks])
    for group in bodies:
        is_cut |= np.isin(mesh.regions, list(group.labels)) != np.isin(beyond, list(group.labels))

    own = np.broadcast_to(mesh.regions, beyond.shape)
    kinds = np.array([x[is_cut] for x in (mesh.parts + 1, own, beyond + 1, *marks)], dtype=np.int64)
    labels, first = number_columns(kinds)
    kinds, parts = kinds[:, first], np.full(beyond.shape, -1, dtype=np.int32)
    parts[is_cut] = labels

    def where(flags: Flags) -> frozenset[int]:
        return frozenset(np.flatnonzero(flags).tolist())

    groups = []
    for group in mesh.boundary_groups:
        is_member = np.isin(kinds[0] - 1, list(group.labels))
        if group in lines:
            is_member |= kinds[3 + lines.index(group)] > 0
            groups.append(replace(group, labels=where(is_member), is_interior=False, inner=None))
        else:
            groups.append(replace(group, labels=where(is_member), inner=None))
    for group in bodies:
        inside, outside = (np.isin(x, list(group.labels)) for x in (kinds[1], kinds[2] - 1))
        is_taken = any(x.number == group.number for x in mesh.boundary_groups)
        groups.append(
            Group(
                str(group),
                None if is_taken else group.number,
                where(outside & ~inside),
                is_surface=True,
            )
        )
    opened = _opened(replace(mesh, parts=parts, boundary_groups=tuple(groups), glue=None))
    _check_cut(mesh, opened, lines)
    sides = [Side(region, other - 1) for region, other in kinds[1:3].T.tolist()]
    return replace(opened, glue=opened.glue if keep_matched else None), sides


def _check_cut(whole: Mesh, opened: Mesh, lines: Sequence[Group]) -> None:
    """Every facet with a part is open, no region has changed its size, and each of the `lines` has
    gained its inner facets twice."""
    is_outer = neighbours(opened) < 0
    if (wrong := (is_outer != (opened.parts >= 0)).any(axis=0)).any():
        raise CheckError(f"a cut has not parted its two sides near {opened.place(wrong.argmax())}")
    tolerance = 1e-9 + 10 * opened.blur.max()
    before, after = (sum_by(mesh.regions, mesh.volumes) for mesh in (whole, opened))
    if not np.allclose(after, before, tolerance, 0):
        raise CheckError("a cut has changed the size of a region")
    for old, new in zip(whole.boundary_groups, opened.boundary_groups, strict=False):
        expected = whole.boundary_areas @ np.isin(whole.boundary.parts, list(old.labels))
        if old in lines:
            sides, cells = map(np.ravel, inner_sides(whole, old))
            expected += np.linalg.norm(whole.scaled_normals(cells, sides), axis=0).sum()
        found = opened.boundary_areas @ np.isin(opened.boundary.parts, list(new.labels))
        if abs(found - expected) > tolerance * expected:
            raise CheckError(f"a cut has changed the size of the group {str(old)!r}")


def _opened(mesh: Mesh) -> Mesh:
    """Give each sector around a node its own copy. Facets with a part separate the sectors.

    An edge or a facet of the cut whose nodes all lie on its rim would stay shared by both sides.
    So it gets a node at its centre first.
    """
    corners_of_a_cell = range(mesh.dimension + 1)
    copies = sectors(mesh, [(i,) for i in corners_of_a_cell])
    for size in range(2, mesh.dimension + 1):
        entities = list(combinations(corners_of_a_cell, size))
        wedges = sectors(mesh, entities).ravel()
        columns = np.array(entities).T
        numbers, first = number_columns(sort_columns(copies[columns].reshape(size, -1)))
        shared = first[np.unique(numbers[wedges != wedges[first[numbers]]])]
        if len(shared):
            nodes = sort_columns(mesh.corners[columns].reshape(size, -1)[:, shared])
            mesh = split_in_turn(mesh, nodes[:, number_columns(nodes)[1]], np.full(size, 1 / size))
            copies = sectors(mesh, [(i,) for i in corners_of_a_cell])
    # Copies follow one another, so both sides of a facet list its nodes in one order.
    corners, first = number_columns(np.array([mesh.corners.ravel(), copies.ravel()]))
    glue = mesh.corners.ravel()[first]
    return replace(
        mesh, points=mesh.points[glue], corners=corners.reshape(copies.shape), glue=glue
    ).as_initial()


def sectors(mesh: Mesh, entities: Sequence[tuple[int, ...]]) -> Integers:
    """Number each cell's `entities` (k, M) alike where open facets join the cells around one."""
    slots = np.arange(len(entities) * mesh.cell_count).reshape(len(entities), -1)
    keys, members = [], []
    for slot, entity in zip(slots, entities, strict=True):
        nodes = sort_columns(mesh.corners[list(entity)])
        for side in set(range(mesh.dimension + 1)) - set(entity):
            is_open = mesh.parts[side] < 0
            keys.append(np.vstack([mesh.facets.of_cells[side], nodes])[:, is_open])
            members.append(slot[is_open])
    (numbers, first), joined = number_columns(np.hstack(keys)), np.concatenate(members)
    links = coo_array(
        (np.ones(len(joined)), (joined, joined[first[numbers]])), shape=(slots.size,) * 2
    )
    return connected_components(links, directed=False)[1].reshape(slots.shape)
