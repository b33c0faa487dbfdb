"""An output against a swept parameter, with the band of its intervals."""

from collections.abc import Mapping, Sequence
from io import BytesIO
from itertools import cycle
from typing import Any

import numpy as np

from golsfem.names import find_name
from golsfem.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    drawable,
    drawing,
    save_png,
)

_COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, GREY)
_MARKERS = "os^vD"
_INCHES = (5.0, 3.4)
_MOST_IN_LEGEND = 12
_LONGEST_LABEL = 50
_LOGARITHMIC_RANGE = 50  # values that differ by more than this factor get a logarithmic axis


def sweep_plot(summaries: Sequence[Mapping[str, Any]], output: str, across: str) -> bytes:
    """A PNG file of the `output` against the parameter `across`, with a line for any others.

    A point that is not guaranteed or has not converged is hollow, and one with no value is a gap.
    """
    lines: dict[str, list[Mapping[str, Any]]] = {}
    varied = _varied(summaries)
    for summary in summaries:
        others = [f"{name} = {summary['overrides'][name]}" for name in varied if name != across]
        lines.setdefault(", ".join(others), []).append(summary)
    places, is_numeric = _places(summaries, across)
    found = [summary["outputs"][output] for summary in summaries]
    unit = next((f" ({each['unit']})" for each in found if "unit" in each), "")
    png = BytesIO()
    with drawing(*_INCHES) as figure:
        axes = figure.subplots()
        for members, colour, marker in zip(lines.values(), cycle(_COLOURS), cycle(_MARKERS)):
            members = [each for each in members if each["overrides"][across] in places]
            members.sort(key=lambda each: places[each["overrides"][across]])
            x = np.array([places[each["overrides"][across]] for each in members])
            results = [each["outputs"][output] for each in members]
            value, lower, upper = (
                np.array([each[key] for each in results], dtype=float)
                for key in ("value", "lower", "upper")
            )
            is_sure = np.array([each["guaranteed"] and each["converged"] for each in results], bool)
            axes.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0)
            axes.vlines(x, lower, upper, color=colour, linewidth=0.8)
            axes.plot(x, value, marker=marker, color=colour)
            axes.plot(x[~is_sure], value[~is_sure], marker, color=colour, mfc="white")
        if not is_numeric:
            axes.set_xticks(list(places.values()), [_label(str(each)) for each in places])
        elif 0 < _LOGARITHMIC_RANGE * min(places.values()) < max(places.values()):
            axes.set_xscale("log")
        axes.set(xlabel=_label(across), ylabel=_label(output + unit))
        axes.grid(True)
        if 1 < len(lines) <= _MOST_IN_LEGEND:
            figure.legend(axes.lines[::2], map(_label, lines), loc="outside lower center", ncols=3)
        save_png(figure, png)
    return png.getvalue()


def _label(text: str) -> str:
    """Users' text, in which a dollar sign starts no formula."""
    return drawable(text[:_LONGEST_LABEL]).replace("$", r"\$")


def _varied(summaries: Sequence[Mapping[str, Any]]) -> list[str]:
    names = summaries[0]["overrides"]
    return [name for name in names if len({each["overrides"][name] for each in summaries}) > 1]


def _places(summaries: Sequence[Mapping[str, Any]], across: str) -> tuple[dict[Any, float], bool]:
    """Where each value of the parameter lies: at its number if it is one, and else in its turn."""
    numbers: dict[Any, set[float | None]] = {}
    for summary in summaries:
        text = summary["overrides"][across]
        try:
            known = summary.get("parameters", {})
            number = known[find_name("parameter", across, known)] if known else float(text)
        except ValueError:  # it depends on the position, or its point has failed
            number = None
        if number is not None or "parameters" in summary:
            numbers.setdefault(text, set()).add(number)
    places = {text: each.pop() for text, each in numbers.items() if len(each) == 1}
    sound = {text: at for text, at in places.items() if at is not None and np.isfinite(at)}
    if len(sound) == len(numbers):
        return sound, True
    return {text: float(turn) for turn, text in enumerate(numbers)}, False
