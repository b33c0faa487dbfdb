"""The scaling plot of docs/performance.md."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from golsfem.plots.style import BLUE, GREEN, ORANGE, PAGE_WIDTH, drawing
from workflow.analysis.printed import TITLES
from workflow.figures.panels import legend_below, log_axes


def save_scaling_plot(report: dict[str, Any], path: Path) -> None:
    """The time of the whole loop so far, over the nodes of its latest mesh."""
    with drawing(PAGE_WIDTH, 3.0, path) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (name, own) in zip(panels, report["scaling"].items(), strict=True):
            log_axes(axes, TITLES[name])
            for label, run, colour, marker in (
                ("golsfem", own, "black", "o"),
                ("NGSolve", report["peers"][name]["ngsolve"], BLUE, "s"),
                ("scikit-fem", report["peers"][name]["scikit_fem"], ORANGE, "^"),
                ("scikit-fem, tuned", report["peers"][name]["scikit_fem_tuned"], GREEN, "v"),
            ):
                nodes, seconds = np.array([run["nodes"], run["seconds"]])
                shown = nodes >= 1000
                axes.plot(
                    nodes[shown],
                    1e6 * (seconds / nodes)[shown],
                    color=colour,
                    marker=marker,
                    label=label,
                )
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].set_ylabel("microseconds per node")
        legend_below(figure, 4)
