"""Hiptmair's smoother, extended to convection."""

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats
from golsfem.linalg.sparse import add_product

# Jacobi's method with a diagonal that bounds the matrix converges for any damping below 2.
_DAMPING = 1.7


def _damped_inverse(diagonal: Floats) -> Floats:
    return np.divide(_DAMPING, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)


class Smoother:
    """Jacobi steps along three families of directions, added together.

    The balance term dominates the diagonal, so plain Jacobi barely moves a field that keeps the
    balance. Two of the families are made of such fields:

    - the F flux unknowns themselves;
    - the columns of `curl` (F, r), which have no divergence;
    - each potential w, together with the flux `carrier` (F, N) w = -b w that offsets b . grad w.

    `diagonal` (F + N,) and `curl_diagonal` (r,) bound their blocks, and are zero where nothing
    is free.
    """

    def __init__(
        self, diagonal: Floats, curl: csr_array, curl_diagonal: Floats, carrier: csr_array | None
    ) -> None:
        self.diagonal = diagonal
        self._inverse = _damped_inverse(diagonal)
        self._curl_inverse = _damped_inverse(curl_diagonal)
        self.curl = curl
        self._carrier = carrier
        self._curl_transposed = curl.T
        self._carrier_transposed = None if carrier is None else carrier.T

    def __call__(self, residual: Floats, out: Floats | None = None) -> Floats:
        """The correction for a residual (F + N,). `out` may be that residual itself."""
        flux_count = self.curl.shape[0]
        fluxes = slice(flux_count)
        potentials = slice(flux_count, None)
        stream = self._curl_transposed @ residual[fluxes]
        stream *= self._curl_inverse
        if self._carrier_transposed is None:
            correction = np.multiply(self._inverse, residual, out=out)
        else:
            carried = self._carrier_transposed @ residual[fluxes]
            carried *= self._inverse[potentials]
            correction = np.multiply(self._inverse, residual, out=out)
            correction[potentials] += carried
            add_product(correction[fluxes], self._carrier, correction[potentials])
        add_product(correction[fluxes], self.curl, stream)
        return correction
