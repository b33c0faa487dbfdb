"""What the sketches share: their sheet, and a few strokes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from golsfem.arrays import Floats
from golsfem.plots.style import GREY, styled

PALE_BLUE = "#dcecf7"
PALE_ORANGE = "#fbe8c3"
_SHEET: dict[Any, Any] = {"font.size": 12, "axes.titlesize": 12, "svg.hashsalt": "golsfem"}


@contextmanager
def sheet(path: Path, panels: int, height: float) -> Iterator[list[Axes]]:
    """Bare panels side by side, which are saved as an SVG file with repeatable bytes."""
    with styled(), matplotlib.rc_context(_SHEET):
        figure = Figure(figsize=(7.2, height))
        row = list(figure.subplots(1, panels, squeeze=False)[0])
        for axes in row:
            axes.set_aspect("equal")
            axes.set_axis_off()
        yield row
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def line(axes: Axes, points: ArrayLike, colour: str = "black", **style: Any) -> None:
    """A polyline through `points` (n, 2)."""
    axes.plot(*np.transpose(points), color=colour, **style)


def area(axes: Axes, points: ArrayLike, colour: str = PALE_BLUE, edge: str = GREY) -> None:
    """A filled polygon with the corners `points` (n, 2)."""
    axes.fill(*np.transpose(points), facecolor=colour, edgecolor=edge, linewidth=0.7)


def dots(axes: Axes, points: ArrayLike, colour: str = "black") -> None:
    """A dot at each of the `points` (n, 2)."""
    line(axes, points, colour, linestyle="", marker="o", markersize=4)


def label(axes: Axes, x: float, y: float, text: str, colour: str = "black") -> None:
    """Text that is centred on a point."""
    axes.text(x, y, text, color=colour, ha="center", va="center")


def arrow(axes: Axes, start: Any, end: Any, colour: str = "black", **style: Any) -> None:
    """An arrow between two points."""
    looks = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0} | style
    axes.annotate("", end, start, arrowprops=looks)


def arc(radius: float, start: float = 0, end: float = 360, count: int = 61) -> Floats:
    """Points (count, 2) on a circle around the origin, between two angles in degrees."""
    angles = np.radians(np.linspace(start, end, count))
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])
