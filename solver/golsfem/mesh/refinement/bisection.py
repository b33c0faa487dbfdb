"""Conforming bisection by Maubach's rule, which is newest-vertex bisection for triangles."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, number_columns
from golsfem.mesh.simplicial import Forest, Mesh
from golsfem.parallel import both, parallel_map

# An edge's key holds its lower node above these bits, and its higher node in them.
_NODE_BITS = 32
# Paths with fewer bits than this have so few codes that counting them beats sorting.
_SHORT_PATH_BITS = 12


@dataclass(frozen=True)
class Refinement:
    """A fine mesh of M cells, and where each lies in the coarse one.

    `layouts[shapes[c], i]` holds the barycentric coordinates of corner i of fine cell c in its
    parent. A few dozen layouts serve any mesh.
    """

    coarse: Mesh
    fine: Mesh
    parents: Integers  # (M,)
    shapes: Integers  # (M,)
    layouts: Floats  # (S, d + 1, d + 1)
    node_numbers: Integers  # the fine number of each coarse node


@lru_cache(maxsize=20_000)
def child_layout(dimension: int, tag: int, path: int) -> Floats:
    """Barycentric corners of a descendant. The bits of `path` after the first choose the children.

    With z the midpoint of x_0 x_k and k the tag, the children are (x_0 .. x_k-1, z, x_k+1 ..) and
    (x_1 .. x_k, z, x_k+1 ..). Both get the tag k - 1, or d after 1.
    """
    if path == 1:
        return np.eye(dimension + 1)
    corners = child_layout(dimension, tag, path >> 1)
    last = (tag - path.bit_length() + 1) % dimension + 1
    kept = corners[1 : last + 1] if path & 1 else corners[:last]
    return np.vstack([kept, (corners[0] + corners[last]) / 2, corners[last + 1 :]])


def containing_facets(layouts: Floats, tolerance: float = 0.0) -> Integers:
    """For each facet of each layout (S, d + 1), the parent's facet that holds it, or -1."""
    off = np.abs(layouts) > tolerance
    inside = off.sum(axis=1, keepdims=True) - off == 0
    return np.where(inside.any(axis=2), inside.argmax(axis=2), -1)


def _edge_keys(first: Integers, second: Integers) -> Integers:
    return (np.minimum(first, second) << _NODE_BITS) | np.maximum(first, second)


def _edge_ends(keys: Integers) -> Integers:
    """The nodes (2, n) of the edges with these `keys` (n,)."""
    return np.array([keys >> _NODE_BITS, keys & (2**_NODE_BITS - 1)])


