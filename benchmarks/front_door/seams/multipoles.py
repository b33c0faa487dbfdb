"""The effective tensor of a lattice of round fibres, by Rayleigh's method of multipoles.

In the host, u is the real part of C z + sum of B_n Z_n(z). Z_1 is the sum of pi cot(pi (z + m tau))
over the rows m of the lattice, and Z_n its derivative that starts with 1 / z^n.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import comb

from benchmarks.front_door.formulas import Array

_ORDERS = 40
_ROWS = 12
_SAMPLES = 512
_SWEEPS = 400


def effective_tensor(basis: Array, radius: float, contrast: Callable[[Array], Array]) -> Array:
    """K (2, 2) over that of the host, for the translations in the rows of `basis` (2, 2).

    `contrast` gives (k - 1) / (k + 1) for each order of multipole, as the host sees the fibre.
    """
    first, second = basis @ np.array([1, 1j])
    tau = second / first
    reach = 0.9 * min(1, abs(tau), abs(tau - 1), abs(tau + 1))
    circle = reach * np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES)
    rows = np.arange(-_ROWS, _ROWS + 1)[:, None]
    regular = (np.pi / np.tan(np.pi * (circle + rows * tau))).sum(axis=0) - 1 / circle
    series = np.fft.fft(regular) / _SAMPLES / reach ** np.arange(_SAMPLES)
    n = np.arange(1, _ORDERS + 1)
    powers = n[:, None] + n - 1
    couplings = (-1.0) ** (n - 1) * comb(powers, n - 1) * series[powers]
    responses = -contrast(n.astype(float)) * (radius / abs(first)) ** (2 * n)
    columns = []
    for steps in basis.T:
        poles = np.zeros(_ORDERS, dtype=complex)
        for _ in range(_SWEEPS):
            across = -2j * np.pi * poles[0]
            slope = steps[0] + 1j * (steps[0] * tau.real + across.real - steps[1]) / tau.imag
            poles = (poles + responses * np.conj(slope * (n == 1) + couplings @ poles)) / 2
        # The imaginary part of a jump along t is the flux across it, q_x t_y - q_y t_x.
        fluxes = np.imag([slope, slope * tau + across])
        columns.append(np.linalg.solve(basis[:, ::-1] * [1, -1], fluxes))
    return np.column_stack(columns)
