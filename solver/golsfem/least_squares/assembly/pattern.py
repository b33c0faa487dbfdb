"""Where the entries of the lowest order's local matrices go in the global one."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Selection, pick
from golsfem.linalg.sparse import index_type
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

# Cells are placed in chunks of this many, which the threads share out.
_CHUNK = 16_384


class _Entry(NamedTuple):
    """An entry of a local matrix, and the `share` of it that goes into the half H."""

    row: int
    column: int
    share: float


def _local_entries(corners: int, steps: range) -> list[_Entry]:
    """The entries that make up H, in the order of their slots. Fluxes come before potentials."""
    entries = []
    for i in range(corners):
        entries.append(_Entry(i, i, 0.5))
        entries += [_Entry(i, corners + j, 1.0) for j in range(corners)]
        for step in steps:
            is_met_twice = 2 * step == corners  # from each of the two facets
            entries.append(_Entry(i, (i + step) % corners, 0.5 if is_met_twice else 1.0))
    entries += [_Entry(corners + i, corners + i, 0.5) for i in range(corners)]
    entries += [_Entry(corners + i, corners + j, 1.0) for i, j in combinations(range(corners), 2)]
    return entries


class Pattern:
    """The sparsity of a half H of the symmetric matrix H + H^T, found without any sorting.

    A facet's row has a fixed width: itself, its own nodes, and for each of its two cells the
    opposite node and the next facets in cyclic order. A node's row has itself and its edges to
    higher nodes. Entry p of the local matrices is `shares[p] * local[rows[p], columns[p]]`.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        corners = mesh.dimension + 1
        fluxes = len(mesh.facets)
        self._steps = range(1, corners // 2 + 1)
        self._width = corners + 2 * (1 + len(self._steps))
        entries = _local_entries(corners, self._steps)
        self.rows = np.array([entry.row for entry in entries])
        self.columns = np.array([entry.column for entry in entries])
        self.shares = np.array([entry.share for entry in entries])

        lower, higher = mesh.edges.nodes
        node_lengths = 1 + np.bincount(lower, minlength=mesh.node_count)
        lengths = np.concatenate([[0], np.full(fluxes, self._width), node_lengths])
        self._starts = np.cumsum(lengths)
        self._edge_slots = fluxes * self._width + lower + np.arange(1, len(lower) + 1)
        # A boundary facet has no second cell. Its spare slots stay on the diagonal, holding zero.
        row_numbers = np.arange(len(lengths) - 1, dtype=index_type(self._starts[-1]))
        self._indices = np.repeat(row_numbers, lengths[1:])
        self._indices[self._edge_slots] = fluxes + higher
        self._facet_rows(self._indices)[:, 1:corners] = fluxes + mesh.facets.nodes.T
        self._slots = np.empty((len(entries), mesh.cell_count), dtype=np.intp)
        parallel_map(self._place, [slice(i, i + _CHUNK) for i in range(0, mesh.cell_count, _CHUNK)])

    def _facet_rows(self, entries: NDArray[Any]) -> NDArray[Any]:
        return entries[: len(self._mesh.facets) * self._width].reshape(-1, self._width)

    def _place(self, cells: Selection) -> None:
        """Find the slot of each local entry of some `cells`, and write the columns of those."""
        mesh = self._mesh
        facets = pick(mesh.facets.of_cells, cells)
        nodes = pick(mesh.corners, cells) + len(mesh.facets)
        corners = len(nodes)
        slots = []
        is_below = nodes[:, None] < nodes
        ranks = is_below.sum(axis=0)
        for i, signs in enumerate(pick(mesh.facets.signs, cells)):
            start = facets[i] * self._width
            side = start + corners + (signs < 0) * (1 + len(self._steps))
            slots.append(start)
            for j in range(corners):
                slots.append(side if j == i else start + 1 + ranks[j] - is_below[i, j])
            slots += [side + step for step in self._steps]
            self._indices[side] = nodes[i]
            for step in self._steps:
                self._indices[side + step] = facets[(i + step) % corners]
        slots.extend(self._starts.take(nodes))
        slots.extend(self._edge_slots.take(pick(mesh.edges.of_cells, cells)))
        for row, values in zip(self._slots, slots, strict=True):
            row[cells] = values

    def assemble(self, entries: Floats, is_coupled: bool) -> csr_array:
        """H, from the entries (P, M) of all local matrices.

        Unless `is_coupled`, fluxes and potentials meet only in the term (tau, grad w).
        """
        data = np.bincount(self._slots.ravel(), entries.ravel(), len(self._indices))
        shape = (len(self._starts) - 1,) * 2
        starts = self._starts.astype(self._indices.dtype)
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
