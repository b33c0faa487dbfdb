"""Figures beyond the paper's."""

from collections.abc import Iterator
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from golsfem.toolkit import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE, RED, drawing
from workflow.analysis.printed import TITLES
from workflow.analysis.runs import Results, Run
from workflow.figures.panels import (
    Paths,
    curves,
    guide,
    history_panel,
    legend_below,
    log_axes,
    mesh_panel,
)
from workflow.settings import PAPER


def _seven_panels(figure: Figure, results: Results) -> Iterator[tuple[Axes, Run]]:
    """A panel for each of the paper's experiments, and then the legend in the room that is left."""
    panels = figure.subplots(3, 3).ravel()
    for axes, name in zip(panels, PAPER, strict=False):
        log_axes(axes, TITLES[name])
        yield axes, results[name]
    found = {
        k: v for axes in panels for v, k in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    for axes in panels[len(PAPER) :]:
        axes.set_axis_off()
    panels[-2].legend(found.values(), found.keys(), loc="center left").set_in_layout(False)


def figure_corrections(results: Results, paths: Paths) -> None:
    """The corrected outputs against the output of the primal solution alone."""
    with drawing(PAGE_WIDTH, 6.0, *paths) as figure:
        for axes, run in _seven_panels(figure, results):
            columns = ["error_uncorrected", "error_gamma0", "error_gamma1"]
            curves(axes, run.history, columns)
            guide(axes, run.history.nodes, run.history[columns].max(axis=1), 2 * run.rate)


def figure_effectivity(results: Results, paths: Paths) -> None:
    """Each estimator over the error that it estimates."""
    with drawing(PAGE_WIDTH, 6.0, *paths) as figure:
        for axes, run in _seven_panels(figure, results):
            axes.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
            for estimator, error, label, colour, marker in (
                ("eta_primal", "error_primal", r"$\eta_p$ / primal error", RED, "o"),
                ("eta_adjoint", "error_adjoint", r"$\eta_d$ / adjoint error", BLUE, "+"),
                (
                    "eta_product",
                    "error_gamma0",
                    r"$\eta_p\eta_d\,/\,|\gamma-\gamma_{0,h}|$",
                    GREEN,
                    "^",
                ),
                (
                    "eta_product",
                    "error_gamma1",
                    r"$\eta_p\eta_d\,/\,|\gamma-\gamma_{1,h}|$",
                    ORANGE,
                    "v",
                ),
            ):
                if error in (history := run.history):
                    axes.plot(
                        history.nodes,
                        history[estimator] / history[error],
                        color=colour,
                        marker=marker,
                        label=label,
                    )
            axes.set_ylim(top=max(axes.get_ylim()[1], 15))  # so that two ticks have labels


def figure_intervals(results: Results, paths: Paths) -> None:
    """The interval's radius above the true error of its centre."""
    with drawing(PAGE_WIDTH, 6.0, *paths) as figure:
        for axes, run in _seven_panels(figure, results):
            table = run.intervals
            axes.plot(
                run.history.nodes,
                run.history.eta_product,
                ":",
                color="black",
                label=r"$\eta_p\eta_d$",
            )
            axes.plot(table.nodes, table.radius, color=BLUE)
            for rows, face, label in (
                (table[table.guaranteed], BLUE, "radius, guaranteed"),
                (table[~table.guaranteed], "white", "radius, not guaranteed"),
            ):
                if len(rows):
                    axes.plot(rows.nodes, rows.radius, "o", color=BLUE, mfc=face, label=label)
            axes.plot(table.nodes, table.error, "^-", color=RED, label="true error of the centre")
            guide(axes, table.nodes, run.history.eta_product, 2 * run.rate)


def figure_two_meshes(results: Results, paths: Paths) -> None:
    """The estimator product and the errors against h H, for every pair of meshes."""
    pairs = results.two_meshes().eval("size = h * H")
    with drawing(PAGE_WIDTH, 3.1, *paths) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for axes, column, title in zip(
            panels,
            ("eta_product", "error_gamma0", "error_gamma1"),
            (r"(a) $\eta_p\eta_d$", r"(b) $|\gamma-\gamma_0|$", r"(c) $|\gamma-\gamma_1|$"),
            strict=True,
        ):
            log_axes(axes, title, "$hH$")
            looks = cycle(zip((RED, BLUE, GREEN, ORANGE, PURPLE), "os^vD", strict=True))
            for (size, rows), (colour, marker) in zip(pairs.groupby("H"), looks, strict=False):
                axes.plot(
                    rows["size"],
                    rows[column],
                    color=colour,
                    marker=marker,
                    mfc="none",
                    ms=4,
                    label=f"$H$ = 1/{1 / size:.0f}",
                )
            ends = pairs["size"].agg(["min", "max"])
            axes.plot(
                ends,
                1.6 * (pairs[column] / pairs["size"]).max() * ends,
                "--",
                color=GREY,
                lw=0.8,
                label="$O(hH)$",
            )
        legend_below(figure, 6)


def experiment(run: Run, paths: Paths) -> None:
    """The last mesh and the history of any experiment."""
    with drawing(PAGE_WIDTH, 3.6, *paths) as figure:
        left, right = figure.subplots(1, 2)
        mesh_panel(left, run.mesh, "(a) Final mesh")
        history_panel(right, run, "(b) Convergence history")
        legend_below(figure, 7)