class _Midpoints:
    """The edges split so far, sorted by key, and the nodes that split them."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self.keys = np.array([np.iinfo(np.int64).max])  # a sentinel keeps searches in range
        self.nodes = np.array([-1])

    def contains(self, keys: Integers) -> Flags:
        return self.keys[np.searchsorted(self.keys, keys)] == keys

    def split(self, keys: Integers) -> tuple[Integers, Integers]:
        """The midpoint of each edge, and the end nodes (2, n) of the edges that are newly split."""
        inverse, first = number_columns(_edge_ends(keys))
        distinct = keys[first]
        fresh = distinct[~self.contains(distinct)]
        ends = _edge_ends(fresh)
        slots = np.searchsorted(self.keys, fresh)
        self.keys = np.insert(self.keys, slots, fresh)
        self.nodes = np.insert(self.nodes, slots, len(self.points) + np.arange(len(fresh)))
        self.points = np.vstack([self.points, self.points.take(ends, axis=0).sum(axis=0) / 2])
        return self.nodes[np.searchsorted(self.keys, distinct)][inverse], ends


class _Leaves:
    """The cells during refinement: one column each, holding the corners and the rows below."""

    TAG = -4
    PARENT = -3  # the cell of the coarse mesh
    PATH = -2  # from there, as `child_layout` takes it
    NODE = -1  # in the `Forest`

    def __init__(self, mesh: Mesh) -> None:
        self.dimension = mesh.dimension
        self.count = mesh.cell_count
        self.table = np.empty((mesh.dimension + 5, 2 * self.count), dtype=np.int64)
        start = [*mesh.corners, mesh.tags, np.arange(self.count), 1, mesh.forest.leaves]
        for row, values in zip(self.table, start, strict=True):
            row[: self.count] = values
        self.midpoints = _Midpoints(mesh.points)
        # Where facets are glued, an edge hangs once its twin is split. So those are tracked as one.
        self.glue = mesh.glue
        self.glued = self.midpoints
        if mesh.glue is not None:
            self.glued = _Midpoints(np.zeros((mesh.glue[-1] + 1, 1)))
        self.tree_size = mesh.forest.size
        self.rounds = list(mesh.forest.rounds)

    def bisect(self, chosen: Integers) -> tuple[Integers, Integers]:
        """Replace cells by their children. Returns those, and the cells with a hanging node."""
        old = self.table.take(chosen, axis=1)
        count = len(chosen)
        tags = old[self.TAG]
        columns = np.arange(count)
        self.rounds.append((old[self.NODE].astype(np.int32), tags.astype(np.int8)))
        middles, ends = self.midpoints.split(_edge_keys(old[0], old[tags, columns]))
        if self.glue is not None:
            keys = _edge_keys(self.glue[old[0]], self.glue[old[tags, columns]])
            originals, ends = self.glued.split(keys)
            self.glue = np.resize(self.glue, len(self.midpoints.points))
            self.glue[middles] = originals
        first = old.copy()
        second = old.copy()
        for corner in range(self.dimension):
            second[corner] = np.where(corner < tags, old[corner + 1], old[corner])
        for which, child in enumerate((first, second)):
            child[tags, columns] = middles
            child[self.TAG] = np.where(tags == 1, self.dimension, tags - 1)
            child[self.PATH] = 2 * old[self.PATH] + which
            child[self.NODE] = self.tree_size + which * count + columns
        if self.count + count > self.table.shape[1]:
            self.table = np.hstack([self.table, np.empty_like(self.table)])
        for row, values in zip(self.table, first, strict=True):
            row[chosen] = values
        self.table[:, self.count : self.count + count] = second
        children = np.concatenate([chosen, self.count + columns])
        self.count += count
        self.tree_size += 2 * count
        return children, self._hanging(children, ends)

    def _hanging(self, children: Integers, ends: Integers) -> Integers:
        """The cells with a split edge: among the `children`, and those with two of the `ends`."""
        corners = self.table[: self.dimension + 1, : self.count]
        corners = corners if self.glue is None else self.glue[corners]
        touched = np.zeros(len(self.glued.points), dtype=np.int8)
        touched[ends] = 1
        suspect = np.add.reduce([touched.take(row) for row in corners], dtype=np.int8) >= 2
        suspect[children] = True
        suspects = np.flatnonzero(suspect)
        hanging = np.zeros(len(suspects), dtype=bool)
        for first, second in combinations([row.take(suspects) for row in corners], 2):
            hanging |= self.glued.contains(_edge_keys(first, second))
        return suspects[hanging]


def refine(
    mesh: Mesh, marked: Flags, generations: int = 1, towards: Integers | None = None
) -> Refinement:
    """Bisect the `marked` (M,) cells `generations` times, and others as conformity demands.

    `towards` (N,) asks for further generations among the descendants that touch each node.
    """
    leaves = _Leaves(mesh)
    pending = np.flatnonzero(marked)
    depths = None if towards is None or towards.max() <= 1 else np.append(towards, 0)
    while len(pending):
        children, pending = leaves.bisect(pending)
        if generations > 1 or depths is not None:
            table = leaves.table.take(children, axis=1)
            corners = table[: mesh.dimension + 1]
            paths = table[leaves.PATH]
            wanted = generations * marked[table[leaves.PARENT]]
            if depths is not None:
                wanted = np.maximum(wanted, depths.take(corners, mode="clip").max(axis=0))
            pending = np.union1d(pending, children[paths < 2**wanted])
    return _collect(mesh, leaves)


def refine_uniformly(mesh: Mesh) -> Refinement:
    """Bisect every cell d times, which halves the mesh size."""
    return refine(mesh, np.ones(mesh.cell_count, dtype=bool), mesh.dimension)


def _node_order(leaves: _Leaves, corners: list[Integers]) -> Integers:
    """The nodes in the order of their last cells, or of their glue if there are glued facets."""
    if leaves.glue is not None:
        return np.argsort(leaves.glue, kind="stable")
    last_cell = np.zeros(len(leaves.midpoints.points), dtype=np.int64)
    for corner, row in enumerate(corners):
        np.maximum.at(last_cell, row, np.arange(len(row)) * len(corners) + corner)
    return np.argsort(last_cell, kind="stable")


def _fine_parts(mesh: Mesh, parents: Integers, shapes: Integers, layouts: Floats) -> Integers:
    """The part (d + 1, M) of the parent's facet that holds each fine facet, or -1."""
    parts = np.full((mesh.dimension + 1, len(parents)), -1, dtype=np.int32)
    outer = np.flatnonzero((mesh.parts.max(axis=0) >= 0)[parents])
    holders = containing_facets(layouts)[shapes[outer]].T
    parts[:, outer] = np.where(holders >= 0, mesh.parts[holders, parents[outer]], -1)
    return parts


