"""What the solvers need to know of a linear system."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from golsfem.arrays import Flags, Floats
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.smoother import Smoother
from golsfem.linalg.sparse import add_product


class LinearSystem:
    """The matrix half + half^T, whose rows and columns are zero outside the `free` unknowns."""

    def __init__(self, half: csr_array, free: Flags, smoother: Smoother) -> None:
        self._half = half
        self._transposed = half.T
        self.free = free
        self.smoother = smoother
        self.diagonal = smoother.diagonal

    @property
    def lowest(self) -> "LinearSystem":
        """The system on which the multigrid cycle runs."""
        return self

    def condense(self, load: Floats) -> tuple[Floats, float]:
        """The load on the free unknowns. There are no inner ones, so nothing is gained yet."""
        return load * self.free, 0.0

    def expand(self, solution: Floats, load: Floats) -> Floats:
        """The solution is whole already."""
        return solution

    def extend(self, coarse: Operator) -> Operator:
        """The cycle is the whole preconditioner."""
        return coarse

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        product = self._half @ vector
        add_product(product, self._transposed, vector)
        return product

    def excess(self, solution: Floats, load: Floats, out: Floats) -> Floats:
        """The matrix times a `solution`, less the `load`, written to `out`: all (n,)."""
        np.negative(load, out=out)
        add_product(out, self._half, solution)
        add_product(out, self._transposed, solution)
        return out

    def block(self, rows: slice) -> csr_array:
        """A diagonal block, with ones where nothing is free."""
        half = self._half[rows][:, rows]
        return csr_array(half + half.T + diags_array(1.0 * ~self.free[rows]))

    def matrix(self) -> csr_array:
        """The whole matrix."""
        return csr_array(self._half + self._transposed)

    def factorise(self, dissect: bool = False) -> Factorisation:
        """The inverse on the free unknowns."""
        return Factorisation(self.matrix(), self.free, dissect)
