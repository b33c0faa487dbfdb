"""What the solvers need to know of a linear system."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats

Preconditioner = Callable[[Floats], Floats]


@dataclass(frozen=True)
class LinearSystem:
    """A matrix of order n whose rows and columns are zero outside the `free` unknowns.

    The first F unknowns are fluxes, and `curl` (F, r) spans the divergence-free ones. The two
    diagonals bound the matrix and curl^T matrix curl from above; they are zero where nothing is
    free.
    """

    matrix: csr_array
    free: Flags  # (n,)
    diagonal: Floats  # (n,)
    curl: csr_array
    curl_diagonal: Floats  # (r,)
