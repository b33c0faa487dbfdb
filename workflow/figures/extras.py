"""Figures beyond the paper's."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from matplotlib.axes import Axes

from golsfem.toolkit import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE, RED, drawing
from workflow.analysis.printed import title
from workflow.analysis.runs import Results, Run
from workflow.figures.panels import (
    Paths,
    curves,
    guide,
    history_panel,
    legend_below,
    legend_entries,
    log_axes,
    mesh_panel,
)


def _survey(results: Results, paths: Paths, names: Sequence[str]) -> Iterator[tuple[Axes, Run]]:
    """A panel for each experiment. After the last, the legend takes the room that is left."""
    rows = len(names) // 3 + 1
    with drawing(PAGE_WIDTH, 2.0 * rows, *paths) as figure:
        panels = figure.subplots(rows, 3).ravel()
        for axes, name in zip(panels, names, strict=False):
            log_axes(axes, title(name))
            yield axes, results[name]
        for axes in panels[len(names) :]:
            axes.set_axis_off()
        entries = legend_entries(figure)
        legend = panels[len(names)].legend(entries.values(), entries.keys(), loc="center left")
        legend.set_in_layout(False)


def figure_corrections(results: Results, paths: Paths, experiments: Sequence[str]) -> None:
    """The corrected outputs against the output of the primal solution alone."""
    for axes, run in _survey(results, paths, experiments):
        columns = ["error_uncorrected", "error_gamma0", "error_gamma1"]
        curves(axes, run.history, columns)
        guide(axes, run.history.nodes, run.history[columns].max(axis=1), 2 * run.rate)


def figure_effectivity(results: Results, paths: Paths, experiments: Sequence[str]) -> None:
    """Each estimator over the error that it estimates."""
    for axes, run in _survey(results, paths, experiments):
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


def figure_intervals(results: Results, paths: Paths, experiments: Sequence[str]) -> None:
    """The interval's radius above the true error of its centre."""
    for axes, run in _survey(results, paths, experiments):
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
        for axes, column, heading in zip(
            panels,
            ("eta_product", "error_gamma0", "error_gamma1"),
            (r"(a) $\eta_p\eta_d$", r"(b) $|\gamma-\gamma_0|$", r"(c) $|\gamma-\gamma_1|$"),
            strict=True,
        ):
            log_axes(axes, heading, "$hH$")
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


def experiment(results: Results, paths: Paths, name: str) -> None:
    """The last mesh and the history of any experiment."""
    run = results[name]
    with drawing(PAGE_WIDTH, 3.6, *paths) as figure:
        left, right = figure.subplots(1, 2)
        mesh_panel(left, run.mesh, "(a) Final mesh")
        history_panel(right, run, "(b) Convergence history")
        legend_below(figure, 7)
