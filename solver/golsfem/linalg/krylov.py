"""Preconditioned conjugate gradients, stopped by an estimate of the energy error."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from golsfem.arrays import Floats
from golsfem.linalg.direct import Operator


class Iteration(NamedTuple):
    """The solutions x (..., n), the energies x . A x (...) that they gained, and how that went."""

    solution: Floats
    gain: Any
    steps: int
    converged: bool


class Started(NamedTuple):
    """A preconditioner B that can tell the `product` r . B r already, and can `finish`."""

    product: Any
    finish: Callable[[], Floats]


def started(preconditioner: Operator, residual: Floats) -> Started:
    """B at work on a `residual`. If it has a `start`, the last step of an iteration costs less."""
    if start := getattr(preconditioner, "start", None):
        return start(residual)
    preconditioned = preconditioner(residual)
    return Started(np.vecdot(residual, preconditioned), lambda: preconditioned)


def conjugate_gradients(
    multiply: Operator,
    preconditioner: Operator,
    load: Floats,
    allowed_error: Callable[[Any], Any],
    max_steps: int,
) -> Iteration:
    """Solve from zero until the squared energy errors are below `allowed_error(gain)`.

    The `load` is one vector (n,), or several (r, n) that go through each product together. An
    error is at most r . B r / lambda, where lambda is the least eigenvalue of the preconditioned
    matrix B A. The iteration's own Lanczos matrix supplies an estimate of lambda.
    """
    solution = np.zeros_like(load)
    residual = load.copy()
    direction = preconditioner(residual)
    product = np.asarray(np.vecdot(residual, direction))
    gain = np.zeros_like(product)
    is_open = product != 0
    alphas: list[Floats] = []
    betas: list[Floats] = []
    while is_open.any() and len(alphas) < max_steps:
        image = multiply(direction)
        curvature = np.vecdot(direction, image)
        if not ((product > 0) & (curvature > 0))[is_open].all():
            break
        alpha = np.divide(product, curvature, out=np.zeros_like(product), where=is_open)
        alphas.append(alpha)
        gain = gain + alpha * product
        image *= alpha[..., None]
        residual -= image
        solution += np.multiply(direction, alpha[..., None], out=image)
        del image  # a large system's memory peaks in the preconditioner

        previous = product
        product, finish = started(preconditioner, residual)
        beta = np.divide(product, previous, out=np.zeros_like(product), where=is_open)
        betas.append(beta)
        least = _least_ritz_values(alphas, betas)
        is_open = is_open & ~(np.abs(product) <= allowed_error(gain) * least)
        if is_open.any():
            direction *= beta[..., None]
            direction += finish()
        del finish
    return Iteration(solution, gain, len(alphas), converged=not is_open.any())


def _least_ritz_values(alphas: list[Floats], betas: list[Floats]) -> Floats:
    """The least eigenvalue (...) of each Lanczos matrix that the coefficients define."""
    least = np.ones(np.shape(alphas[0]))
    all_alphas = np.array(alphas).T
    all_betas = np.array(betas).T
    for index in np.ndindex(least.shape):
        alpha = all_alphas[index]
        if alpha[-1]:  # a load that is done takes no further steps
            beta = all_betas[index][:-1]
            diagonal = 1 / alpha + np.concatenate([[0], beta / alpha[:-1]])
            off_diagonal = np.sqrt(beta) / alpha[:-1]
            least[index] = eigvalsh_tridiagonal(diagonal, off_diagonal, "i", (0, 0))[0]
    return least
