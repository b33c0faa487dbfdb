"""Cut geometric layers of thin cells around chosen nodes, and the edges and facets between them.

A cell with the chosen corners s_i and the others r_j is the join of two simplices. Cuts on its
edges s_i r_j slice it into products of those simplices and an interval. Each product is divided
along its monotone paths, with the nodes in one global order, so that neighbours agree. Such a path
spans the volume of its step along an edge times positive numbers, wherever the cuts lie.
"""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns, number_columns
from golsfem.errors import CheckError
from golsfem.mesh.refinement.splits import with_cells
from golsfem.mesh.simplicial import Mesh


class Layers(NamedTuple):
    """So many cuts (N,) on each edge from a node to one that has none, in these `ratios` (N,).

    The cuts lie at ratio, ratio^2, ... of the edge's length from that node.
    """

    counts: Integers
    ratios: Floats

    def of(self, mesh: Mesh, edge_counts=None) -> Mesh:
        """The refinement of the `mesh`, as a new initial one. Old nodes keep their numbers."""
        is_chosen = self.counts > 0
        ends = mesh.edges.nodes
        ends = ends[:, is_chosen[ends[0]] != is_chosen[ends[1]]]
        ends = np.where(is_chosen[ends[0]], ends, ends[::-1])
        counts = self.counts[ends[0]] if edge_counts is None else edge_counts(ends)
        starts = mesh.node_count + np.cumsum(counts) - counts
        edge = np.repeat(np.arange(len(counts)), counts)
        power = mesh.node_count + np.arange(len(edge)) - starts[edge] + 1
        inner, outer = mesh.points[ends[:, edge]]
        points = np.vstack([mesh.points, inner + (self.ratios[ends[0, edge]] ** power)[:, None] * (outer - inner)])
        deepest = int(counts.max())
        # The nodes along each edge, from its outer end inwards.
        steps = np.minimum(np.arange(deepest + 1), counts[:, None])
        chains = np.column_stack([np.where(steps > 0, starts[:, None] + steps - 1, ends[1][:, None]), ends[0]])
        d = mesh.dimension
        key = mesh.corners + mesh.node_count * ~is_chosen[mesh.corners]
        order = np.argsort(key, axis=0)
        corners = np.take_along_axis(mesh.corners, order, axis=0)
        parts = np.take_along_axis(mesh.parts, order, axis=0)
        chosen = is_chosen[corners].sum(axis=0)
        whole = np.flatnonzero((chosen == 0) | (chosen == d + 1))
        all_corners, all_parts, parents = [corners[:, whole]], [parts[:, whole]], [whole]
        for a in range(1, d + 1):
            cells = np.flatnonzero(chosen == a)
            if not len(cells):
                continue
            pairs = np.array(np.broadcast_arrays(corners[:a, None, cells], corners[None, a:, cells]))
            edges = find_columns(pairs.reshape(2, -1), ends).reshape(pairs.shape[1:])
            for path in sorted(set(permutations([0] * (a - 1) + [1] * (d - a) + [2]))):
                i, j, k = np.cumsum(np.vstack([[0, 0, 0], np.eye(3, dtype=int)[list(path)]]), axis=0).T
                for slab in range(deepest + 1):
                    nodes = chains[edges[i, j], (slab + k)[:, None]]
                    kept = np.diff(np.sort(nodes, axis=0), axis=0).all(axis=0)
                    nodes = nodes[:, kept]
                    own = cells[kept]
                    # the parent's corners that each node leans on
                    uses = np.zeros((d + 1, d + 1, len(own)), dtype=bool)
                    for v in range(d + 1):
                        uses[v, i[v]] = nodes[v] != corners[a + j[v], own]
                        uses[v, a + j[v]] = nodes[v] != corners[i[v], own]
                    off = uses.sum(axis=0) - uses == 0
                    all_parts.append(np.where(off, parts[:, own], -1).max(axis=1))
                    all_corners.append(nodes)
                    parents.append(own)
        return replace(with_cells(mesh, points, np.hstack(all_corners), np.hstack(all_parts), np.concatenate(parents)), shape=None, source=None)
