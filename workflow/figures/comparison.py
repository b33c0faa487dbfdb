"""Marking strategies and Dörfler parameters, side by side."""

from fractions import Fraction

from golsfem.toolkit import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE, RED, SKY, drawing
from workflow.analysis.printed import STRATEGY_TITLES, TITLES
from workflow.analysis.rates import constant
from workflow.analysis.runs import Results
from workflow.analysis.tables import estimator_product, worse_error
from workflow.figures.panels import Paths, guide, legend_below, log_axes
from workflow.settings import ADAPTIVE

_LOOKS = list(zip(("black", ORANGE, RED, GREEN, SKY, GREY), "o^svxD", strict=True))


def figure_marking(results: Results, paths: Paths) -> None:
    """The estimator product and the output's error under each strategy."""
    with drawing(PAGE_WIDTH, 8.2, *paths) as figure:
        panels = figure.subplots(4, 3)
        for name, top, bottom in zip(ADAPTIVE, panels[:2].flat, panels[2:].flat, strict=True):
            histories = results[name].comparison("marking")
            for axes, measure in ((top, estimator_product), (bottom, worse_error)):
                log_axes(axes, TITLES[name])
                for (marking, history), (colour, marker) in zip(
                    histories.items(), _LOOKS, strict=True
                ):
                    style = {"ms": 2, "lw": 0.7, "zorder": 3 if marking == "balanced" else 2}
                    axes.plot(
                        history.nodes,
                        measure(history),
                        color=colour,
                        marker=marker,
                        label=STRATEGY_TITLES[marking],
                        **style,
                    )
                balanced = histories["balanced"]
                guide(axes, balanced.nodes, measure(balanced) / 1.5, Fraction(1), above=False)
        for row, axes in enumerate(panels[:, 0]):
            axes.set_ylabel(r"$\eta_p\eta_d$" if row < 2 else r"$\max_i\,|\gamma-\gamma_{i,h}|$")
        legend_below(figure, 3)


def figure_theta(results: Results, paths: Paths) -> None:
    """What the Dörfler parameter does to the mesh's quality, and to the work."""
    with drawing(PAGE_WIDTH, 3.0, *paths) as figure:
        quality, work = figure.subplots(1, 2)
        colours = ("black", ORANGE, RED, GREEN, BLUE, PURPLE)
        for name, colour, marker in zip(ADAPTIVE, colours, "o^svxD", strict=True):
            histories = dict(sorted(results[name].comparison("theta").items()))
            sizes = [constant(history, "eta_product", 1) for history in histories.values()]
            sums = [
                size * x.nodes.sum() / x.nodes.max()
                for size, x in zip(sizes, histories.values(), strict=True)
            ]
            for axes, values in ((quality, sizes), (work, sums)):
                axes.plot(
                    list(histories),
                    [x / min(values) for x in values],
                    color=colour,
                    marker=marker,
                    label=TITLES[name],
                )
        quality.set_title("(a) Nodes for a given $\\eta_p\\eta_d$")
        work.set_title("(b) The same, summed over all levels")
        for axes in (quality, work):
            axes.set(xlabel=r"Dörfler parameter $\theta$", ylabel="relative to the best")
            axes.grid(True)
        legend_below(figure, 3)
