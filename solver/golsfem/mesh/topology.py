"""Facets and their cells. Local facet i of a cell lies opposite its local vertex i."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from golsfem.arrays import Integers, number_columns, sort_columns


@dataclass(frozen=True)
class Facets:
    """The F facets of M cells. A facet's normal points out of its owner."""

    nodes: Integers  # (d, F), ascending in each column
    of_cells: Integers  # (d + 1, M)
    signs: Integers  # (d + 1, M): +1 in the owner, -1 in the neighbour
    owner: Integers  # (F,)
    side: Integers  # (F,): the facet's local number in its owner

    def __len__(self) -> int:
        return len(self.owner)


def local_facets(dimension: int) -> Integers:
    """The local vertices (d + 1, d) of each local facet."""
    return np.array(list(combinations(range(dimension + 1), dimension))[::-1])


def find_facets(corners: Integers) -> Facets:
    """Number the facets of the cells with vertices `corners` (d + 1, M)."""
    dimension = len(corners) - 1
    count = corners.shape[1]
    nodes = sort_columns(corners[local_facets(dimension).T].reshape(dimension, -1))
    numbers, first = number_columns(nodes)
    signs = np.full(len(numbers), -1, dtype=np.int8)
    signs[first] = 1
    side, owner = np.divmod(first, count)
    return Facets(
        nodes=nodes.take(first, axis=1),
        of_cells=numbers.reshape(corners.shape),
        signs=signs.reshape(corners.shape),
        owner=owner,
        side=side.astype(np.int8),
    )


@dataclass(frozen=True)
class Edges:
    """The E edges of M cells, in lexicographic order. A cell's are in that order of its corners."""

    nodes: Integers  # (2, E), ascending in each column
    of_cells: Integers  # (d (d + 1) / 2, M)


def find_edges(corners: Integers, facets: Facets) -> Edges:
    """Number the edges of the cells with vertices `corners` (d + 1, M)."""
    if len(facets.nodes) == 2:
        return Edges(facets.nodes, facets.of_cells[::-1])
    pairs = np.array(list(combinations(range(len(corners)), 2)))
    nodes = sort_columns(corners[pairs.T].reshape(2, -1))
    numbers, first = number_columns(nodes)
    return Edges(nodes.take(first, axis=1), numbers.reshape(len(pairs), -1))


class Topology:
    """The facets and edges of the cells with these `corners` (d + 1, M), found when first needed.

    Meshes that differ in anything but their corners share one.
    """

    def __init__(self, corners: Integers) -> None:
        self.corners = corners

    @cached_property
    def facets(self) -> Facets:
        """The numbered facets."""
        return find_facets(self.corners)

    @cached_property
    def edges(self) -> Edges:
        """The numbered edges."""
        return find_edges(self.corners, self.facets)

    @cached_property
    def pieces(self) -> Integers:
        """The number (M,) of each cell's piece. Cells are connected through their facets."""
        facets = self.facets
        sides, cells = np.nonzero(facets.signs < 0)
        ends = (cells, facets.owner[facets.of_cells[sides, cells]])
        graph = coo_array((np.ones(len(cells)), ends), shape=(self.corners.shape[1],) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])
