"""Panels that several figures share."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import LogLocator, NullFormatter

from golsfem.toolkit import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Grid,
    cell_sizes,
    draw_cutaway,
    draw_sizes,
)
from workflow.analysis.runs import Run

Paths = Sequence[str]
NODES = "nodes $N$"
_MOST_DECADES = 11  # that each have a label and minor ticks
_OPEN = {"markerfacecolor": "white"}
CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "error_primal": (
        "primal error",
        {"color": RED, "marker": "o", "ls": ":", "ms": 5, "mfc": "none"},
    ),
    "error_adjoint": (
        "adjoint error",
        {"color": BLUE, "marker": "s", "ls": ":", "ms": 5, "mfc": "none"},
    ),
    "eta_primal": (r"$\eta_p^{\mathrm{LS}}$", {"color": RED, "marker": "o", "ms": 2.6}),
    "eta_adjoint": (r"$\eta_d^{\mathrm{LS}}$", {"color": BLUE, "marker": "+", "ms": 4.5}),
    "eta_product": (
        r"$\eta_p^{\mathrm{LS}}\eta_d^{\mathrm{LS}}$",
        {"color": "black", "marker": "D", "ms": 2.4},
    ),
    "error_gamma0": (r"$|\gamma-\gamma_{0,h}|$", {"color": GREEN, "marker": "^"}),
    "error_gamma1": (r"$|\gamma-\gamma_{1,h}|$", {"color": ORANGE, "marker": "v", **_OPEN}),
    "error_uncorrected": ("uncorrected output", {"color": PURPLE, "marker": "x"}),
}


def log_axes(axes: Axes, title: str = "", xlabel: str = NODES) -> None:
    """Log-log axes with a light grid."""
    axes.set(xscale="log", yscale="log", xlabel=xlabel)
    axes.set_title(title, y=1)  # or else every drawing measures all ticks to place it
    for axis in (axes.xaxis, axes.yaxis):
        # Left to itself, an axis in a small panel skips decades and then drops its minor ticks.
        axis.set_major_locator(LogLocator(numticks=_MOST_DECADES))
        axis.set_minor_locator(LogLocator(subs="auto", numticks=_MOST_DECADES))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(True)


def curves(
    axes: Axes, history: pd.DataFrame, columns: Iterable[str], against: str = "nodes"
) -> None:
    """Plot those of `columns` that the history has."""
    for column in columns:
        if column in history:
            label, style = CURVES[column]
            axes.plot(history[against], history[column], label=label, **style)


def guide(
    axes: Axes, nodes: pd.Series, values: pd.Series, rate: Fraction, above: bool = True
) -> None:
    """A dashed line of slope -rate, clear of `values` over the last stretch, with its label."""
    ends = np.array([max(nodes.max() / 40, nodes.min()), nodes.max()])
    scaled = (values * nodes ** float(rate))[nodes >= ends[0] / 2]
    line = (2 * scaled.max() if above else scaled.min() / 2) * ends ** -float(rate)
    axes.plot(ends, line, "--", color=GREY, linewidth=0.8)
    align: dict[str, Any]
    shift, align = (
        (1, {"ha": "left", "va": "bottom"}) if above else (-1, {"ha": "right", "va": "top"})
    )
    middle = (np.sqrt(ends.prod()), np.sqrt(line.prod()))
    axes.annotate(
        f"$O(N^{{-{rate}}})$",
        middle,
        (2 * shift, 2 * shift),
        textcoords="offset points",
        color=GREY,
        fontsize=8,
        **align,
    )


def history_panel(axes: Axes, run: Run, title: str = "") -> None:
    """Errors, estimators, their product and the corrected outputs, with both slopes."""
    history = run.history
    log_axes(axes, title)
    curves(axes, history, list(CURVES)[:-1])
    first_order = history[[column for column in list(CURVES)[:4] if column in history]]
    guide(axes, history.nodes, first_order.max(axis=1), run.rate)
    lowest = history[["error_gamma0", "error_gamma1"]].min(axis=1)
    guide(axes, history.nodes, lowest, 2 * run.rate, above=False)


def legend_entries(figure: Figure) -> dict[str, Any]:
    """An artist for each label in any panel."""
    found: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found.update(zip(labels, handles, strict=True))
    return found


def legend_below(figure: Figure, columns: int) -> None:
    """One legend for all panels, outside them."""
    entries = legend_entries(figure)
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def _is_uniform(grid: Grid) -> bool:
    sizes = cell_sizes(grid.points, grid.cells)
    return bool(sizes.max() < 1.01 * sizes.min())


def mesh_panel(axes: Axes, grid: Grid, title: str) -> None:
    """A fine mesh, shaded by cell size, or by region if it is 3D and uniform."""
    if grid.points.shape[1] == 3 and _is_uniform(grid):
        title += " by region"
        shades = to_rgba_array([GREEN, SKY, ORANGE, PURPLE])
        regions = grid.cell_data["region"].astype(int) % len(shades)
        draw_cutaway(axes, grid.points, grid.cells, shades[regions])
    else:
        draw_sizes(axes, grid.points, grid.cells)
    axes.set_title(f"{title}, $N$ = {len(grid.points):,}")


def outline(
    axes: Axes, corners: Sequence[tuple[float, float]], colour: str, tint: float = 0.0
) -> None:
    """Mark a polygon or a line."""
    axes.add_patch(
        Polygon(
            corners,
            facecolor=(colour, tint),
            edgecolor=colour,
            linewidth=1.3,
            zorder=3,
            clip_on=False,
        )
    )
