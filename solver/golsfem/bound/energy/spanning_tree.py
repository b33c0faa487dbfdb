"""Carry sources to ground exactly, along the paths of least resistance in a network."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra
from scipy.sparse.linalg import spsolve_triangular

from golsfem.arrays import Floats
from golsfem.errors import PrecisionError

WEAKLY_FIXED = "the solution is fixed too weakly for double precision"


class SpanningTree:
    """One way to ground for each of the n nodes of a network with r resistors.

    `incidence` (n, r) gives the net outflow from each node. A resistor with only one node leads to
    ground, and one whose entry in `conductances` (r,) is zero is never used.
    """

    def __init__(self, incidence: csr_array, conductances: Floats) -> None:
        count = incidence.shape[0]
        self._size = len(conductances)
        columns = incidence.tocsc()
        used = np.flatnonzero(conductances > 0)
        starts = columns.indptr[used]
        has_two = columns.indptr[used + 1] - starts == 2
        first = columns.indices[starts]
        second = np.where(has_two, columns.indices[starts + has_two], count).astype(first.dtype)
        graph = coo_array((conductances[used], (first, second)), shape=(count + 1,) * 2).tocsr()
        np.reciprocal(graph.data, out=graph.data)
        _, parents = dijkstra(graph, directed=False, indices=count, return_predecessors=True)
        parents = parents[:count]
        if parents.min() < 0:
            raise PrecisionError(WEAKLY_FIXED)

        # Of several resistors between a node and its parent, any one will do.
        self._resistors = np.empty(count, dtype=np.intp)
        self._signs = np.empty(count)
        for node, other, sign in ((first, second, 1), (second, first, -1)):
            leads_up = np.append(parents, -1)[node] == other
            self._resistors[node[leads_up]] = used[leads_up]
            self._signs[node[leads_up]] = sign * columns.data[starts[leads_up]]

        nodes = np.arange(count, dtype=parents.dtype)
        children = coo_array((np.ones(count), (parents, nodes)), shape=graph.shape).tocsr()
        self._order = breadth_first_order(children, count, return_predecessors=False)[1:]
        self._less_children = -children[self._order][:, self._order]

    def flows(self, sources: Floats) -> Floats:
        """The flows (r,) that carry off the `sources` (n,). Each node passes on all it gets."""
        totals = spsolve_triangular(
            self._less_children, sources[self._order], lower=False, unit_diagonal=True
        )
        flows = np.zeros(self._size)
        flows[self._resistors[self._order]] = self._signs[self._order] * totals
        return flows
