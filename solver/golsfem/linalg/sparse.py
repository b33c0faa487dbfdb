"""Build sparse matrices with no more memory than they need."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers
from golsfem.parallel import parallel_map


def index_type(largest: int) -> type[np.signedinteger[Any]]:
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


def add_product(total: Floats, matrix: csr_array, vector: Floats) -> None:
    """Add the `matrix` (m, n), which may be a transpose, times a `vector` (n,) to `total` (m,).

    SciPy's own kernel does that in place. Its public product would first fill a new vector with
    zeros, which costs a multigrid cycle a fifth of its time.
    """
    kernel = getattr(getattr(scipy.sparse, "_sparsetools", None), f"{matrix.format}_matvec", None)
    if kernel is None:
        total += matrix @ vector
    else:
        kernel(*matrix.shape, matrix.indptr, matrix.indices, matrix.data, vector, total)
