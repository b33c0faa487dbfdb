"""Orders add at every degree."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from golsfem.toolkit import BLUE, GREEN, GREY, PAGE_WIDTH, PURPLE, RED, drawing
from workflow.analysis.orders import Series, all_series
from workflow.analysis.printed import TITLES
from workflow.analysis.runs import Results
from workflow.figures.panels import CURVES, Paths, log_axes
from workflow.settings import ORDERS

_COLOURS = {1: RED, 2: BLUE, 3: GREEN, 4: PURPLE}
_OPEN = {"mfc": "white", "lw": 0.6, "mew": 0.6}
_ROWS: list[dict[str, tuple[str, dict[str, Any]]]] = [
    {
        "eta_product": (CURVES["eta_product"][0], {"marker": "D", "ms": 2}),
        "radius": ("guaranteed radius", {"marker": "o", "ms": 2.2, **_OPEN}),
    },
    {
        "error_gamma0": (CURVES["error_gamma0"][0], {"marker": "^", "ms": 2.8}),
        "error_gamma1": (CURVES["error_gamma1"][0], {"marker": "v", "ms": 2.8, **_OPEN}),
    },
]
_FLOOR: dict[str, Any] = {"color": "black", "ls": ":", "lw": 0.8}


def _guide(axes: Axes, series: Series, columns: list[str], above: bool) -> None:
    """The expected slope beside the fine levels, with its label at the end."""
    fine = series.fine
    order = series.expected
    sizes = series.size(fine).astype(float)
    ends = np.array([max(sizes.min(), sizes.max() / 3), sizes.max()])
    scaled = fine[columns].mul(sizes**order, axis=0).to_numpy()
    line = (3 * np.nanmax(scaled) if above else np.nanmin(scaled) / 4) * ends**-order
    axes.plot(ends, line, "--", color=GREY, linewidth=0.8)
    axes.annotate(
        "${}^{{{}}}$".format(*series.law.split("^")),
        (ends[1], line[1]),
        (2, 0),
        textcoords="offset points",
        va="center",
        color=_COLOURS[series.degree],
        fontsize=8,
    )


def figure_orders(results: Results, paths: Paths) -> None:
    """For each experiment, the bounds above the true errors, in a colour for each degree."""
    with drawing(PAGE_WIDTH, 5.6, *paths) as figure:
        panels = figure.subplots(2, len(ORDERS), sharex="col", sharey=True)
        for letter, (name, is_uniform), column in zip("abc", ORDERS.items(), panels.T, strict=True):
            found = all_series(results[name])
            for axes, looks in zip(column, _ROWS, strict=True):
                log_axes(axes, xlabel="")
                axes.yaxis.minorticks_off()
                if is_uniform:
                    axes.xaxis.minorticks_off()
                for series in found:
                    sizes = series.size(series.levels)
                    colour = _COLOURS[series.degree]
                    for key, (_, style) in looks.items():
                        axes.plot(sizes, series.levels[key], color=colour, **style)
                    _guide(axes, series, list(looks), above=is_uniform or series is not found[-1])
            top, bottom = column
            top.axhline(float(f"{found[-1].levels.rounding.iloc[-1]:.1e}"), **_FLOOR)
            top.set_title(f"({letter}) {TITLES[name]}, {'uniform' if is_uniform else 'adaptive'}")
            bottom.set_xlabel("$1/h$" if is_uniform else "unknowns $N$")
            left, right = bottom.get_xlim()
            if is_uniform:
                ticks = 2 ** np.arange(int(np.log2(right)) + 1)
                bottom.set_xticks(ticks, list(map(str, ticks)))
            bottom.set_xlim(left, right * (right / left) ** 0.11)  # room for the labels
        for axes, label in zip(panels[:, 0], ("bounds", "true errors"), strict=True):
            axes.set_ylabel(label)
        degrees = [
            Line2D([], [], color=_COLOURS[x.degree], lw=2, label=f"$p$ = {x.degree}") for x in found
        ]
        kinds = [
            Line2D([], [], color="black", label=label, **dict[str, Any](style, ms=3.5))
            for looks in _ROWS
            for label, style in looks.values()
        ]
        handles = [*degrees, *kinds, Line2D([], [], label="rounding", **_FLOOR)]
        figure.legend(handles=handles, loc="outside lower center", ncols=5)