def _collect(mesh: Mesh, leaves: _Leaves) -> Refinement:
    """Build the fine mesh, with cells in tree order and nodes to match, for the caches' sake."""
    dimension = mesh.dimension
    table = leaves.table[:, : leaves.count]
    paths = table[leaves.PATH]
    depths = np.frexp(paths)[1].astype(np.int64)
    deepest = int(depths.max())
    positions = (table[leaves.PARENT] << deepest) | (paths << (deepest - depths))
    order = np.argsort(positions, kind="stable")
    *corners, tags, parents, paths, tree_nodes = parallel_map(lambda row: row.take(order), table)

    # A cell's layout depends only on its path and on its parent's tag.
    codes = paths * (dimension + 1) + mesh.tags[parents]
    used = np.flatnonzero(np.bincount(codes)) if deepest < _SHORT_PATH_BITS else np.unique(codes)
    shapes = np.searchsorted(used, codes)
    kinds = [divmod(code, dimension + 1) for code in used.tolist()]
    layouts = np.array([child_layout(dimension, tag, path) for path, tag in kinds])

    def nodes() -> tuple[Integers, Integers, Integers]:
        """The order of the nodes, the new number of each, and the corners in those numbers."""
        in_order = _node_order(leaves, corners)
        numbers = np.empty_like(in_order)
        numbers[in_order] = np.arange(len(in_order))
        return in_order, numbers, np.array([numbers.take(row) for row in corners])

    def geometry() -> tuple[Floats, Integers]:
        maps = np.moveaxis(layouts[:, 1:, 1:] - layouts[:, :1, 1:], 0, -1).take(shapes, axis=-1)
        spans = np.einsum("ijm,jkm->ikm", maps, mesh.spans.take(parents, axis=-1))
        return spans, _fine_parts(mesh, parents, shapes, layouts)

    (node_order, new_numbers, fine_corners), (spans, parts) = both(nodes, geometry)
    forest = Forest(mesh.forest.roots[parents], tree_nodes, leaves.tree_size, tuple(leaves.rounds))
    fine = replace(
        mesh,
        points=leaves.midpoints.points.take(node_order, axis=0),
        corners=fine_corners,
        tags=tags.astype(np.int8),
        spans=spans,
        regions=mesh.regions[parents],
        blur=mesh.blur[parents],
        shape=None,
        source=None,
        glue=None if leaves.glue is None else leaves.glue[node_order],
        boundary_groups=tuple(replace(group, inner=None) for group in mesh.boundary_groups),
        parts=parts,
        forest=forest,
        **mesh.inherited(parents),
    )
    return Refinement(mesh, fine, parents, shapes, layouts, new_numbers[: mesh.node_count])
