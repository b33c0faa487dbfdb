"""Cholesky's factorisation of a sum of cells' matrices, by dense fronts along a nested dissection.

A front [[P, Q^T], [Q, S]] couples the unknowns that a patch owns with those on its rim. With
P = L L^T and W = Q L^-T, it hands S - W W^T on to the patch around it. Only lower triangles count.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from golsfem.arrays import Floats, Integers
from golsfem.errors import PrecisionError
from golsfem.linalg.dissection import Dissection, Front

# Rounding can cost a pivot its sign. Then the diagonal grows by these shares in turn, for which the
# iteration around the factorisation makes up.
_SHIFTS = (0, 1e-13, 1e-10, 1e-7, 1e-4)


class _Blocks(NamedTuple):
    """P, Q and S of a front, in Fortran's order."""

    owned: Floats
    coupling: Floats
    shared: Floats


class Cholesky:
    """The inverse of the sum of the `matrices` (M, k, k) on a dissection's free unknowns.

    With `columns` (j,), only those rows and columns of each matrix count.
    """

    def __init__(self, dissection: Dissection, matrices: Floats, columns: Integers) -> None:
        self._order = dissection.order
        self._factors: list[tuple[Front, Floats, Floats]] = []
        updates: list[tuple[Integers, Floats]] = []
        for front in dissection.fronts:
            if front.cells is None:
                blocks = _joined(front, [updates.pop(), updates.pop()])
            else:
                local = matrices[front.cells].take(columns, axis=1).take(columns, axis=2)
                blocks = _assembled(front, dissection.ranks[front.cells], local)
            owned, coupling, shared = blocks
            if len(owned):
                owned = _factor(owned)
                if len(shared):
                    coupling = blas.dtrsm(1, owned, coupling, 1, 1, 1, overwrite_b=True)
                    shared = blas.dsyrk(-1, coupling, 1, shared, lower=True, overwrite_c=True)
                self._factors.append((front, owned, coupling))
            updates.append((front.rim, shared))

    def __call__(self, load: Floats) -> Floats:
        """Solve for a load (n,). The unknowns that are not free stay zero."""
        ranked = load[self._order]
        for front, triangle, coupling in self._factors:
            own = slice(front.start, front.stop)
            ranked[own] = blas.dtrsv(triangle, ranked[own], lower=True)
            ranked[front.rim] -= coupling @ ranked[own]
        for front, triangle, coupling in reversed(self._factors):
            own = slice(front.start, front.stop)
            rest = ranked[own] - ranked[front.rim] @ coupling
            ranked[own] = blas.dtrsv(triangle, rest, lower=True, trans=True)
        solution = np.zeros_like(load)
        solution[self._order] = ranked
        return solution


def _places(front: Front, ranks: Integers) -> Integers:
    """The rows in the front of the unknowns with these `ranks`. One that is not free comes last."""
    on_rim = front.stop - front.start + np.searchsorted(front.rim, ranks)
    return np.where(ranks < front.stop, ranks - front.start, on_rim)


def _assembled(front: Front, ranks: Integers, matrices: Floats) -> _Blocks:
    """The front of a smallest patch, from its cells' `ranks` (m, k) and `matrices` (m, k, k)."""
    count = front.stop - front.start
    size = count + len(front.rim) + 1
    places = _places(front, ranks)
    entries = places[:, :, None] * size + places[:, None]
    whole = np.bincount(entries.ravel(), matrices.ravel(), size**2).astype(float, copy=False)
    whole = whole.reshape(size, size).T
    blocks = whole[:count, :count], whole[count:-1, :count], whole[count:-1, count:-1]
    return _Blocks._make(map(np.asfortranarray, blocks))


def _joined(front: Front, updates: list[tuple[Integers, Floats]]) -> _Blocks:
    """The front of a patch, from the rims and the matrices that its two halves have handed on.

    Each run of consecutive rows is added at once, which is several times quicker than single ones.
    """
    count = front.stop - front.start
    shared = len(front.rim)
    shapes = (count, count), (shared, count), (shared, shared)
    blocks = _Blocks._make(np.zeros(shape, order="F") for shape in shapes)
    while updates:
        rim, update = updates.pop()
        places = _places(front, rim)
        split = int(np.searchsorted(places, count))
        breaks = np.flatnonzero(np.diff(places) > 1) + 1
        bounds = np.unique([0, split, len(rim), *breaks]).tolist()
        on_rim = places - count
        for start, stop in pairwise(bounds):
            if start < split:
                rows = slice(places[start], places[start] + stop - start)
                blocks.owned[rows, places[:stop]] += update[start:stop, :stop]
            else:
                rows = slice(on_rim[start], on_rim[start] + stop - start)
                blocks.coupling[rows, places[:split]] += update[start:stop, :split]
                blocks.shared[rows, on_rim[split:stop]] += update[start:stop, split:stop]
    return blocks


def _factor(matrix: Floats) -> Floats:
    """L with L L^T = `matrix`, or nearly so."""
    diagonal = matrix.diagonal().copy()
    for shift in _SHIFTS:
        np.fill_diagonal(matrix, diagonal + shift * np.abs(diagonal))
        factor, failure = lapack.dpotrf(matrix, lower=True, clean=False)
        if not failure:
            return factor
    raise PrecisionError("the matrix is singular in double precision")
