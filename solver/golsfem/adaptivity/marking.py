"""Strategies that choose cells from the squared primal and adjoint indicators (2, M)."""

from collections.abc import Callable

import numpy as np

from golsfem.arrays import Flags, Floats

Strategy = Callable[[Floats, float], Flags]

# Symmetric meshes give indicators that differ by rounding alone. Marking them together keeps the
# mesh symmetric, and the same on every machine.
TIE_TOLERANCE = 1e-6
# Rounding must not put the wanted sum out of reach. So the cells that are sorted start lower by
# this factor, and the sum is cut by this share.
_SORTING_MARGIN = 1.001
_SUM_MARGIN = 1e-9


def _at_least(indicators: Floats, threshold: float) -> Flags:
    return (indicators >= threshold * (1 - TIE_TOLERANCE)) & (indicators > 0)


def _largest(indicators: Floats, count: int) -> Flags:
    return _at_least(indicators, float(np.partition(indicators, -count)[-count]))


def doerfler(indicators: Floats, theta: float) -> Flags:
    """The fewest cells (M,) that hold the share `theta` of the sum, and their near-ties."""
    # Cells under this value hold less than 1 - theta of the sum together, so they need no sorting.
    negligible = (1 - theta) / _SORTING_MARGIN * indicators.mean()
    descending = np.sort(indicators[indicators >= negligible])[::-1]
    sums = np.cumsum(descending)
    wanted = theta * indicators.sum() * (1 - _SUM_MARGIN)
    return _at_least(indicators, descending[np.searchsorted(sums, wanted)])


def balanced_indicators(squares: Floats) -> Floats:
    """(eta_d / eta_p * eta_p,K^2 + eta_p / eta_d * eta_d,K^2) / 2, (M,), from `squares` (2, M)."""
    primal, adjoint = np.sqrt(squares.sum(axis=1))
    if not (primal and adjoint):
        return np.zeros(squares.shape[1])
    return (adjoint / primal * squares[0] + primal / adjoint * squares[1]) / 2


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
    return _largest(squares[0], count) | _largest(squares[1], count)


def uniform(squares: Floats, theta: float) -> Flags:
    """Uniform refinement, which marks every cell."""
    return np.ones(squares.shape[1], dtype=bool)


STRATEGIES: dict[str, Strategy] = {
    strategy.__name__: strategy
    for strategy in (
        balanced,
        product,
        primal_only,
        mommer_stevenson,
        feischl_praetorius_van_der_zee,
        uniform,
    )
}
