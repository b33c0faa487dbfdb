"""Slopes, envelopes and costs of convergence histories."""

import numpy as np
import pandas as pd


def fine_levels(history: pd.DataFrame) -> pd.DataFrame:
    """The levels within a factor of 8 of the last in nodes, and at least the last two."""
    return history.tail(max(2, int((8 * history.nodes >= history.nodes.iloc[-1]).sum())))


def fitted_slope(sizes: pd.Series, values: pd.Series) -> float:
    """The least-squares slope of log(values) against log(sizes); NaN without two logarithms."""
    if len(sizes) < 2 or not (values > 0).all():
        return float("nan")
    return float(np.polyfit(np.log(sizes), np.log(values), 1)[0])


def slope(history: pd.DataFrame, column: str) -> float:
    """The least-squares slope of log(column) against log(nodes) on the fine levels."""
    fine = fine_levels(history)
    return fitted_slope(fine.nodes, fine[column])


def constant(history: pd.DataFrame, column: str, rate: float) -> float:
    """The root mean square of column * nodes^rate on the fine levels."""
    fine = fine_levels(history)
    return float(np.sqrt(((fine[column] * fine.nodes**rate) ** 2).mean()))


def envelope_growth(history: pd.DataFrame, errors: pd.Series, rate: float) -> float:
    """The span of s = errors * nodes^rate on the fine levels, over that on as many before them.

    The `errors` have their signs, and a span includes zero. At the right rate s stays bounded, and
    at a rate that is lower by r it grows by 8^r. Near a change of sign s is small by chance, so the
    earlier stretch is then twice as long. That keeps the growth under 3/2 if s nears its limit from
    one side, wherever it passes zero. It is NaN if there are no earlier levels.
    """
    scaled = (errors * history.nodes**rate).to_numpy()
    count = len(fine_levels(history))
    recent = scaled[-3 * count :]
    stretches = 3 if recent.min() < 0 < recent.max() else 2
    earlier = scaled[-stretches * count : -count]
    if not len(earlier):
        return float("nan")
    fine_span, earlier_span = (np.ptp([0, *values]) for values in (scaled[-count:], earlier))
    if earlier_span == 0:
        return 0.0 if fine_span == 0 else float("inf")
    return float(fine_span / earlier_span)


def nodes_to_reach(history: pd.DataFrame, values: pd.Series, target: float) -> float:
    """The nodes from which `values` stay at or below `target`, interpolated; NaN if never."""
    ceiling = np.maximum.accumulate(values.to_numpy()[::-1])
    logarithms = np.log(history.nodes.to_numpy()[::-1])
    return float(np.exp(np.interp(np.log(target), np.log(ceiling), logarithms, left=np.nan)))
