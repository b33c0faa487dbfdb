"""A system whose cells have inner unknowns, which are eliminated cell by cell."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Flags, Floats, Integers, Selection, sum_by
from golsfem.errors import PrecisionError
from golsfem.linalg.direct import Factorisation
from golsfem.linalg.system import LinearSystem, Operator


def _invert(matrices: Floats, free: Flags) -> Floats:
    """The inverses (m, k, k) of definite matrices on their `free` (m, k) rows; zero on the
    others."""
    diagonal = np.einsum("mii->mi", matrices)
    if not (np.isfinite(diagonal).all() and (diagonal > 0)[free].all()):
        raise PrecisionError("the matrix is singular in double precision")
    # Fluxes and potentials have different units, which must not steer the pivoting.
    scales = free / np.sqrt(np.where(free, diagonal, 1))
    scales = scales[:, :, None] * scales[:, None]
    scaled = matrices * scales
    np.einsum("mii->mi", scaled)[...] = 1
    try:
        return np.linalg.inv(scaled) * scales
    except np.linalg.LinAlgError as error:
        raise PrecisionError("the matrix is singular in double precision") from error


class Condensation:
    """For local matrices [[B, C^T], [C, D]]: `rest` = B - C^T D^-1 C, D^-1, and D^-1 C."""

    def __init__(self, count: int, outer: int, inner: int) -> None:
        self.rest = np.zeros((count, outer, outer))
        self.inverses, self.extensions = (
            np.empty((count, inner, inner)),
            np.empty((count, inner, outer)),
        )

    def add(self, cells: Selection, matrices: Floats, signs: Integers, free: Flags) -> Floats:
        """Take in `matrices` (m, n, n), which may stop short of the inner unknowns.

        Returns what is left of them, before the `signs` and the flags `free` (m, n) are applied.
        """
        outer = self.rest.shape[1]
        rest, factors = matrices[:, :outer, :outer], (signs * free)[:, :outer].astype(float)
        if matrices.shape[1] > outer:
            coupling = matrices[:, outer:, :outer]
            self.inverses[cells] = inverses = _invert(matrices[:, outer:, outer:], free[:, outer:])
            extensions = inverses @ coupling
            rest = rest - coupling.mT @ extensions
            self.extensions[cells] = extensions * factors[:, None]
        self.rest[cells] += rest * (factors[:, :, None] * factors[:, None])
        return rest


class Layout(NamedTuple):
    """The unknowns `dofs` (M, k) of each cell that are not its inner ones.

    The lowest order's come first. After those come `groups`: each (count, size) stands for so many
    runs of unknowns that belong together. The inner unknowns follow, cell by cell. `spikes` (k, r)
    holds local functions. Times the `signs` (M, k), those with one of the `owners` (M, r) join.
    """

    dofs: Integers
    groups: Sequence[tuple[int, int]]
    spikes: Floats
    signs: Integers
    owners: Integers


class CondensedSystem:
    """The matrix that is left, with its part for the `lowest` order if it is solved iteratively."""

    def __init__(
        self, parts: Condensation, layout: Layout, free: Flags, lowest: LinearSystem | None
    ) -> None:
        self._parts, self._layout, self._dofs, self._groups = (
            parts,
            layout,
            layout.dofs,
            layout.groups,
        )
        self.free, self.lowest = free, lowest
        self.diagonal = self._sum(np.einsum("mii->mi", parts.rest))

    def _sum(self, local: Floats) -> Floats:
        return sum_by(self._dofs, local, len(self.free))

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        return self._sum(self._parts.rest @ vector.take(self._dofs)[:, :, None])

    def condense(self, load: Floats) -> tuple[Floats, float]:
        """The load (n,) that is left of a whole one, and the energy that the inner unknowns
        gain."""
        inner = load[len(self.free) :].reshape(len(self._dofs), 1, -1)
        gain = float((inner @ self._parts.inverses * inner).sum())
        return load[: len(self.free)] * self.free - self._sum(inner @ self._parts.extensions), gain

    def expand(self, solution: Floats, load: Floats) -> Floats:
        """The whole solution, from its part (n,) and the whole load."""
        inner = self._parts.inverses @ load[len(self.free) :].reshape(len(self._dofs), -1, 1)
        inner -= self._parts.extensions @ solution.take(self._dofs)[:, :, None]
        return np.concatenate([solution, inner.ravel()])

    def matrix(self) -> csr_array:
        """The assembled matrix."""
        dofs = self._dofs.astype(np.int32)
        places = tuple(x.ravel() for x in np.broadcast_arrays(dofs[:, :, None], dofs[:, None]))
        return coo_array((self._parts.rest.ravel(), places)).tocsr()

    def factorise(self) -> Factorisation:
        """The inverse on the free unknowns."""
        return Factorisation(self.matrix(), self.free)

    @cached_property
    def _group_inverses(self) -> list[Floats]:
        start = len(self.free) - sum(count * size for count, size in self._groups)
        inverses = []
        for count, size in (group for group in self._groups if group[1]):
            columns = np.flatnonzero(
                (self._dofs[0] >= start) & (self._dofs[0] < start + count * size)
            )
            blocks = np.zeros((count, size, size))
            for first in columns[::size]:
                own = slice(first, first + size)
                np.add.at(
                    blocks, (self._dofs[:, first] - start) // size, self._parts.rest[:, own, own]
                )
            inverses.append(
                _invert(blocks, self.free[start : start + count * size].reshape(count, size))
            )
            start += count * size
        return inverses

    @cached_property
    def _spikes(self) -> tuple[csr_array, Floats]:
        """The spikes as columns, and the reciprocals of their energies."""
        _, _, local, signs, owners = self._layout
        rows, columns = np.nonzero(local)
        places = self._dofs[:, rows].ravel(), owners[:, columns].ravel()
        values = (signs[:, rows] * local[rows, columns]).ravel()
        shape = len(self.free), owners.max() + 1
        sums = coo_array((values + 1j, places), shape=shape).tocsr()  # the imaginary part counts
        sums = csr_array((sums.data.real / sums.data.imag, sums.indices, sums.indptr), shape=shape)
        signed = signs[:, :, None] * local
        energies = np.bincount(
            owners.ravel(), (self._parts.rest @ signed * signed).sum(axis=1).ravel()
        )
        return sums, np.divide(1, energies, out=np.zeros_like(energies), where=energies > 0)

    def extend(self, coarse: Operator) -> Operator:
        """A preconditioner: `coarse` for the lowest order, plus solves on each group and spike."""
        inverses, (spikes, reciprocals) = self._group_inverses, self._spikes
        transposed = spikes.T
        starts = len(self.free) - np.cumsum([x[..., 0].size for x in inverses[::-1]])[::-1]

        def precondition(residual: Floats) -> Floats:
            lowest, *rest = np.split(residual, starts)
            steps = [
                (x @ y.reshape(len(x), -1, 1)).ravel() for x, y in zip(inverses, rest, strict=True)
            ]
            peaks = spikes @ (reciprocals * (transposed @ residual))
            return (np.concatenate([coarse(lowest), *steps]) + peaks) * self.free

        return precondition
