"""Marking strategies and Dörfler parameters, side by side."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil
from typing import Any

from golsfem.toolkit import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE, RED, SKY, drawing
from workflow.analysis.printed import strategy_title, title
from workflow.analysis.rates import constant
from workflow.analysis.runs import Results
from workflow.analysis.tables import estimator_product, worse_error
from workflow.figures.panels import Paths, guide, legend_below, log_axes

_STRATEGY_COLOURS = ("black", ORANGE, RED, GREEN, SKY, GREY, BLUE, PURPLE)
_EXPERIMENT_COLOURS = ("black", ORANGE, RED, GREEN, BLUE, PURPLE, SKY, GREY)
_MARKERS = "o^svxDP*<"  # one more than there are colours, so that 72 curves differ
_MEASURES = {
    r"$\eta_p\eta_d$": estimator_product,
    r"$\max_i\,|\gamma-\gamma_{i,h}|$": worse_error,
}
_ROW_HEIGHT = 2.05  # in inches


def _looks(colours: Sequence[str], count: int) -> list[dict[str, Any]]:
    """A colour and a marker for each of `count` curves."""
    pairs = zip(range(count), cycle(colours), cycle(_MARKERS))
    return [{"color": colour, "marker": marker} for _, colour, marker in pairs]


def figure_marking(
    results: Results, paths: Paths, experiments: Sequence[str], own_strategies: Sequence[str]
) -> None:
    """The estimator product under each strategy in the upper rows, and the error in the lower."""
    rows = ceil(len(experiments) / 3)
    comparisons = [results[name].comparison("marking", own_strategies) for name in experiments]
    with drawing(PAGE_WIDTH, 2 * rows * _ROW_HEIGHT, *paths) as figure:
        halves = figure.subplots(2 * rows, 3).reshape(2, -1)
        for panels, (label, measure) in zip(halves, _MEASURES.items(), strict=True):
            for axes, name, histories in zip(panels, experiments, comparisons, strict=False):
                log_axes(axes, title(name))
                looks = _looks(_STRATEGY_COLOURS, len(histories))
                for (marking, history), look in zip(histories.items(), looks, strict=True):
                    is_on_top = marking == "balanced" or marking in own_strategies
                    look |= {"ms": 2, "lw": 0.7, "zorder": 3 if is_on_top else 2}
                    look["label"] = strategy_title(marking)
                    axes.plot(history.nodes, measure(history), **look)
                balanced = histories["balanced"]
                rate = results[name].comparison_rate
                guide(axes, balanced.nodes, measure(balanced) / 1.5, rate, above=False)
            for axes in panels[::3]:
                axes.set_ylabel(label)
            for axes in panels[len(experiments) :]:
                axes.set_axis_off()
        legend_below(figure, 3)


def figure_theta(results: Results, paths: Paths, experiments: Sequence[str]) -> None:
    """What the Dörfler parameter does to the mesh's quality, and to the work."""
    with drawing(PAGE_WIDTH, 3.0, *paths) as figure:
        quality, work = figure.subplots(1, 2)
        looks = _looks(_EXPERIMENT_COLOURS, len(experiments))
        for name, look in zip(experiments, looks, strict=True):
            histories = dict(sorted(results[name].comparison("theta").items()))
            rate = float(results[name].comparison_rate)
            # If the product is C N^-rate, a given one takes nodes in proportion to C^(1 / rate).
            sizes = [constant(x, "eta_product", rate) ** (1 / rate) for x in histories.values()]
            sums = [
                size * history.nodes.sum() / history.nodes.max()
                for size, history in zip(sizes, histories.values(), strict=True)
            ]
            for axes, values in ((quality, sizes), (work, sums)):
                relative = [value / min(values) for value in values]
                axes.plot(list(histories), relative, label=title(name), **look)
        quality.set_title("(a) Nodes for a given $\\eta_p\\eta_d$")
        work.set_title("(b) The same, summed over all levels")
        for axes in (quality, work):
            axes.set(xlabel=r"Dörfler parameter $\theta$", ylabel="relative to the best")
            axes.grid(True)
        legend_below(figure, 3)
