"""A symmetric matrix that is kept as the sum of its cells' matrices."""

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.linalg.sparse import index_type
from golsfem.parallel import parallel_map

# Up to this size, a call to BLAS for each cell would cost more than its product.
_SMALL_CELL = 6
# A thread takes cells with so many entries at a time.
_ENTRIES_PER_TASK = 1_000_000
_BATCHES = 6


class CellSum:
    """The sum of symmetric `matrices` (M, k, k) on the unknowns `dofs` (M, k).

    Some are `free` (n,), and a cell may list one more than once. Vectors are zero at the others.
    """

    def __init__(self, dofs: Integers, matrices: Floats, free: Flags) -> None:
        self.dofs = np.ascontiguousarray(dofs, dtype=index_type(len(free)))
        self.matrices = matrices
        self.free = free

    def joined(self, further: Sequence[tuple[Integers, Floats]]) -> "CellSum":
        """The sum with `further` cells, whose unknowns (m, j) and matrices may be of any size."""
        if not further:
            return self
        all_dofs, all_matrices = zip((self.dofs, self.matrices), *further, strict=True)
        size = max(dofs.shape[1] for dofs in all_dofs)
        gaps = [(0, size - dofs.shape[1]) for dofs in all_dofs]
        return CellSum(
            np.vstack(
                [np.pad(x, ((0, 0), gap), "edge") for x, gap in zip(all_dofs, gaps, strict=True)]
            ),
            np.vstack(
                [np.pad(x, ((0, 0), gap, gap)) for x, gap in zip(all_matrices, gaps, strict=True)]
            ),
            self.free,
        )

    def scatter(self, local: Floats) -> Floats:
        """Sum the cells' vectors (..., M, k) into global ones (..., n)."""
        rows = local.reshape(-1, self.dofs.size)
        sums = np.empty((len(rows), len(self.free)))
        for total, row in zip(sums, rows, strict=True):
            np.multiply(sum_by(self.dofs, row, len(total)), self.free, out=total)
        return sums.reshape(*local.shape[:-2], -1)

    def gather(self, vectors: Floats) -> Floats:
        """The cells' parts (..., M, k) of global `vectors` (..., n)."""
        return vectors.take(self.dofs, axis=-1)

    @cached_property
    def diagonal(self) -> Floats:
        """The sum (n,) of the cells' diagonals."""
        return self.scatter(np.einsum("mii->mi", self.matrices))

    def multiply(self, vectors: Floats) -> Floats:
        """The matrix times `vectors` (..., n)."""
        rows = np.atleast_2d(vectors)
        if self.dofs.shape[1] > _SMALL_CELL:
            return self.scatter(times(self.gather(rows), self.matrices)).reshape(vectors.shape)
        products = np.zeros(rows.shape)
        step = _ENTRIES_PER_TASK // self.matrices[0].size

        def multiply(number: int) -> None:
            for start in range(0, len(self.dofs), step):
                dofs = self.dofs[start : start + step].astype(np.intp)
                local = np.einsum(
                    "mij,mj->mi", self.matrices[start : start + step], rows[number].take(dofs)
                )
                np.add.at(products[number], dofs.ravel(), local.ravel())

        parallel_map(multiply, range(len(rows)))
        products *= self.free
        return products.reshape(vectors.shape)

    def matrix(self) -> csr_array:
        """The assembled matrix, whose rows that are not free hold anything."""
        shape = (len(self.free),) * 2
        # Until they are summed, the entries take several times the memory of the result.
        step = max(len(self.dofs) // _BATCHES, _ENTRIES_PER_TASK // self.matrices[0].size) + 1
        rows, columns = np.tril_indices(self.dofs.shape[1], -1)
        half = csr_array(shape)
        for start in range(0, len(self.dofs), step):
            dofs = self.dofs[start : start + step]
            entries = self.matrices[start : start + step, rows, columns].ravel()
            places = (dofs[:, rows].ravel(), dofs[:, columns].ravel())
            batch = coo_array((entries, places), shape=shape).tocsr()
            half = half + batch if start else batch
        return csr_array(half + half.T + diags_array(self.diagonal))


def times(vectors: Floats, matrices: Floats) -> Floats:
    """Row `vectors` (r, M, j) times their cells' `matrices` (M, j, k), which gives (r, M, k)."""
    products = np.empty((len(vectors), len(matrices), matrices.shape[2]))
    step = _ENTRIES_PER_TASK // max(prod(matrices.shape[1:]), 1) + 1

    def multiply(start: int) -> None:
        cells = slice(start, start + step)
        np.matmul(
            vectors[:, cells].swapaxes(0, 1), matrices[cells], out=products[:, cells].swapaxes(0, 1)
        )

    parallel_map(multiply, range(0, len(matrices), step))
    return products
