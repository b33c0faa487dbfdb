"""An additive Schwarz smoother for the unknowns that static condensation leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Flags, Floats, Integers
from golsfem.linalg.cell_sum import CellSum, times
from golsfem.linalg.small_matrices import inverses
from golsfem.linalg.sparse import apply, rows_matrix


class Harmonics(NamedTuple):
    """Functions of least energy, each joined from all `local` ones that have the same owner.

    In each cell, those take the `signs`.
    """

    local: Floats  # (k, r)
    signs: Integers  # (M, k)
    owners: Integers  # (M, r)


class Layout(NamedTuple):
    """Which of a cell's k unknowns are relaxed together.

    Each of the `runs` (count, size) lists those of each facet of a cell, or of each edge. They hold
    for these `cells` of the matrix. Any further ones must have no unknown that is relaxed here.
    """

    runs: Sequence[Integers]
    harmonics: Harmonics | None = None
    cells: slice = slice(None)


class Schwarz:
    """Adds up exact solves on each run of unknowns, and along each harmonic function.

    It leaves the unknowns alone that are `spared` (n,).
    """

    def __init__(self, matrix: CellSum, layout: Layout, spared: Flags | None = None) -> None:
        relaxed = matrix.free if spared is None else matrix.free & ~spared
        self._blocks = [
            _block_inverses(matrix, layout.cells, runs, relaxed)
            for runs in layout.runs
            if runs.shape[1] > 1
        ]
        # Runs of single unknowns need only the diagonal.
        self._scales = None
        if singles := [runs[:, 0] for runs in layout.runs if runs.shape[1] == 1]:
            is_single = np.zeros_like(relaxed)
            is_single[matrix.dofs[layout.cells][:, np.concatenate(singles)]] = True
            self._scales = np.zeros(len(relaxed))
            np.divide(
                1,
                matrix.diagonal,
                out=self._scales,
                where=is_single & relaxed & (matrix.diagonal > 0),
            )
        self._harmonics = None
        if layout.harmonics is not None:
            self._harmonics = _harmonic_functions(matrix, layout.harmonics, relaxed)

    def __call__(self, residuals: Floats) -> Floats:
        """The corrections (..., n) for `residuals` (..., n)."""
        rows = np.atleast_2d(residuals)
        steps = np.zeros_like(rows) if self._scales is None else rows * self._scales
        for dofs, blocks in self._blocks:
            steps[:, dofs] = times(rows.take(dofs, axis=1), blocks)
        if self._harmonics is not None:
            functions, reciprocals = self._harmonics
            steps += apply(functions, reciprocals * apply(functions.T, rows))
        return steps.reshape(residuals.shape)


def _block_inverses(
    matrix: CellSum, cells: slice, runs: Integers, relaxed: Flags
) -> tuple[Integers, Floats]:
    """The unknowns (count, size) of the global runs, and the inverses of their diagonal blocks."""
    size = runs.shape[1]
    dofs = matrix.dofs[cells, runs].reshape(-1, size)
    local = matrix.matrices[cells, runs[:, :, None], runs[:, None]].reshape(len(dofs), -1)
    _, first, numbers = np.unique(dofs[:, -1], return_index=True, return_inverse=True)
    summing = rows_matrix(np.ones((len(dofs), 1)), numbers[:, None], len(first)).T
    dofs = dofs[first]
    used = relaxed[dofs].any(axis=1)
    blocks = (summing @ local)[used].reshape(-1, size, size)
    return dofs[used], inverses(blocks, relaxed[dofs[used]])


def _harmonic_functions(
    matrix: CellSum, harmonics: Harmonics, relaxed: Flags
) -> tuple[csr_array, Floats]:
    """The harmonic functions as columns, and the reciprocals of their energies."""
    local, signs, owners = harmonics
    cells = slice(len(owners))
    own = slice(len(local))  # joined with larger cells, these have been padded
    dofs = matrix.dofs[cells, own]
    signs = signs * relaxed[dofs]
    rows, columns = np.nonzero(local)
    places = (dofs[:, rows].ravel(), owners[:, columns].ravel())
    values = (signs[:, rows] * local[rows, columns]).ravel()
    # The imaginary part counts the cells that share an entry.
    sums = coo_array((values + 1j, places), shape=(len(relaxed), owners.max() + 1)).tocsr()
    means = sums.data.real / sums.data.imag
    functions = csr_array((means, sums.indices, sums.indptr), shape=sums.shape)

    signed = signs[:, :, None] * local
    local_energies = (matrix.matrices[cells, own, own] @ signed * signed).sum(axis=1)
    energies = np.bincount(owners.ravel(), local_energies.ravel())
    return functions, np.divide(1, energies, out=np.zeros_like(energies), where=energies > 0)
