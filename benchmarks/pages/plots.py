"""The plots of the page on performance."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from golsfem.plots.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, drawing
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


def save_accuracy_plot(accuracy: dict[str, Any], path: Path) -> None:
    """The guaranteed relative radius of the L-shape's energy after each level, over the time."""
    peer = f"NGSolve with a hypercircle bound, degree {accuracy['peer']['degree']}"
    with drawing(PAGE_WIDTH, 3.4, path) as figure:
        axes = figure.subplots()
        log_axes(axes, "The energy of the L-shape", "seconds")
        for label, name, colour, marker in (
            ("golsfem, automatic degree", "auto", "black", "o"),
            ("golsfem, degree 1", "lowest_order", ORANGE, "^"),
            (peer, "peer", BLUE, "s"),
        ):
            curve = accuracy[name]["curve"]
            axes.plot(
                curve["seconds"], curve["relative_radius"], color=colour, marker=marker, label=label
            )
        axes.axhline(accuracy["rtol"], color=GREY, linestyle="--", linewidth=0.8)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_ylabel("guaranteed relative radius")
        legend_below(figure, 3)


def save_solids_plot(curves: dict[str, Any], path: Path) -> None:
    """The relative radius after each level, over the time, in a panel for each solid."""
    styles = {
        "golsfem": ("golsfem", "black", "o"),
        "peer": ("NGSolve on graded edges: its unproven error", BLUE, "s"),
    }
    with drawing(PAGE_WIDTH, 3.2, path) as figure:
        panels = figure.subplots(1, len(curves), sharey=True)
        for axes, (name, runs) in zip(panels, curves.items(), strict=True):
            log_axes(axes, name, "seconds")
            for key, curve in runs.items():
                label, colour, marker = styles[key]
                points = curve["seconds"], curve["relative_radius"]
                axes.plot(*points, color=colour, marker=marker, label=label)
            axes.xaxis.set_major_formatter("{x:g}")
        panels[0].set_ylabel("guaranteed relative radius")
        legend_below(figure, 3)
