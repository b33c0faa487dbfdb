"""What the solvers need to know of a linear system."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats
from golsfem.linalg.smoother import Smoother

Preconditioner = Callable[[Floats], Floats]


@dataclass(frozen=True)
class LinearSystem:
    """A matrix of order n, whose rows and columns are zero outside the `free` (n,) unknowns."""

    matrix: csr_array
    free: Flags
    smoother: Smoother
