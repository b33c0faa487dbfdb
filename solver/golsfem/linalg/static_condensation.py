"""Static condensation: the inner unknowns of a system are eliminated cell by cell."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Flags, Floats, Integers, Selection, sum_by
from golsfem.errors import PrecisionError
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.system import LinearSystem


def _invert(matrices: Floats, free: Flags) -> Floats:
    """The inverses (m, k, k) of definite matrices on their `free` (m, k) rows, and 0 elsewhere."""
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
    """The elimination of the inner block D from each cell's matrix [[B, C^T], [C, D]].

    `rest` holds the Schur complements B - C^T D^-1 C, `inverses` D^-1, and `extensions` D^-1 C.
    """

    def __init__(self, count: int, outer: int, inner: int) -> None:
        self.rest = np.zeros((count, outer, outer))
        self.inverses = np.empty((count, inner, inner))
        self.extensions = np.empty((count, inner, outer))

    def add(self, cells: Selection, matrices: Floats, signs: Integers, free: Flags) -> Floats:
        """Take in `matrices` (m, n, n), which may stop short of the inner unknowns.

        Returns what is left of them, before the `signs` and the flags `free` (m, n) are applied.
        """
        outer = self.rest.shape[1]
        rest = matrices[:, :outer, :outer]
        factors = (signs * free)[:, :outer].astype(float)
        if matrices.shape[1] > outer:
            coupling = matrices[:, outer:, :outer]
            inverses = _invert(matrices[:, outer:, outer:], free[:, outer:])
            self.inverses[cells] = inverses
            extensions = inverses @ coupling
            rest = rest - coupling.mT @ extensions
            self.extensions[cells] = extensions * factors[:, None]
        self.rest[cells] += rest * (factors[:, :, None] * factors[:, None])
        return rest


class SkeletonLayout(NamedTuple):
    """The skeleton: the k unknowns of each cell that are not its inner ones.

    In the global order, the lowest order's come first, then the `groups`, and then the inner
    unknowns, cell by cell. A discrete harmonic function is joined from all local `harmonics` that
    have the same owner, each times the `signs` of its cell.
    """

    dofs: Integers  # (M, k)
    groups: Sequence[tuple[int, int]]  # (count, size): so many runs of unknowns that go together
    harmonics: Floats  # (k, r)
    signs: Integers  # (M, k)
    owners: Integers  # (M, r)


class CondensedSystem:
    """The Schur complement, with its part for the `lowest` order if it is solved iteratively."""

    def __init__(
        self, parts: Condensation, layout: SkeletonLayout, free: Flags, lowest: LinearSystem | None
    ) -> None:
        self._parts = parts
        self._layout = layout
        self._dofs = layout.dofs
        self._groups = layout.groups
        self.cell_matrices = parts.rest  # (M, k, k), whose sum is the matrix
        self.free = free
        self.lowest = lowest
        self.diagonal = self._sum(np.einsum("mii->mi", parts.rest))

    def _sum(self, local: Floats) -> Floats:
        return sum_by(self._dofs, local, len(self.free))

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        return self._sum(self._parts.rest @ vector.take(self._dofs)[:, :, None])

    def condense(self, load: Floats) -> tuple[Floats, float]:
        """The condensed load (n,) of a whole one, and the energy that the inner unknowns gain."""
        size = len(self.free)
        inner = load[size:].reshape(len(self._dofs), 1, -1)
        gain = float((inner @ self._parts.inverses * inner).sum())
        condensed = load[:size] * self.free - self._sum(inner @ self._parts.extensions)
        return condensed, gain

    def expand(self, solution: Floats, load: Floats) -> Floats:
        """The whole solution, from its part (n,) and the whole load."""
        inner = self._parts.inverses @ load[len(self.free) :].reshape(len(self._dofs), -1, 1)
        inner -= self._parts.extensions @ solution.take(self._dofs)[:, :, None]
        return np.concatenate([solution, inner.ravel()])

    def matrix(self) -> csr_array:
        """The assembled matrix."""
        dofs = self._dofs.astype(np.int32)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
        places = (rows.ravel(), columns.ravel())
        return coo_array((self._parts.rest.ravel(), places)).tocsr()

    def factorise(self) -> Factorisation:
        """The inverse on the free unknowns."""
        return Factorisation(self.matrix(), self.free)

    @cached_property
    def _group_inverses(self) -> list[Floats]:
        """For each group, the inverses (count, size, size) of its diagonal blocks."""
        start = len(self.free) - sum(count * size for count, size in self._groups)
        inverses = []
        for count, size in self._groups:
            if not size:
                continue
            stop = start + count * size
            columns = np.flatnonzero((self._dofs[0] >= start) & (self._dofs[0] < stop))
            blocks = np.zeros((count, size, size))
            for first in columns[::size]:
                own = slice(first, first + size)
                runs = (self._dofs[:, first] - start) // size
                np.add.at(blocks, runs, self._parts.rest[:, own, own])
            inverses.append(_invert(blocks, self.free[start:stop].reshape(count, size)))
            start = stop
        return inverses

    @cached_property
    def _harmonics(self) -> tuple[csr_array, Floats]:
        """The discrete harmonic functions as columns, and the reciprocals of their energies."""
        local = self._layout.harmonics
        signs = self._layout.signs
        owners = self._layout.owners
        rows, columns = np.nonzero(local)
        places = (self._dofs[:, rows].ravel(), owners[:, columns].ravel())
        values = (signs[:, rows] * local[rows, columns]).ravel()
        shape = (len(self.free), owners.max() + 1)
        # The imaginary part counts the cells that share an entry.
        sums = coo_array((values + 1j, places), shape=shape).tocsr()
        means = sums.data.real / sums.data.imag
        functions = csr_array((means, sums.indices, sums.indptr), shape=shape)

        signed = signs[:, :, None] * local
        local_energies = (self._parts.rest @ signed * signed).sum(axis=1)
        energies = np.bincount(owners.ravel(), local_energies.ravel())
        return functions, np.divide(1, energies, out=np.zeros_like(energies), where=energies > 0)

    def extend(self, coarse: Operator) -> Operator:
        """An additive Schwarz preconditioner, with `coarse` for the lowest order.

        It adds exact solves on each run of a group, and along each discrete harmonic function.
        """
        inverses = self._group_inverses
        harmonics, reciprocals = self._harmonics
        transposed = harmonics.T
        sizes = [blocks[..., 0].size for blocks in inverses]
        starts = len(self.free) - np.cumsum(sizes[::-1])[::-1]

        def precondition(residual: Floats) -> Floats:
            lowest, *by_group = np.split(residual, starts)
            steps = [
                (blocks @ part.reshape(len(blocks), -1, 1)).ravel()
                for blocks, part in zip(inverses, by_group, strict=True)
            ]
            harmonic_step = harmonics @ (reciprocals * (transposed @ residual))
            return (np.concatenate([coarse(lowest), *steps]) + harmonic_step) * self.free

        return precondition
