"""What a solve returns, and what the coupled and the decoupled solver have in common."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON
from golsfem.errors import PrecisionError
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation

# Beyond this, squared residuals overflow or vanish unnoticed.
RANGE = 1e200
# Each coefficient is taken to be off by this share of itself, for the functional's rounding level.
COEFFICIENT_NOISE = 8 * EPSILON


class Minimiser(NamedTuple):
    """A least-squares solution, with the functional's rounding level and the work that it took.

    It `is_early` if the solve was stopped once the functional had fallen far enough.
    """

    approximation: Approximation
    rounding: float
    iterations: int
    method: str
    is_early: bool


def check_range(approximation: Approximation, size: float, has_vanished: bool) -> None:
    """Refuse data for which the `size` of the functional overflows or underflows."""
    is_tiny = not size and 0 < np.abs(approximation.coefficients).max() < RANGE**-0.5
    # The far tail of a bump may be as small as it likes.
    is_polynomial = np.isfinite(approximation.system.residual_degree(1))
    if not size < RANGE or (is_polynomial and (has_vanished or is_tiny)):
        raise PrecisionError(
            "the data are too large or small for double precision; change the units"
        )


def first_alike(
    systems: Sequence[FirstOrderSystem],
    are_alike: Callable[[FirstOrderSystem, FirstOrderSystem], bool],
) -> list[int]:
    """For each system, the index of the first one that is like it."""
    return [[are_alike(system, other) for other in systems].index(True) for system in systems]
