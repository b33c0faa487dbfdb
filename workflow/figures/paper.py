"""Figures 1 to 5 of the paper."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from golsfem.toolkit import BLUE, PAGE_WIDTH, RED, draw_edges, draw_field, drawing
from workflow.analysis.printed import LSHAPE_OUTPUTS, OMEGA_0, T_0, T_D, T_P
from workflow.analysis.runs import Results, Run
from workflow.figures.panels import Paths, history_panel, legend_below, mesh_panel, outline

_MEASURED = (((-1, 1), (1, 1)), ((-1, -1), (-1, 1)), OMEGA_0, T_0)


def figure_1(results: Results, paths: Paths) -> None:
    """The interface problem under uniform refinement."""
    with drawing(0.7 * PAGE_WIDTH, 4.0, *paths) as figure:
        history_panel(figure.subplots(), results["interface"])
        legend_below(figure, 4)


def _mesh_and_history(run: Run, paths: Paths, decorate: Callable[[Axes, float], None]) -> None:
    with drawing(PAGE_WIDTH, 4.9, *paths) as figure:
        panels = figure.subplot_mosaic("ac;bc", width_ratios=[1, 1.4])
        mesh_panel(panels["a"], run.mesh, "(a) Final mesh")
        draw_edges(panels["b"], run.early.points, run.early.cells)
        panels["b"].set_title(f"The same run at $N$ = {len(run.early.points):,}")
        for axes, tint in ((panels["a"], 0.0), (panels["b"], 0.2)):
            axes.set_anchor("C")
            decorate(axes, tint)
        history_panel(panels["c"], run, "(b) Convergence history")
        legend_below(figure, 7)


def figure_2(results: Results, paths: Paths) -> None:
    """The Mommer–Stevenson benchmark."""

    def triangles(axes: Axes, tint: float) -> None:
        for corners, colour, name, at in ((T_P, RED, "$T_p$", 0.8), (T_D, BLUE, "$T_d$", -0.8)):
            outline(axes, corners, colour, tint)
            box = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.15"}
            axes.text(at, at, name, color=colour, ha="center", va="center", bbox=box, zorder=4)

    _mesh_and_history(results["mommer_stevenson"], paths, triangles)


def figure_3(results: Results, paths: Paths) -> None:
    """The boundary layers."""
    _mesh_and_history(results["boundary_layers"], paths, lambda axes, tint: None)


def figure_4(results: Results, paths: Paths) -> None:
    """The four adjoints of the L-shape, each above a mesh that it led to."""
    with drawing(PAGE_WIDTH, 3.9, *paths) as figure:
        panels = figure.subplots(2, 4, sharex=True, sharey=True)
        for letter, name, (top, bottom), support in zip(
            "abcd", LSHAPE_OUTPUTS, panels.T, _MEASURED, strict=True
        ):
            final = results[name].fields
            early = results[name].early
            artist = draw_field(top, final.points, final.cells, final.point_data["z"])
            bar = figure.colorbar(artist, ax=top, location="bottom", shrink=0.9, pad=0.03)
            bar.locator = MaxNLocator(3)
            top.set_title(f"({letter}) $z_h$ for $J_{name[-1]}$")
            draw_edges(bottom, early.points, early.cells)
            bottom.set_title(f"mesh at $N$ = {len(early.points):,}")
            outline(bottom, support, RED)
        panels[0, 0].set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])


def figure_5(results: Results, paths: Paths) -> None:
    """The four histories of the L-shape."""
    with drawing(PAGE_WIDTH, 6.0, *paths) as figure:
        panels = figure.subplots(2, 2).ravel()
        for letter, (name, kind), axes in zip("abcd", LSHAPE_OUTPUTS.items(), panels, strict=True):
            history_panel(axes, results[name], f"({letter}) $J_{name[-1]}$: {kind}")
        legend_below(figure, 6)
