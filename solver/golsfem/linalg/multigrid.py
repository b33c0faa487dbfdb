"""A V(1, 1) cycle with Hiptmair's smoother."""

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats
from golsfem.linalg.system import LinearSystem, Preconditioner

# Jacobi's method with a diagonal that bounds the matrix converges for any damping below 2.
_DAMPING = 1.6
_CURL_DAMPING = 1.6


def _damped_inverse(diagonal: Floats, damping: float) -> Floats:
    return np.divide(damping, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)


class VCycle:
    """One level of the cycle, on top of the preconditioner of a coarser level.

    Jacobi's method barely moves a divergence-free flux, because the divergence term dominates the
    diagonal. So the smoother adds a Jacobi step on the curls, which span such fluxes.
    """

    def __init__(
        self, system: LinearSystem, prolongation: csr_array, coarse: Preconditioner
    ) -> None:
        self.matrix, self.coarse = system.matrix, coarse
        self.prolongation, self.restriction = prolongation, prolongation.T
        self.curl, self.curl_transposed = system.curl, system.curl.T
        self.inverse = _damped_inverse(system.diagonal, _DAMPING)
        self.curl_inverse = _damped_inverse(system.curl_diagonal, _CURL_DAMPING)

    def _smooth(self, residual: Floats) -> Floats:
        fluxes = slice(self.curl.shape[0])
        correction = self.inverse * residual
        stream = self.curl_transposed @ residual[fluxes]
        stream *= self.curl_inverse
        correction[fluxes] += self.curl @ stream
        return correction

    def _residual(self, load: Floats, solution: Floats) -> Floats:
        product = self.matrix @ solution
        return np.subtract(load, product, out=product)

    def __call__(self, load: Floats) -> Floats:
        """An approximate solution for `load` (n,)."""
        solution = self._smooth(load)
        solution += self.prolongation @ self.coarse(
            self.restriction @ self._residual(load, solution)
        )
        solution += self._smooth(self._residual(load, solution))
        return solution
