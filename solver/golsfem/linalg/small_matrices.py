"""Invert stacks of small definite matrices."""

import numpy as np
from scipy.linalg import lapack

from golsfem.arrays import Flags, Floats
from golsfem.errors import PrecisionError

# Rounding can cost a pivot its sign. Then the diagonal grows by these shares in turn, for which the
# iteration around the factorisation makes up.
_SHIFTS = (1e-15, 1e-13, 1e-10, 1e-7, 1e-4)
# A stack of triangles is inverted row by row up to the first size. Between the other two, LAPACK
# takes them one by one. All others are halved.
_ROW_BY_ROW = 4
_BY_LAPACK = (16, 128)
_SINGULAR = "the matrix is singular in double precision"


def inverse_factors(matrices: Floats, free: Flags | None = None) -> Floats:
    """Lower triangles T (..., k, k), such that T^T T inverts the definite `matrices` (..., k, k).

    Only their lower triangles are read. Rows that are not `free` (..., k) are left out of the
    matrices, and are zero in T.
    """
    if free is None or free.all():
        return _invert_triangles(_cholesky(matrices))
    kept = free[..., None] & free[..., None, :]
    padded = np.where(kept, matrices, np.eye(free.shape[-1]))
    return _invert_triangles(_cholesky(padded)) * kept


def inverses(matrices: Floats, free: Flags | None = None) -> Floats:
    """The inverses (..., k, k) of definite `matrices` on their `free` rows, and zero elsewhere."""
    factors = inverse_factors(matrices, free)
    return factors.mT.copy() @ factors


def _cholesky(matrices: Floats) -> Floats:
    """Lower triangles L with L L^T = `matrices`, or nearly so."""
    shifted = matrices
    for shift in _SHIFTS:
        try:
            factors = np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            shifted = matrices * (1 + shift * np.eye(matrices.shape[-1]))
            continue
        if np.isfinite(np.einsum("...ii->...i", factors)).all():
            return factors
    raise PrecisionError(_SINGULAR)


def _invert_triangles(triangles: Floats) -> Floats:
    """Invert lower `triangles` (..., k, k) in place. Halves leave only products."""
    size = triangles.shape[-1]
    least = _BY_LAPACK[0] if triangles.ndim > 2 else 1
    if least <= size <= _BY_LAPACK[1]:
        for triangle in triangles if triangles.ndim > 2 else [triangles]:
            triangle[:] = lapack.dtrtri(triangle.T)[0].T
    elif size <= _ROW_BY_ROW:
        _invert_row_by_row(triangles)
    else:
        half = size // 2
        first = _invert_triangles(triangles[..., :half, :half])
        second = _invert_triangles(triangles[..., half:, half:])
        np.negative(second @ (triangles[..., half:, :half] @ first), triangles[..., half:, :half])
    return triangles


def _invert_row_by_row(triangles: Floats) -> None:
    for row in range(triangles.shape[-1]):
        reciprocal = 1 / triangles[..., row, row]
        for column in range(row):
            total = sum(
                triangles[..., row, k] * triangles[..., k, column] for k in range(column, row)
            )
            triangles[..., row, column] = -reciprocal * total
        triangles[..., row, row] = reciprocal
