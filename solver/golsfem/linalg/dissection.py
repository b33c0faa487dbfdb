"""Nested dissection of a mesh: a binary tree of patches of cells, with the unknowns that each owns.

Patch 1 is the whole mesh, and patch t has the halves 2 t and 2 t + 1. An unknown is owned by the
smallest patch that holds all of its cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import SMALLEST, Flags, Floats, Integers
from golsfem.linalg.metis import recursive_parts

# A patch with about this many unknowns is not halved. Smaller ones would cost more in Python.
_LEAF_UNKNOWNS = 120
# The halves of a large patch may differ by this many thousandths, which lets METIS find smaller
# cuts.
_IMBALANCE = 300
# A patch for up to so many smallest ones is divided at once. That must be done evenly, since METIS
# prints a complaint when a part is left empty.
_FEW_LEAVES = 16
_EVEN = 30
_LEAST_CELLS = 3
# METIS takes whole numbers for weights. The best conductor of a cell has this one.
_HEAVIEST = 1000


def cell_graph(
    facets: Integers, conductances: Floats | None = None, companions: Integers | None = None
) -> csr_array:
    """The graph in which cells are neighbours if they share one of their `facets` (M, d + 1).

    An edge's weight grows with the `conductances` (M, d + 1) that its facet has in its cells, over
    the others there. Further vertices follow, each beside one of the cells `companions`.
    """
    count = len(facets)
    listed = facets.ravel()
    order = np.argsort(listed, kind="stable")
    is_pair = listed[order[1:]] == listed[order[:-1]]
    slots = np.array([order[:-1][is_pair], order[1:][is_pair]])
    weights = np.ones(slots.shape[1], dtype=np.intp)
    if conductances is not None:
        shares = conductances / (conductances.max(axis=1, keepdims=True) + SMALLEST)
        weights += (_HEAVIEST * shares.ravel()[slots].max(axis=0)).astype(np.intp)
    ends = slots // facets.shape[1]
    if companions is not None:
        ends = np.hstack([ends, [companions, count + np.arange(len(companions))]])
        weights = np.append(weights, np.full(len(companions), _HEAVIEST))
        count += len(companions)
    half = coo_array((weights, tuple(ends)), shape=(count, count))
    return csr_array(half + half.T)


def partition(graph: csr_array, parts: int) -> Integers:
    """The part (M,) of each vertex, by METIS's recursive bisection with the lightest cuts."""
    return _bisect(graph, min(parts, graph.shape[0] // _LEAST_CELLS), graph.data, _EVEN)


def _bisect(graph: csr_array, parts: int, weights: Integers | None, imbalance: int) -> Integers:
    if parts <= 1:
        return np.zeros(graph.shape[0], dtype=np.intp)
    return recursive_parts(graph, parts, weights, imbalance)


def halve_repeatedly(graph: csr_array, unknowns: int) -> Integers:
    """The smallest patch (M,) around each cell of a `graph`, for a system of so many `unknowns`.

    All have one depth. A patch that is not halved stands for its first descendant of that depth.
    """
    count = graph.shape[0]
    leaf_cells = max(_LEAF_UNKNOWNS * count / max(unknowns, 1), _LEAST_CELLS)
    patches = np.ones(count, dtype=np.intp)
    pending = [(np.arange(count), graph)]
    while pending:
        cells, own = pending.pop()
        leaves = len(cells) / leaf_cells
        if leaves > _FEW_LEAVES:
            is_second = _bisect(own, 2, None, _IMBALANCE) > 0
            patches[cells] = 2 * patches[cells] + is_second
            if is_second.any() and not is_second.all():
                pending += [(cells[half], own[half][:, half]) for half in (is_second, ~is_second)]
        elif leaves >= 2:
            parts = 2 ** int(np.log2(leaves))
            patches[cells] = parts * patches[cells] + _bisect(own, parts, None, _EVEN)
    depths = np.frexp(patches)[1]
    return patches << (depths.max() - depths)


class Front(NamedTuple):
    """The unknowns of a patch, by their ranks in the order of elimination.

    It owns those from `start` to `stop`. Its `rim` has the ascending ranks of those that it shares
    with other patches. Only the smallest patches list their `cells`.
    """

    start: int
    stop: int
    rim: Integers
    cells: Integers | None


class Dissection:
    """The `fronts` in the order of elimination, for cells with the unknowns `dofs` (M, k).

    `order` (n,) lists the `free` unknowns in that order. `ranks` (M, k) gives their places in it,
    and n for the others.
    """

    def __init__(self, leaves: Integers, dofs: Integers, free: Flags) -> None:
        depth = int(leaves.max()).bit_length() - 1
        listed = np.repeat(leaves, dofs.shape[1])
        first = np.full(len(free), 2 ** (depth + 1))
        last = np.zeros(len(free), dtype=np.intp)
        np.minimum.at(first, dofs.ravel(), listed)
        np.maximum.at(last, dofs.ravel(), listed)
        used = np.flatnonzero(free & (last > 0))
        first = first[used]
        last = last[used]
        heights = np.frexp(first ^ last)[1].astype(np.intp)
        # A patch comes right after its last leaf, and after the smaller patches that end there.
        turns = (first | (2**heights - 1)) * (depth + 1) + heights
        sorting = np.lexsort((last, first, turns))
        self.order: Integers = used[sorting]
        ranks = np.full(len(free), len(used))
        ranks[self.order] = np.arange(len(used))
        self.ranks: Integers = ranks[dofs]
        self.fronts = self._find_fronts(leaves, turns[sorting], depth)

    def _find_fronts(self, leaves: Integers, turns: Integers, depth: int) -> list[Front]:
        """A front for each smallest patch that has cells, and for each one that joins two such."""
        by_leaf = np.argsort(leaves, kind="stable")
        in_order = leaves[by_leaf]
        fronts: list[Front] = []

        def visit(begin: int, end: int) -> Integers:
            """List the fronts for the cells `by_leaf[begin:end]`, and return the last one's rim."""
            first = int(in_order[begin])
            height = (first ^ int(in_order[end - 1])).bit_length()
            cells = None if height else by_leaf[begin:end]
            if cells is None:
                middle = int(np.searchsorted(in_order, (first >> (height - 1) | 1) << (height - 1)))
                held = np.append(visit(begin, middle), visit(middle, end))
            else:
                held = self.ranks[cells]
            turn = (first | (2**height - 1)) * (depth + 1) + height
            start = fronts[-1].stop if fronts else 0
            stop = int(np.searchsorted(turns, turn, side="right"))
            shared = np.sort(held[(held >= stop) & (held < len(self.order))])
            fronts.append(Front(start, stop, shared[np.diff(shared, prepend=-1) > 0], cells))
            return fronts[-1].rim

        visit(0, len(leaves))
        return fronts

    def _sizes(self) -> tuple[Integers, Integers]:
        owned = np.array([front.stop - front.start for front in self.fronts])
        return owned, np.array([len(front.rim) for front in self.fronts])

    @property
    def operations(self) -> float:
        """The floating-point operations of a Cholesky factorisation."""
        owned, shared = self._sizes()
        return float((owned * (owned**2 / 3 + owned * shared + shared**2.0)).sum())

    @property
    def entries(self) -> float:
        """The numbers that the factor holds, with those that its largest front needs for a time."""
        owned, shared = self._sizes()
        return float(owned @ (owned + shared) + 2 * ((owned + shared) ** 2).max())
