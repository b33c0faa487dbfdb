"""Cut layers of thin cells around chosen nodes, and around the edges and facets between those.

A cell with the chosen corners s_i and the others r_j is the join of two simplices. Cuts on its
edges s_i r_j slice it into products of those simplices and an interval. Each product is divided
along its monotone paths, with the nodes in one global order, so that neighbours agree. Every such
path spans a simplex of the same orientation, wherever on their edges the cuts lie.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, find_columns, number_columns, sum_by
from golsfem.errors import CheckError
from golsfem.mesh.refinement.splits import glued, with_cells
from golsfem.mesh.simplicial import Mesh

# The children must fill their parent to within this share of it, plus what their blur explains.
_VOLUME_TOLERANCE = 1e-9


def leaving_edges(mesh: Mesh, chosen: Flags) -> Integers:
    """The edges (2, E) that lead from a `chosen` (N,) node to one that is not."""
    ends = mesh.edges.nodes
    ends = ends[:, chosen[ends[0]] != chosen[ends[1]]]
    return np.where(chosen[ends[0]], ends, ends[::-1])


class Layers(NamedTuple):
    """Cuts on the `leaving_edges` of the `chosen` (N,) nodes, at `shares` (L, E) of their lengths.

    A column does not rise, and a share that repeats the one before makes no further cut. Either
    all edges to a node have shares below 1, or they all have 1 throughout and are not cut. The
    copies of an edge along glued facets must have the same shares.
    """

    chosen: Flags
    shares: Floats

    def of(self, mesh: Mesh) -> Mesh:
        """The refinement of the `mesh`, as a new initial one. Old nodes keep their numbers."""
        ends = leaving_edges(mesh, self.chosen)
        points, glue, chains = self._new_nodes(mesh, ends)
        order = np.argsort(mesh.corners + mesh.node_count * ~self.chosen[mesh.corners], axis=0)
        corners = np.take_along_axis(mesh.corners, order, axis=0)
        parts = np.take_along_axis(mesh.parts, order, axis=0)
        counts = self.chosen[corners].sum(axis=0)
        whole = np.flatnonzero(counts % len(corners) == 0)
        pieces = [(corners[:, whole], parts[:, whole], whole)]
        for count in range(1, len(corners)):
            cells = np.flatnonzero(counts == count)
            pairs = np.broadcast_arrays(corners[:count, None, cells], corners[count:, cells])
            edges = find_columns(np.reshape(pairs, (2, -1)), ends).reshape(pairs[0].shape)
            for nodes, holders, parents in _slices(chains[:, edges]):
                own = cells[parents]
                pieces.append((nodes, np.where(holders, parts[:, own], -1).max(axis=1), own))
        fine_corners, fine_parts, all_parents = map(np.hstack, zip(*pieces, strict=True))
        fine = with_cells(replace(mesh, glue=glue), points, fine_corners, fine_parts, all_parents)
        allowed = sum_by(all_parents, fine.volumes * (_VOLUME_TOLERANCE + len(corners) * fine.blur))
        if not (np.abs(sum_by(all_parents, fine.volumes) - mesh.volumes) <= allowed).all():
            raise CheckError("the layers do not fill their cells")
        return replace(fine, shape=None, source=None)

    def _new_nodes(self, mesh: Mesh, ends: Integers) -> tuple[Floats, Integers | None, Integers]:
        """All points with their glue, and the nodes (L + 2, E) on each edge, from its far end."""
        shares = self.shares
        originals, first = number_columns(glued(mesh, ends))
        falls = -np.diff(shares, axis=0, prepend=1)
        is_active = sum_by(ends[1], 1 - shares[-1])[ends[1]] > 0
        copies = np.flatnonzero(np.diff(glued(mesh, np.arange(mesh.node_count))) == 0)
        conditions = (
            (shares > 0) & (falls >= 0),
            (shares < 1) == is_active,
            shares == shares[:, first[originals]],
            self.chosen[copies] == self.chosen[copies + 1],
        )
        if not all(condition.all() for condition in conditions):
            raise CheckError("the layers of two cells would not match")
        layers, edges = np.nonzero(falls)
        new_glue, _ = number_columns(np.array([originals[edges], layers]))
        order = np.argsort(new_glue, kind="stable")
        layers = layers[order]
        edges = edges[order]
        near, far = mesh.points[ends[:, edges]]
        points = np.vstack([mesh.points, near + shares[layers, edges, None] * (far - near)])
        cuts = np.zeros(shares.shape, dtype=np.intp)
        cuts[layers, edges] = np.arange(mesh.node_count, len(points))
        # The numbers ascend along an edge, so this repeats the last node where there is no cut.
        chains = np.vstack([np.maximum.accumulate(np.vstack([ends[1], cuts])), ends[0]])
        if mesh.glue is None:
            return points, None, chains
        return points, np.append(mesh.glue, mesh.glue[-1] + 1 + new_glue[order]), chains


def _slices(chains: Integers) -> Iterator[tuple[Integers, Flags, Integers]]:
    """The children of m cells, whose a by b edges have the nodes `chains` (L + 2, a, b, m).

    Each batch has the corners (d + 1, n) of its children, flags (d + 1, d + 1, n) for the facet of
    the parent that holds each of their facets, and the parents (n,).
    """
    chosen, others = chains.shape[1:3]
    directions = [0] * (chosen - 1) + [1] * (others - 1) + [2]
    corners = np.arange(chosen + others)
    for path in sorted(set(permutations(directions))):
        i, j, k = np.cumsum([[0, 0, 0], *np.eye(3, dtype=np.intp)[list(path)]], axis=0).T
        # By corner of the child, by slice, and by parent.
        nodes = chains[k[:, None] + np.arange(len(chains) - 1), i[:, None], j[:, None]]
        slices, parents = np.nonzero(np.diff(np.sort(nodes, axis=0), axis=0).all(axis=0))
        nodes = nodes[:, slices, parents]
        # Whether a corner of the child has a share of a corner of its parent.
        leans = np.zeros((len(corners), *nodes.shape), dtype=bool)
        leans[corners, i] = nodes != chains[0, i, j][:, parents]
        leans[corners, chosen + j] = nodes != chains[-1, i, j][:, parents]
        yield nodes, leans.sum(axis=0) == leans, parents
