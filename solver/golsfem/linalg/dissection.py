"""Nested dissection of a mesh: a binary tree of patches of cells, with the unknowns that each owns.

Patch 1 is the whole mesh, and patch t has the halves 2 t and 2 t + 1. An unknown is owned by the
smallest patch that holds all of its cells.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Integers

# A patch with about this many unknowns is not halved. Smaller ones would cost more in Python.
_LEAF_UNKNOWNS = 120
# The halves may differ in size by this many thousandths, which lets METIS find smaller cuts.
_IMBALANCE = 200


def halve_repeatedly(neighbours: Integers, unknowns: int) -> Integers:
    """The smallest patch (M,) around each cell, whose `neighbours` (d + 1, M) are cells or -1."""
    count = neighbours.shape[1]
    depth = int(np.log2(max(min(unknowns / _LEAF_UNKNOWNS, count / 3), 1)))
    if not depth:
        return np.ones(count, dtype=np.intp)
    import pymetis  # only solids above the lowest order need it

    is_inner = neighbours.T >= 0
    starts = np.concatenate([[0], np.cumsum(is_inner.sum(axis=1))])
    graph = pymetis.CSRAdjacency(starts, neighbours.T[is_inner].astype(starts.dtype))
    options = pymetis.Options(ufactor=_IMBALANCE, seed=0)
    _, leaves = pymetis.part_graph(2**depth, graph, recursive=True, options=options)
    return 2**depth + np.array(leaves, dtype=np.intp)


class Front(NamedTuple):
    """The unknowns of a `patch`, by their ranks in the order of elimination.

    It owns those from `start` to `stop`. Its `rim` has the ascending ranks of those that it shares
    with other patches. Only the smallest patches list their `cells`.
    """

    patch: int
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
        by_leaf = np.argsort(leaves, kind="stable")
        bounds = np.searchsorted(leaves[by_leaf], np.arange(2**depth + 1) + 2**depth)
        stops = np.cumsum(np.bincount(turns, minlength=2 ** (depth + 1) * (depth + 1))).tolist()
        fronts: list[Front] = []
        waiting: list[Integers] = []
        for leaf in range(2**depth, 2 ** (depth + 1)):
            cells = by_leaf[bounds[leaf - 2**depth] : bounds[leaf - 2**depth + 1]]
            for height in range(depth + 1):
                if (leaf + 1) % 2**height:
                    break
                held = np.append(waiting.pop(), waiting.pop()) if height else self.ranks[cells]
                start = fronts[-1].stop if fronts else 0
                stop = stops[leaf * (depth + 1) + height]
                waiting.append(np.unique(held[(held >= stop) & (held < len(self.order))]))
                own_cells = None if height else cells
                fronts.append(Front(leaf >> height, start, stop, waiting[-1], own_cells))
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
