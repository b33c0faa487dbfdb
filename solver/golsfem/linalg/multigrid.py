"""The V(1, 1) cycle of geometric multigrid."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from golsfem.arrays import Floats
from golsfem.linalg.direct import Operator
from golsfem.linalg.krylov import Started, started
from golsfem.linalg.sparse import add_product
from golsfem.linalg.system import LinearSystem


class VCycle:
    """One level of the cycle, on top of the preconditioner of a coarser level."""

    def __init__(
        self, system: LinearSystem, prolongation: csr_array | LinearOperator, coarse: Operator
    ) -> None:
        self._excess = system.excess
        self._smooth = system.smoother
        self._coarse = coarse
        self._prolongation = prolongation
        self._restriction = prolongation.T

    def __call__(self, load: Floats, damping: float = 1.0) -> Floats:
        """An approximate solution for `load` (n,). Every smoothing step is scaled by `damping`."""
        return self.start(load, damping).finish()

    def start(self, load: Floats, damping: float = 1.0) -> Started:
        """The way down, which is enough to tell r . B r.

        With x = S r and r1 = r - A x, that is x . (r + r1), plus the like on the coarser level.
        """
        solution = self._smooth(load)
        if damping != 1:
            solution *= damping
        excess = self._excess(solution, load, out=np.empty_like(load))
        coarse_load = self._restriction @ excess
        coarse_load *= -1
        if isinstance(self._coarse, VCycle):
            coarse = self._coarse.start(coarse_load, damping)
        else:
            coarse = started(self._coarse, coarse_load)

        def finish() -> Floats:
            if isinstance(self._prolongation, LinearOperator):
                np.add(solution, self._prolongation @ coarse.finish(), out=solution)
            else:
                add_product(solution, self._prolongation, coarse.finish())
            step = self._smooth(self._excess(solution, load, out=excess), out=excess)
            return np.subtract(solution, step if damping == 1 else damping * step, out=solution)

        return Started(solution @ load - solution @ excess + coarse.product, finish)
