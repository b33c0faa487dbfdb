"""Cholesky's factorisation of a sum of cells' matrices, by dense fronts along a nested dissection.

A front [[P, Q^T], [Q, S]] couples the unknowns that a patch owns with those on its rim. With
P^-1 = T^T T and W = Q T^T, it hands W W^T - S on to the patch around it, which subtracts that. Only
lower triangles count. All is done by numpy's products, which let other threads run meanwhile.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from golsfem.arrays import Floats, Integers, sum_by
from golsfem.linalg.dissection import Dissection, Front
from golsfem.linalg.krylov import Started
from golsfem.linalg.limits import MOST_FACTOR_BYTES
from golsfem.linalg.small_matrices import inverse_factors
from golsfem.memory import free_memory

# The factors may take this share of the free memory.
_MEMORY_SHARE = 0.4


def factor_bytes(dissections: Sequence[Dissection]) -> float:
    """The memory that the factors for these `dissections` take."""
    return sum(dissection.entries for dissection in dissections) * np.dtype(float).itemsize


def fits_in_memory(dissections: Sequence[Dissection]) -> bool:
    """Whether the factors for these `dissections` leave room for the rest of a level."""
    return factor_bytes(dissections) <= min(MOST_FACTOR_BYTES, _MEMORY_SHARE * free_memory())


class Cholesky:
    """The inverse of the sum of the `matrices` (M, k, k) on a dissection's free unknowns.

    With `columns` (j,), only those rows and columns of each matrix count.
    """

    def __init__(
        self, dissection: Dissection, matrices: Floats, columns: Integers | None = None
    ) -> None:
        self._order = dissection.order
        self._factors: list[tuple[slice, Integers, Floats, Floats]] = []
        updates: list[tuple[Integers, Floats]] = []
        for front in dissection.fronts:
            if front.cells is None:
                update = self._join(front, [updates.pop(), updates.pop()])
            else:
                local = matrices[front.cells]
                if columns is not None:
                    local = local.take(columns, axis=1).take(columns, axis=2)
                update = self._begin(front, dissection.ranks[front.cells], local)
            updates.append((front.rim, update))

    def _eliminate(self, front: Front, panel: Floats) -> Floats:
        """W W^T, from the `panel` that has P on top of Q."""
        count = panel.shape[1]
        if not count:
            return np.zeros((len(panel),) * 2)
        factor = inverse_factors(panel[:count])
        coupling = panel[count:] @ factor.T
        self._factors.append((slice(front.start, front.stop), front.rim, factor, coupling))
        return coupling @ coupling.T

    def _begin(self, front: Front, ranks: Integers, matrices: Floats) -> Floats:
        """What a smallest patch hands on, from its cells' `ranks` (m, k) and `matrices`."""
        count = front.stop - front.start
        size = count + len(front.rim) + 1
        places = _places(front, ranks)
        entries = (places * size)[:, :, None] + places[:, None]
        whole = sum_by(entries, matrices, size**2).reshape(size, size)
        update = self._eliminate(front, whole[:-1, :count])
        update -= whole[count:-1, count:-1]
        return update

    def _join(self, front: Front, updates: list[tuple[Integers, Floats]]) -> Floats:
        """What a patch hands on, from the rims and the matrices that its two halves have."""
        count = front.stop - front.start
        panel = np.zeros((count + len(front.rim), count))
        rests = []
        for rim, update in updates:
            places = _places(front, rim)
            split = int(np.searchsorted(places, count))
            _add_lower(panel, places, update[:, :split])
            rests.append((places[split:] - count, update[split:, split:]))
        update = self._eliminate(front, np.negative(panel, out=panel))
        for places, rest in rests:
            _add_lower(update, places, rest)
        return update

    def __call__(self, loads: Floats) -> Floats:
        """Solve for `loads` (..., n). The unknowns that are not free stay zero."""
        return self.start(loads).finish()

    def start(self, loads: Floats) -> Started:
        """The forward substitution, whose squared norm is the solutions' energy."""
        ranked = loads.T[self._order]
        for own, rim, factor, coupling in self._factors:
            ranked[own] = reduced = factor @ ranked[own]
            ranked[rim] = ranked.take(rim, axis=0) - coupling @ reduced

        def finish() -> Floats:
            for own, rim, factor, coupling in reversed(self._factors):
                ranked[own] = ((ranked[own].T - ranked.take(rim, axis=0).T @ coupling) @ factor).T
            solutions = np.zeros_like(loads)
            solutions.T[self._order] = ranked
            return solutions

        return Started((ranked**2).sum(axis=0), finish)


def _places(front: Front, ranks: Integers) -> Integers:
    """The rows in the front of the unknowns with these `ranks`. One that is not free comes last."""
    on_rim = front.stop - front.start + np.searchsorted(front.rim, ranks)
    return np.where(ranks < front.stop, ranks - front.start, on_rim)


def _add_lower(target: Floats, places: Integers, values: Floats) -> None:
    """Add the lower part of `values` (n, k) in the ascending rows and columns `places` (n,).

    Each run of consecutive columns is added at once, which is several times quicker.
    """
    columns = places[: values.shape[1]]
    if not len(columns):
        return
    breaks = np.flatnonzero(columns[1:] - columns[:-1] > 1) + 1
    for start, stop in pairwise([0, *breaks.tolist(), len(columns)]):
        first = columns[start]
        target[places[start:], first : first + stop - start] += values[start:, start:stop]
