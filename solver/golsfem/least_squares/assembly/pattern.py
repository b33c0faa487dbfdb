"""Where the entries of the lowest order's local matrices go in the global one."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers, Selection, pick, sum_by
from golsfem.least_squares.multigrid.operators import curl
from golsfem.linalg.sparse import index_type
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

# Cells are placed in chunks of this many, which the threads share out.
_CHUNK = 16_384


class Pattern:
    """The sparsity of a half H of the symmetric matrix H + H^T, found without any sorting.

    A facet's row has a fixed width: itself, its own nodes, and for each of its two cells the
    opposite node and the next facets in cyclic order. A node's row has itself and its edges to
    higher nodes.

    Unless it `is_coupled`, fluxes and potentials meet only in the term (tau, grad w). That cancels
    between an inner facet and its own nodes, which then get no slots. A boundary facet's take those
    of the cell that it lacks.
    """

    def __init__(self, mesh: Mesh, is_coupled: bool) -> None:
        self.mesh = mesh
        self.is_coupled = is_coupled
        d = mesh.dimension
        fluxes = len(mesh.facets)
        self.steps = range(1, (d + 1) // 2 + 1)
        self.first_side = 1 + d * is_coupled
        self.width = self.first_side + 2 * d
        self.own_nodes = slice(1, 1 + d) if is_coupled else slice(-d, None)

        lower, higher = mesh.edges.nodes
        node_lengths = 1 + np.bincount(lower, minlength=mesh.node_count)
        index = index_type(fluxes * self.width + mesh.node_count + len(lower))
        lengths = np.concatenate([[0], np.full(fluxes, self.width), node_lengths], dtype=index)
        self.starts = np.cumsum(lengths, dtype=index)
        # A boundary facet has no second cell. Its spare slots stay on the diagonal, holding zero.
        self.indices = np.repeat(np.arange(len(lengths) - 1, dtype=index), lengths[1:])
        self.indices[self.edge_slots()] = fluxes + higher
        with_own = slice(None) if is_coupled else mesh.boundary.facets
        self.facet_rows(self.indices)[with_own, self.own_nodes] = (
            fluxes + mesh.facets.nodes[:, with_own].T
        )
        parallel_map(self._place, [slice(i, i + _CHUNK) for i in range(0, mesh.cell_count, _CHUNK)])

    @cached_property
    def curls(self) -> csr_array:
        """The mesh's discrete curl, which the smoothers of all its matrices share."""
        return curl(self.mesh)

    def facet_rows(self, entries: NDArray[Any]) -> NDArray[Any]:
        """A view (F, width) of the facets' part of all `entries`."""
        return entries[: len(self.mesh.facets) * self.width].reshape(-1, self.width)

    def edge_slots(self) -> Integers:
        """The slot (E,) of each edge."""
        lower = self.mesh.edges.nodes[0]
        return len(self.mesh.facets) * self.width + lower + np.arange(1, len(lower) + 1)

    def side_slots(self, cells: Selection) -> Integers:
        """For each facet (d + 1, m) of some `cells`, the first of the slots that the cell has."""
        facets = self.mesh.facets
        is_second = pick(facets.signs, cells) < 0
        return (
            pick(facets.of_cells, cells) * self.width
            + self.first_side
            + is_second * self.mesh.dimension
        )

    def _place(self, cells: Selection) -> None:
        """Write the columns of the slots that belong to some `cells`."""
        mesh = self.mesh
        facets = pick(mesh.facets.of_cells, cells)
        slots = self.side_slots(cells)
        self.indices[slots] = pick(mesh.corners, cells) + len(mesh.facets)
        for step in self.steps:
            self.indices[slots + step] = np.roll(facets, -step, axis=0)


class HalfMatrix:
    """Gathers H on a `pattern`. Several threads may add at once, for different cells."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        mesh = pattern.mesh
        corners = mesh.dimension + 1
        self._data = np.zeros(len(pattern.indices))
        # What several cells share is summed at the end, so that the order is always the same.
        self._by_side = np.zeros((pattern.first_side, 2 * len(mesh.facets)))
        pairs = [(i, i) for i in range(corners)] + list(combinations(range(corners), 2))
        self._node_pairs = np.array(pairs).T
        self._of_nodes = np.zeros((self._node_pairs.shape[1], mesh.cell_count))

    def add(self, cells: Selection, local: Floats, factors: Floats) -> None:
        """Add `local` matrices (k, k, m), fluxes first, with these `factors` (k, m)."""
        pattern = self._pattern
        mesh = pattern.mesh
        count = mesh.dimension + 1
        own = np.arange(count)

        def entries(rows: Integers, columns: Integers) -> Floats:
            return local[rows, columns] * factors[rows] * factors[columns]

        slots = pattern.side_slots(cells)
        self._data[slots] += entries(own, own + count)
        for step in pattern.steps:
            share = 0.5 if 2 * step == count else 1.0  # such a pair is met from both its facets
            self._data[slots + step] += share * entries(own, (own + step) % count)
        facets = pick(mesh.facets.of_cells, cells)
        sides = 2 * facets + (pick(mesh.facets.signs, cells) < 0)
        self._by_side[0, sides] += entries(own, own)
        self._of_nodes[:, cells] += entries(*(self._node_pairs + count))
        self._add_own_nodes(cells, local, factors)

    def _add_own_nodes(self, cells: Selection, local: Floats, factors: Floats) -> None:
        """Add what couples each facet with its own nodes, which go in ascending order."""
        pattern = self._pattern
        mesh = pattern.mesh
        count = mesh.dimension + 1
        nodes = pick(mesh.corners, cells)
        for i, facets in enumerate(pick(mesh.facets.of_cells, cells)):
            members = (
                slice(None) if pattern.is_coupled else np.flatnonzero(mesh.parts[i, cells] >= 0)
            )
            others = np.delete(np.arange(count), i)
            theirs = nodes[others][:, members]
            ranks = (theirs[:, None] < theirs).sum(axis=0)
            values = local[i, others + count][:, members] * factors[i, members]
            values *= factors[others + count][:, members]
            if pattern.is_coupled:
                self._by_side[1 + ranks, 2 * facets + (mesh.facets.signs[i, cells] < 0)] += values
            else:
                slots = (facets[members] + 1) * pattern.width - mesh.dimension + ranks
                self._data[slots] += values

    def assembled(self) -> csr_array:
        """H, once all cells have been added."""
        pattern = self._pattern
        mesh = pattern.mesh
        count = mesh.dimension + 1
        data = self._data
        shared = self._by_side[:, ::2] + self._by_side[:, 1::2]
        shared[0] /= 2
        pattern.facet_rows(data)[:, : pattern.first_side] = shared.T
        diagonal = pattern.starts[len(mesh.facets) : -1]
        data[diagonal] = sum_by(mesh.corners, self._of_nodes[:count]) / 2
        data[pattern.edge_slots()] = sum_by(mesh.edges.of_cells, self._of_nodes[count:])
        shape = (len(pattern.starts) - 1,) * 2
        return csr_array((data, pattern.indices, pattern.starts), shape=shape)
