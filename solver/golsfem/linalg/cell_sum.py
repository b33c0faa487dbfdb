"""A symmetric matrix that is kept as the sum of its cells' matrices."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.linalg.sparse import rows_matrix
from golsfem.parallel import parallel_map

# Up to this size, a sparse product is quicker than a dense one for each cell.
_SMALL_CELL = 12
# A thread takes cells with so many entries at a time.
_ENTRIES_PER_TASK = 1_000_000


class CellSum:
    """The sum of `matrices` (M, k, k) on the unknowns `dofs` (M, k), of which some are `free` (n,).

    A cell may list an unknown more than once. Vectors are zero where nothing is free.
    """

    def __init__(self, dofs: Integers, matrices: Floats, free: Flags) -> None:
        self.dofs = dofs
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
        sums = np.array([sum_by(self.dofs, row, len(self.free)) for row in rows])
        sums *= self.free
        return sums.reshape(*local.shape[:-2], -1)

    def gather(self, vectors: Floats) -> Floats:
        """The cells' parts (..., M, k) of global `vectors` (..., n)."""
        return vectors.take(self.dofs, axis=-1)

    @cached_property
    def diagonal(self) -> Floats:
        """The sum (n,) of the cells' diagonals."""
        return self.scatter(np.einsum("mii->mi", self.matrices))

    @cached_property
    def _rows(self) -> csr_array:
        """The matrix (M k, n) that has each row of each cell for a row."""
        size = self.dofs.shape[1]
        columns = np.repeat(self.dofs.astype(np.int32), size, axis=0)
        return rows_matrix(self.matrices.reshape(-1, size), columns, len(self.free))

    def multiply(self, vectors: Floats) -> Floats:
        """The matrix times `vectors` (..., n)."""
        rows = np.atleast_2d(vectors)
        if self.dofs.shape[1] <= _SMALL_CELL:
            by_rows = self._rows
            shape = self.dofs.shape
            products = parallel_map(lambda row: self.scatter((by_rows @ row).reshape(shape)), rows)
            return np.reshape(products, vectors.shape)
        local = times(self.gather(rows), self.matrices)
        return self.scatter(local).reshape(vectors.shape)

    def matrix(self) -> csr_array:
        """The assembled matrix, whose rows that are not free hold anything."""
        dofs = self.dofs.astype(np.int32)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
        places = (rows.ravel(), columns.ravel())
        return coo_array((self.matrices.ravel(), places), shape=(len(self.free),) * 2).tocsr()


def times(vectors: Floats, matrices: Floats) -> Floats:
    """Row `vectors` (r, M, j) times their cells' `matrices` (M, j, k), which gives (r, M, k)."""
    products = np.empty((len(vectors), len(matrices), matrices.shape[2]))
    step = _ENTRIES_PER_TASK // max(matrices[0].size, 1) + 1

    def multiply(start: int) -> None:
        cells = slice(start, start + step)
        np.matmul(
            vectors[:, cells].swapaxes(0, 1), matrices[cells], out=products[:, cells].swapaxes(0, 1)
        )

    parallel_map(multiply, range(0, len(matrices), step))
    return products
