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
    """TODO"""
    scaled = (errors * history.nodes**rate).abs()
    count = len(fine_levels(history))
    return float(scaled.iloc[-count:].max() / scaled.iloc[-2 * count : -count].max())


def nodes_to_reach(history: pd.DataFrame, values: pd.Series, target: float) -> float:
    """The nodes from which `values` stay at or below `target`, interpolated; NaN if never."""
    ceiling = np.maximum.accumulate(values.to_numpy()[::-1])
    logarithms = np.log(history.nodes.to_numpy()[::-1])
    return float(np.exp(np.interp(np.log(target), np.log(ceiling), logarithms, left=np.nan)))
