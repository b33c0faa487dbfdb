"""The V(1, 1) cycle."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from golsfem.arrays import Floats
from golsfem.linalg.system import LinearSystem, Operator


class VCycle:
    """One level of the cycle, on top of the preconditioner of a coarser level."""

    def __init__(
        self, system: LinearSystem, prolongation: csr_array | LinearOperator, coarse: Operator
    ) -> None:
        self._multiply, self._smooth, self._coarse = system.multiply, system.smoother, coarse
        self._prolongation, self._restriction = prolongation, prolongation.T

    def _residual(self, load: Floats, solution: Floats) -> Floats:
        product = self._multiply(solution)
        return np.subtract(load, product, out=product)

    def __call__(self, load: Floats, caution: float = 1.0) -> Floats:
        """An approximate solution for `load` (n,). Every smoothing step is scaled by `caution`."""

        def smooth(residual: Floats) -> Floats:
            return self._smooth(residual) if caution == 1 else caution * self._smooth(residual)

        solution = smooth(load)
        coarse_load = self._restriction @ self._residual(load, solution)
        if isinstance(self._coarse, VCycle):
            solution += self._prolongation @ self._coarse(coarse_load, caution)
        else:
            solution += self._prolongation @ self._coarse(coarse_load)
        solution += smooth(self._residual(load, solution))
        return solution
