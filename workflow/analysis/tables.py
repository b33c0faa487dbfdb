"""The tables."""

from collections.abc import Sequence
from decimal import Decimal
from math import isnan

import numpy as np
import pandas as pd

from workflow.analysis.formats import Table
from workflow.analysis.orders import all_series
from workflow.analysis.printed import LSHAPE_OUTPUTS, PRINTED_VALUES, strategy_title
from workflow.analysis.rates import constant, nodes_to_reach, slope
from workflow.analysis.runs import Results, Run
from workflow.settings import ORDERS

_SYMBOLS = {
    "eta_primal": r"\eta_p", "eta_adjoint": r"\eta_d", "eta_product": r"\eta_p\eta_d",
    "error_primal": "e_p", "error_adjoint": "e_d",
    "error_gamma0": r"|\gamma-\gamma_0|", "error_gamma1": r"|\gamma-\gamma_1|",
}  # fmt: skip


def table_1(results: Results) -> Table:
    """The L-shape's four outputs, to the paper's 15 digits."""
    rows = [
        {
            "QoI": f"J{name[-1]}",
            "Type": kind,
            "Exact value": f"{Decimal(results[name].reference['value']):.15g}",
        }
        for name, kind in LSHAPE_OUTPUTS.items()
    ]
    return Table(
        rows, {"Exact value": r"Exact value $\gamma$"} | {f"J{i}": f"$J_{i}$" for i in "1234"}
    )


def reference_values(runs: Sequence[Run]) -> Table:
    """Each value beside the paper's, with its routes and their relative spread."""
    return Table([
        {
            "experiment": run.name,
            "value": run.reference["value"],
            "the paper prints": PRINTED_VALUES.get(run.name, ""),
            "routes": "; ".join(run.reference["routes"]),
            "spread": f"{run.reference['spread']:.0e}",
        }
        for run in runs
    ])  # fmt: skip


def observed_rates(runs: Sequence[Run]) -> Table:
    """Slopes against N, and constants C in C N^(-2p/d), on the fine levels."""
    rows = []
    for run in runs:
        history = run.history
        row = {"experiment": run.name, "nodes": history.nodes.iloc[-1]}
        for column in list(_SYMBOLS)[:5]:
            row[f"slope {column}"] = f"{slope(history, column):.3f}" if column in history else ""
        for column in ("eta_product", "error_gamma0", "error_gamma1"):
            row[f"C {column}"] = f"{constant(history, column, float(2 * run.rate)):.3g}"
        rows.append(row | {"degree": run.degree})
    heads = {f"slope {k}": f"slope ${v}$" for k, v in _SYMBOLS.items()}
    return Table(rows, heads | {f"C {k}": f"$C({v})$" for k, v in _SYMBOLS.items()})


def observed_orders(results: Results) -> Table:
    """The fitted orders at each degree, and the largest C in |error| <= C eta_p eta_d."""
    rows = []
    typeset = {f"order {k}": f"order ${v}$" for k, v in _SYMBOLS.items()}
    for series in (x for name in ORDERS for x in all_series(results[name])):
        last = series.fine.iloc[-1]
        row = {"experiment": series.run.name, "degree": series.degree, "expected": series.law}
        for column in ("eta_product", "radius"):
            row[f"order {column}"] = f"{series.order(column):.2f}"
        order = f"{series.order('error_sum'):.2f}"
        row["order error_sum"] = "changes sign" if series.changes_sign else order
        row["largest C"] = f"{series.largest_constant:.3f}"
        rows.append(row | {"unknowns": last.dofs, "radius": f"{last.radius:.1e}"})
        typeset[series.law] = "${}^{{{}}}$".format(*series.law.split("^"))
    typeset["order error_sum"] = f"order ${_SYMBOLS['error_gamma0']}+{_SYMBOLS['error_gamma1']}$"
    return Table(rows, typeset | {"largest C": "largest $C$"})


def estimator_product(history: pd.DataFrame) -> pd.Series:
    """eta_p eta_d."""
    return history.eta_product


def worse_error(history: pd.DataFrame) -> pd.Series:
    """The larger of the two corrected outputs' errors."""
    return np.maximum(history.error_gamma0, history.error_gamma1)


def nodes_needed(
    results: Results, experiments: Sequence[str], own_strategies: Sequence[str]
) -> Table:
    """The nodes that each strategy needs for what balanced marking has at a fifth of the budget."""
    rows = []
    for name in experiments:
        histories = results[name].comparison("marking", own_strategies)
        for quantity, measure in (
            ("estimator product", estimator_product),
            ("error", worse_error),
        ):
            balanced = histories["balanced"]
            target = float(
                f"{measure(balanced)[5 * balanced.nodes >= balanced.nodes.max()].max():.0e}"
            )
            row = {"experiment": name, "quantity": quantity, "target": f"{target:.0e}"}
            for marking, history in histories.items():
                nodes = nodes_to_reach(history, measure(history), target)
                row[strategy_title(marking)] = (
                    f"over {history.nodes.max()}"
                    if isnan(nodes)
                    else f"{float(f'{nodes:.3g}'):.0f}"
                )
            rows.append(row)
    return Table(rows)
