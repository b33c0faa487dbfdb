"""What the solvers need to know of a linear system."""

from collections.abc import Callable

from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats
from golsfem.linalg.direct import Factorisation
from golsfem.linalg.smoother import Smoother

Operator = Callable[[Floats], Floats]


class LinearSystem:
    """The matrix half + half^T, whose rows and columns are zero outside the `free` unknowns."""

    def __init__(self, half: csr_array, free: Flags, smoother: Smoother) -> None:
        self._half, self._transposed = half, half.T
        self.free, self.smoother = free, smoother

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        product = self._half @ vector
        product += self._transposed @ vector
        return product

    def factorise(self) -> Factorisation:
        """The inverse on the free unknowns."""
        return Factorisation(self._half + self._transposed, self.free)
