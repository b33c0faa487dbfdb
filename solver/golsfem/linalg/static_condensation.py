"""Static condensation: the inner unknowns of a system are eliminated cell by cell."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats, Integers, Selection
from golsfem.linalg.cell_sum import CellSum, times
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.schwarz import Layout, Schwarz
from golsfem.linalg.small_matrices import inverse_factors
from golsfem.linalg.system import LinearSystem


class Condensation:
    """The elimination of the inner block D from each cell's matrix [[B, C^T], [C, D]].

    With D^-1 = T^T T and W = T C, `rest` (M, k, k) holds the Schur complements B - W^T W.
    """

    def __init__(self, count: int, outer: int, inner: int) -> None:
        self.rest = np.zeros((count, outer, outer))
        self._factors = np.empty((count, inner, inner))
        self._couplings = np.empty((count, inner, outer))

    def add(
        self,
        cells: Selection,
        matrices: Floats,
        signs: Integers | None = None,
        free: Flags | None = None,
    ) -> Floats:
        """Take in `matrices` (m, n, n), which may stop short of the inner unknowns.

        Returns what is left of them, before the outer unknowns take their `signs` (m, k). Inner
        unknowns that are not `free` (m, n - k) stay zero.
        """
        outer = self.rest.shape[1]
        rest = matrices[:, :outer, :outer]
        if matrices.shape[1] > outer:
            factors = inverse_factors(matrices[:, outer:, outer:], free)
            couplings = factors @ matrices[:, outer:, :outer]
            rest = rest - couplings.mT.copy() @ couplings
            self._factors[cells] = factors
            self._couplings[cells] = couplings if signs is None else couplings * signs[:, None]
        self.rest[cells] += rest if signs is None else rest * (signs[:, :, None] * signs[:, None])
        return rest

    def eliminate(self, inner_loads: Floats, outer_loads: Floats) -> Floats:
        """y = T g for loads g (r, M, n - k). W^T y comes off the `outer_loads` (r, M, k), in place.

        |y|^2 is the energy that the inner unknowns gain.
        """
        reduced = times(inner_loads, self._factors.mT)
        if reduced.size:
            outer_loads -= times(reduced, self._couplings)
        return reduced

    def inner_solution(self, reduced: Floats, outer: Floats) -> Floats:
        """T^T (y - W x), (r, M, n - k), for the y of `eliminate` and the `outer` x (r, M, k)."""
        return times(reduced - times(outer, self._couplings.mT), self._factors)


class CondensedSystem:
    """The Schur complement, with its part for the `lowest` order if it is solved iteratively.

    In the global order, the inner unknowns come last, cell by cell.
    """

    def __init__(
        self,
        parts: Condensation,
        dofs: Integers,
        free: Flags,
        layout: Layout,
        lowest: LinearSystem | None,
    ) -> None:
        self._parts = parts
        self._layout = layout
        self.cell_sum = CellSum(dofs, parts.rest, free)
        self.free = free
        self.lowest = lowest
        self.diagonal = self.cell_sum.diagonal
        self.multiply = self.cell_sum.multiply

    def _eliminate(self, load: Floats) -> tuple[Floats, Floats]:
        """The reduced inner loads, and what they add to the outer ones."""
        added = np.zeros((1, *self.cell_sum.dofs.shape))
        inner_loads = load[len(self.free) :].reshape(*added.shape[:2], -1)
        return self._parts.eliminate(inner_loads, added), added

    def condense(self, load: Floats) -> tuple[Floats, float]:
        """The condensed load (n,) of a whole one, and the energy that the inner unknowns gain."""
        reduced, added = self._eliminate(load)
        condensed = load[: len(self.free)] * self.free + self.cell_sum.scatter(added[0])
        return condensed, float((reduced**2).sum())

    def expand(self, solution: Floats, load: Floats) -> Floats:
        """The whole solution, from its part (n,) and the whole load."""
        outer = self.cell_sum.gather(solution[None])
        inner = self._parts.inner_solution(self._eliminate(load)[0], outer)
        return np.concatenate([solution, inner.ravel()])

    def matrix(self) -> csr_array:
        """The assembled matrix."""
        return self.cell_sum.matrix()

    def factorise(self, dissect: bool = False) -> Factorisation:
        """The inverse on the free unknowns."""
        return Factorisation(self.matrix(), self.free, dissect)

    @cached_property
    def _smoother(self) -> Schwarz:
        return Schwarz(self.cell_sum, self._layout)

    def extend(self, coarse: Operator) -> Operator:
        """An additive Schwarz preconditioner, with `coarse` for the lowest order."""
        assert self.lowest is not None
        smooth = self._smoother
        lowest = slice(len(self.lowest.free))

        def precondition(residual: Floats) -> Floats:
            step = smooth(residual)
            step[lowest] += coarse(residual[lowest])
            return step * self.free

        return precondition
