"""Preconditioned conjugate gradients, stopped by an estimate of the energy error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from golsfem.arrays import Floats
from golsfem.linalg.direct import Operator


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
    solution = np.zeros_like(load)
    residual = load.copy()
    direction = preconditioner(residual)
    product = float(residual @ direction)
    gain = 0.0
    alphas: list[float] = []
    betas: list[float] = []
    while product != 0 and len(alphas) < max_steps:
        image = multiply(direction)
        curvature = float(direction @ image)
        if not (product > 0 and curvature > 0):
            break
        alpha = product / curvature
        alphas.append(alpha)
        gain += alpha * product
        image *= alpha
        residual -= image
        solution += np.multiply(direction, alpha, out=image)

        preconditioned = preconditioner(residual)
        previous = product
        product = float(residual @ preconditioned)
        beta = product / previous
        betas.append(beta)
        if abs(product) <= allowed_error(gain) * _least_ritz_value(alphas, betas):
            return Iteration(solution, gain, len(alphas), converged=True)
        direction *= beta
        direction += preconditioned
    return Iteration(solution, gain, len(alphas), converged=product == 0)


def _least_ritz_value(alphas: list[float], betas: list[float]) -> float:
    """The least eigenvalue of the Lanczos matrix that the iteration's coefficients define."""
    alpha = np.array(alphas)
    beta = np.array(betas[:-1])
    diagonal = 1 / alpha + np.concatenate([[0], beta / alpha[:-1]])
    off_diagonal = np.sqrt(beta) / alpha[:-1]
    return float(eigvalsh_tridiagonal(diagonal, off_diagonal)[0])
