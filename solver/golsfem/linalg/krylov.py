"""Preconditioned conjugate gradients, stopped by an estimate of the energy error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from golsfem.arrays import Floats
from golsfem.linalg.system import Operator


class Iteration(NamedTuple):
    """The solution x, the energy x . A x that it gained, and how the iteration went."""

    solution: Floats
    gain: float
    steps: int
    converged: bool


def conjugate_gradients(
    multiply: Operator,
    preconditioner: Operator,
    load: Floats,
    allowed_error: Callable[[float], float],
    max_steps: int,
) -> Iteration:
    """Solve from zero until the squared energy error is below `allowed_error(gain)`.

    That error is at most r . B r / lambda, where lambda is the least eigenvalue of the
    preconditioned matrix B A. The iteration's own Lanczos matrix supplies an estimate of lambda.
    """
    solution, residual = np.zeros_like(load), load.copy()
    direction = preconditioner(residual)
    product, gain = float(residual @ direction), 0.0
    lengths: list[float] = []
    ratios: list[float] = []
    while product != 0 and len(lengths) < max_steps:
        image = multiply(direction)
        curvature = float(direction @ image)
        if not (product > 0 and curvature > 0):
            break
        lengths.append(product / curvature)
        gain += lengths[-1] * product
        image *= lengths[-1]
        residual -= image
        solution += np.multiply(direction, lengths[-1], out=image)
        smoothed = preconditioner(residual)
        previous, product = product, float(residual @ smoothed)
        ratios.append(product / previous)
        if abs(product) <= allowed_error(gain) * _least_ritz_value(lengths, ratios):
            return Iteration(solution, gain, len(lengths), True)
        direction *= ratios[-1]
        direction += smoothed
    return Iteration(solution, gain, len(lengths), product == 0)


def _least_ritz_value(lengths: list[float], ratios: list[float]) -> float:
    alpha, beta = np.array(lengths), np.array(ratios[:-1])
    diagonal = 1 / alpha + np.concatenate([[0], beta / alpha[:-1]])
    return float(eigvalsh_tridiagonal(diagonal, np.sqrt(beta) / alpha[:-1])[0])
