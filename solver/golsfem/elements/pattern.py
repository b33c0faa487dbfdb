"""Where the entries of the lowest order's local matrices go in the global one."""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Selection, pick
from golsfem.elements.lowest import index_type
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

_CHUNK = 16_384


class Pattern:
    """The sparsity of a half H of the symmetric matrix H + H^T, found without any sorting.

    A facet's row has a fixed width: itself, its own nodes, and for each of its two cells the
    opposite node and the next facets in cyclic order. A node's row has itself and its edges to
    higher nodes. Entry p of the local matrices is `shares[p] * local[rows[p], columns[p]]`.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, corners, fluxes = mesh, mesh.dimension + 1, len(mesh.facets)
        self._steps = range(1, corners // 2 + 1)
        self._width = corners + 2 * (1 + len(self._steps))
        pairs = []
        for i in range(corners):
            pairs += [(i, i, 0.5), *((i, corners + j, 1.0) for j in range(corners))]
            pairs += [(i, (i + s) % corners, 0.5 if 2 * s == corners else 1.0) for s in self._steps]
        pairs += [(corners + i, corners + i, 0.5) for i in range(corners)]
        pairs += [(corners + i, corners + j, 1.0) for i, j in combinations(range(corners), 2)]
        self.rows, self.columns, self.shares = map(np.array, zip(*pairs, strict=True))

        lower, higher = mesh.edges.nodes
        lengths = np.concatenate(
            [[0], np.full(fluxes, self._width), 1 + np.bincount(lower, minlength=mesh.node_count)]
        )
        self._starts = np.cumsum(lengths)
        self._edge_slots = fluxes * self._width + lower + np.arange(1, len(lower) + 1)
        # A boundary facet has no second cell. Its spare slots stay on the diagonal, holding zero.
        self._indices = np.repeat(
            np.arange(len(lengths) - 1, dtype=index_type(self._starts[-1])), lengths[1:]
        )
        self._indices[self._edge_slots] = fluxes + higher
        self._facet_rows(self._indices)[:, 1:corners] = fluxes + mesh.facets.nodes.T
        self._slots = np.empty((len(pairs), mesh.cell_count), dtype=np.intp)
        parallel_map(self._place, [slice(i, i + _CHUNK) for i in range(0, mesh.cell_count, _CHUNK)])

    def _facet_rows(self, entries: NDArray[Any]) -> NDArray[Any]:
        return entries[: len(self._mesh.facets) * self._width].reshape(-1, self._width)

    def _place(self, cells: Selection) -> None:
        mesh = self._mesh
        facets, nodes = (
            pick(mesh.facets.of_cells, cells),
            pick(mesh.corners, cells) + len(mesh.facets),
        )
        corners, slots = len(nodes), []
        is_below = nodes[:, None] < nodes
        ranks = is_below.sum(axis=0)
        for i, signs in enumerate(pick(mesh.facets.signs, cells)):
            start = facets[i] * self._width
            side = start + corners + (signs < 0) * (1 + len(self._steps))
            slots += [
                start,
                *(
                    side if j == i else start + 1 + ranks[j] - is_below[i, j]
                    for j in range(corners)
                ),
            ]
            slots += [side + step for step in self._steps]
            self._indices[side] = nodes[i]
            for step in self._steps:
                self._indices[side + step] = facets[(i + step) % corners]
        slots += [
            *self._starts.take(nodes),
            *self._edge_slots.take(pick(mesh.edges.of_cells, cells)),
        ]
        for row, values in zip(self._slots, slots, strict=True):
            row[cells] = values

    def assemble(self, entries: Floats, is_coupled: bool) -> csr_array:
        """H, from the entries (P, M) of all local matrices.

        Unless `is_coupled`, fluxes and potentials meet only in the term (tau, grad w).
        """
        data = np.bincount(self._slots.ravel(), entries.ravel(), len(self._indices))
        shape, starts = (len(self._starts) - 1,) * 2, self._starts.astype(self._indices.dtype)
        if is_coupled:
            return csr_array((data, self._indices, starts), shape=shape)
        # (phi, grad lambda) = -(div phi, lambda) cancels between an inner facet's two cells.
        mesh = self._mesh
        own = self._facet_rows(data)[:, 1 : mesh.dimension + 1]
        kept = own[mesh.boundary.facets]
        own[:] = 0
        own[mesh.boundary.facets] = kept
        matrix = csr_array((data, self._indices.copy(), starts), shape=shape)
        matrix.eliminate_zeros()
        return matrix
