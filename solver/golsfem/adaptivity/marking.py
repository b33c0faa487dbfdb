"""Strategies that choose cells from the squared primal and adjoint indicators (2, M)."""

from collections.abc import Callable

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.goal.integrals import balanced_indicators

Strategy = Callable[[Floats, float], Flags]

# Symmetric meshes give indicators that differ by rounding alone. Marking them together keeps the
# mesh symmetric, and the same on every machine.
TIE_TOLERANCE = 1e-6


def _at_least(indicators: Floats, threshold: float) -> Flags:
    return (indicators >= threshold * (1 - TIE_TOLERANCE)) & (indicators > 0)


def doerfler(indicators: Floats, theta: float) -> Flags:
    """The fewest cells (M,) that hold the share `theta` of the sum, and their near-ties."""
    # Cells under this level hold less than 1 - theta of the sum together, so they need no sorting.
    descending = np.sort(indicators[indicators >= (1 - theta) / 1.001 * indicators.mean()])[::-1]
    sums, wanted = np.cumsum(descending), theta * indicators.sum() * (1 - 1e-9)
    return _at_least(indicators, descending[np.searchsorted(sums, wanted)])


def balanced(squares: Floats, theta: float) -> Flags:
    """The paper's strategy: Dörfler marking of the balanced indicator."""
    return doerfler(balanced_indicators(squares), theta)


def product(squares: Floats, theta: float) -> Flags:
    """Dörfler marking of eta_p,K * eta_d,K."""
    return doerfler(np.sqrt(squares).prod(axis=0), theta)


def primal_only(squares: Floats, theta: float) -> Flags:
    """Dörfler marking that ignores the output."""
    return doerfler(squares[0], theta)


def mommer_stevenson(squares: Floats, theta: float) -> Flags:
    """The smaller of the primal and the adjoint Dörfler set."""
    return min((doerfler(side, theta) for side in squares), key=np.count_nonzero)


def feischl_praetorius_van_der_zee(squares: Floats, theta: float) -> Flags:
    """The smaller Dörfler set, and equally many of the other side's largest cells."""
    count = max(int(mommer_stevenson(squares, theta).sum()), 1)
    primal, adjoint = (
        _at_least(side, float(np.partition(side, -count)[-count])) for side in squares
    )
    return primal | adjoint


def uniform(squares: Floats, theta: float) -> Flags:
    """Every cell."""
    return np.ones(squares.shape[1], dtype=bool)


STRATEGIES: dict[str, Strategy] = {
    strategy.__name__: strategy
    for strategy in (
        balanced, product, primal_only, mommer_stevenson, feischl_praetorius_van_der_zee, uniform
    )
}  # fmt: skip
