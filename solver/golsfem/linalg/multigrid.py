"""The V(1, 1) cycle of geometric multigrid."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from golsfem.arrays import Floats
from golsfem.linalg.direct import Operator
from golsfem.linalg.system import LinearSystem


class VCycle:
    """One level of the cycle, on top of the preconditioner of a coarser level."""

    def __init__(
        self, system: LinearSystem, prolongation: csr_array | LinearOperator, coarse: Operator
    ) -> None:
        self._multiply = system.multiply
        self._smooth = system.smoother
        self._coarse = coarse
        self._prolongation = prolongation
        self._restriction = prolongation.T

    def _residual(self, load: Floats, solution: Floats) -> Floats:
        product = self._multiply(solution)
        return np.subtract(load, product, out=product)

    def __call__(self, load: Floats, damping: float = 1.0) -> Floats:
        """An approximate solution for `load` (n,). Every smoothing step is scaled by `damping`."""

        def smooth(residual: Floats) -> Floats:
            return self._smooth(residual) if damping == 1 else damping * self._smooth(residual)

        solution = smooth(load)
        coarse_load = self._restriction @ self._residual(load, solution)
        if isinstance(self._coarse, VCycle):
            solution += self._prolongation @ self._coarse(coarse_load, damping)
        else:
            solution += self._prolongation @ self._coarse(coarse_load)
        solution += smooth(self._residual(load, solution))
        return solution
