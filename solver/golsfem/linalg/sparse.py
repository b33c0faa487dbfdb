"""Build sparse matrices with no more memory than they need."""

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers
from golsfem.parallel import parallel_map


def index_type(largest: int) -> type[np.int32] | type[np.int64]:
    """The narrowest type for the indices of a sparse matrix."""
    return np.int32 if largest < 2**31 else np.int64


def rows_matrix(values: Floats, columns: Integers, width: int) -> csr_array:
    """The sparse matrix whose row i has `values[i]` in `columns[i]`, both (n, k)."""
    index = index_type(max(values.size, width))
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=index)
    entries = (values.ravel(), columns.astype(index, order="C", copy=False).ravel(), starts)
    return csr_array(entries, shape=(len(values), width))


def apply(matrix: csr_array, vectors: Floats) -> Floats:
    """The `matrix` (m, n) times each of the `vectors` (r, n), which gives (r, m)."""
    return np.array(parallel_map(matrix.dot, vectors))
