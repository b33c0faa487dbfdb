"""Split edges, faces or cells of an initial mesh at given points, with no further refinement."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers, find_columns, number_columns
from golsfem.errors import CheckError
from golsfem.mesh.building.ordering import order_corners
from golsfem.mesh.simplicial import Mesh


class Cuts(Protocol):
    """A recipe for a refinement that is no bisection."""

    def of(self, mesh: Mesh) -> Mesh:
        """The refinement of the `mesh`, as a new initial one."""
        ...


class InTurn(NamedTuple):
    """Several `steps`, each on the mesh that the one before has made."""

    steps: Sequence[Cuts]

    def of(self, mesh: Mesh) -> Mesh:
        """The refinement of the `mesh`, as a new initial one."""
        for step in self.steps:
            mesh = step.of(mesh)
        return mesh


class EdgeSplits(NamedTuple):
    """New nodes on the `edges` (2, n) of a mesh, at these `shares` (n,) of their lengths.

    The edges of the highest `priorities` (n,) are split first, or else the longest.
    """

    edges: Integers
    shares: Floats
    priorities: Floats | None = None

    def among(self, chosen: Flags) -> "EdgeSplits":
        """The `chosen` (n,) ones."""
        priorities = None if self.priorities is None else self.priorities[chosen]
        return EdgeSplits(self.edges[:, chosen], self.shares[chosen], priorities)

    def of(self, mesh: Mesh) -> Mesh:
        """The refinement of the `mesh`, as a new initial one."""
        if not ((self.shares > 0) & (self.shares < 1)).all():
            raise CheckError("a new node would lie outside its edge")
        if not len(self.shares):
            return mesh.as_initial()
        weights = np.array([1 - self.shares, self.shares])
        fine = split_in_turn(mesh, self.edges, weights, self.priorities)
        return replace(fine, shape=None, source=None)


def split_in_turn(
    mesh: Mesh, simplices: Integers, weights: Floats, priorities: Floats | None = None
) -> Mesh:
    """A refinement with a node in each of the `simplices` (k, n), by `priorities` or else by size.

    `weights` (k,) or (k, n) are the barycentric coordinates of those nodes. Old nodes keep their
    numbers.
    """
    vertices = mesh.points[simplices]
    offsets = weights.reshape(len(weights), -1, 1) * (vertices - vertices[0])
    if priorities is None:
        priorities = np.ptp(vertices, axis=0).sum(axis=1)
    order = np.argsort(priorities, kind="stable")
    simplices = simplices[:, order]
    positions = (vertices[0] + offsets.sum(axis=0))[order]
    # The copies of a simplex along glued facets count once.
    _, first = number_columns(np.sort(glued(mesh, simplices), axis=0))
    once = np.sort(first)
    simplices = simplices[:, once]
    positions = positions[once]
    while simplices.size:
        matches = _find(glued(mesh, mesh.corners), glued(mesh, simplices))
        held = np.array([found for _, found in matches])
        # A simplex waits for the next round if it shares a cell with one of higher priority.
        waits = np.zeros(simplices.shape[1], dtype=bool)
        waits[held[(held >= 0) & (held < held.max(axis=0))]] = True
        mesh = split_simplices(mesh, simplices[:, ~waits], positions[~waits])
        simplices = simplices[:, waits]
        positions = positions[waits]
    return mesh


def split_simplices(mesh: Mesh, simplices: Integers, positions: Floats) -> Mesh:
    """A refinement with nodes at `positions` (n, d) in `simplices` (k, n) that share no cell.

    Each cell around a simplex gives way to k children. Where facets are glued, the copies of a
    simplex are split too, so that the two sides stay alike.
    """
    replaced = np.zeros(mesh.corners.shape, dtype=bool)
    owners = np.full(mesh.cell_count, -1)
    for chosen, found in _find(glued(mesh, mesh.corners), glued(mesh, simplices)):
        replaced[np.ix_(np.array(chosen), np.flatnonzero(found >= 0))] = True
        owners = np.maximum(owners, found)
    cells = np.flatnonzero(owners >= 0)
    nodes = mesh.corners[:, cells].T[replaced[:, cells].T]
    nodes = np.sort(nodes.reshape(len(cells), -1), axis=1)
    copies, first = number_columns(np.vstack([owners[cells], nodes.T]))
    originals = owners[cells[first]]
    new_nodes = np.full(mesh.cell_count, -1)
    new_nodes[cells] = mesh.node_count + copies
    if mesh.glue is None:
        return _children(mesh, replaced, new_nodes, positions[originals], None)
    ascending = np.sort(simplices, axis=0).T[originals]
    places = _in_copies(mesh.points[ascending], positions[originals], mesh.points[nodes[first]])
    glue = np.append(mesh.glue, mesh.glue[-1] + 1 + originals)
    return _children(mesh, replaced, new_nodes, places, glue)


def _in_copies(vertices: Floats, positions: Floats, copies: Floats) -> Floats:
    """Where (n, d) the `positions` in simplices with these `vertices` (n, k, d) are in `copies`."""
    moves = copies - vertices
    shares = (positions[:, None] - vertices[:, :1]) @ np.linalg.pinv(
        vertices[:, 1:] - vertices[:, :1]
    )
    return positions + moves[:, 0] + (shares @ (moves[:, 1:] - moves[:, :1]))[:, 0]


def glued(mesh: Mesh, nodes: Integers) -> Integers:
    """Numbers for the `nodes` that are equal for the copies of a node along glued facets."""
    return nodes if mesh.glue is None else mesh.glue[nodes]


def _find(corners: Integers, simplices: Integers) -> list[tuple[tuple[int, ...], Integers]]:
    """For each choice of k of the `corners` (d + 1, M), its column (M,) in `simplices`, or -1."""
    table = np.sort(simplices, axis=0)
    is_used = np.isin(corners, table)
    found = []
    for chosen in combinations(range(len(corners)), len(simplices)):
        columns = np.full(corners.shape[1], -1)
        likely = np.flatnonzero(is_used[list(chosen)].all(axis=0))
        nodes = np.sort(corners[np.ix_(np.array(chosen), likely)], axis=0)
        columns[likely] = find_columns(nodes, table)
        found.append((chosen, columns))
    return found


def _children(
    mesh: Mesh, replaced: Flags, new_nodes: Integers, places: Floats, glue: Integers | None
) -> Mesh:
    """Each corner that is `replaced` (d + 1, M) makes a child with the new node (M,) there.

    The new nodes have these `places` (n, d), and all nodes have this `glue`.
    """
    sides, split = np.nonzero(replaced)
    parents = np.concatenate([np.flatnonzero(~replaced.any(axis=0)), split])
    children = np.arange(-len(split), 0)
    corners = mesh.corners[:, parents]
    corners[sides, children] = new_nodes[split]
    # A child keeps the facet opposite its new corner, and pieces of those that hold the new node.
    is_new = replaced[:, split] & (np.arange(len(corners))[:, None] != sides)
    parts = mesh.parts[:, parents]
    parts[:, children] = np.where(is_new, -1, parts[:, children])
    points = np.vstack([mesh.points, places])
    return with_cells(replace(mesh, glue=glue), points, corners, parts, parents)


def with_cells(
    mesh: Mesh, points: Floats, corners: Integers, parts: Integers, parents: Integers
) -> Mesh:
    """A new initial mesh of the `corners` and `parts` (d + 1, m), whose cells lie in `parents`.

    The `mesh` must have the glue of the new `points` already.
    """
    ordered = np.ascontiguousarray(order_corners(points, corners, mesh.glue))
    old_positions = (ordered[:, None] == corners).argmax(axis=1)
    fine = replace(
        mesh,
        points=points,
        corners=ordered,
        tags=np.full(len(parents), mesh.dimension, dtype=np.int8),
        spans=np.moveaxis(points[ordered[1:]] - points[ordered[0]], 1, 2).copy(),
        regions=mesh.regions[parents],
        parts=np.take_along_axis(parts, old_positions, axis=0),
        boundary_groups=tuple(replace(group, inner=None) for group in mesh.boundary_groups),
        **mesh.inherited(parents),
    )
    # The spans now come from rounded points, and no longer from halving.
    rounding = EPSILON * np.abs(points).max(axis=1)[ordered].max(axis=0) * fine.steepness()
    return replace(fine, blur=np.maximum(mesh.blur[parents], rounding)).as_initial()
