"""Figures that are laid out once and drawn on many times, since their axes cost the most."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from golsfem.arrays import Floats
from golsfem.files.writing import atomic
from golsfem.plots.scenes import Scene
from golsfem.plots.style import PAGE_WIDTH, RED, SCREEN_DOTS_PER_INCH, save_png

# The room around a panel, for the title, and for the colour bar with its numbers, all in inches.
_LEFT = 0.65
_RIGHT = 0.15
_BELOW = 0.45
_ABOVE = 0.28
_TITLE = 0.2
_BAR = 0.55
_BAR_THICKNESS = 0.11
# A row of panels is no higher than this.
_TALLEST = 3.6
_INCHES_FOR_A_TICK = 0.45
_FRAME_MARGIN = 0.02  # of the longer side, so that the frame does not hide the outline


class Sheet:
    """A figure with a title and rows of `panels`, and perhaps with a colour bar below them."""

    def __init__(self, aspects: Sequence[Sequence[float]], has_bar: bool) -> None:
        """Each row lists the height over the width of its panels, which share the page's width."""
        widths = [PAGE_WIDTH / len(row) - _LEFT - _RIGHT for row in aspects]
        heights = [
            min(_TALLEST, width * max(row)) for width, row in zip(widths, aspects, strict=True)
        ]
        top = sum(heights) + len(heights) * (_BELOW + _ABOVE) + has_bar * _BAR
        self._size = np.array([PAGE_WIDTH, top + _TITLE])
        self.figure = Figure(tuple(self._size), SCREEN_DOTS_PER_INCH)
        self.figure.set_layout_engine("none")
        self._title = self.figure.text(0.5, top / self._size[1], "", ha="center", size="large")
        self._title.set_parse_math(False)
        self.panels: list[Axes] = []
        for row, width, height in zip(aspects, widths, heights, strict=True):
            top -= _ABOVE + height
            lefts = _LEFT + PAGE_WIDTH * np.arange(len(row)) / len(row)
            self.panels += [self._axes(left, top, width, height) for left in lefts]
            top -= _BELOW
        if has_bar:
            self._bar = self._axes(PAGE_WIDTH / 5, 0.4, 0.6 * PAGE_WIDTH, _BAR_THICKNESS)
            self._bar.set_yticks([])

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        box = np.array([left, bottom, width, height]) / np.tile(self._size, 2)
        axes = self.figure.add_axes(tuple(box))
        # Labels in fixed places need not measure the ticks.
        below = offset_copy(axes.transAxes, self.figure, y=-0.24)
        beside = offset_copy(axes.transAxes, self.figure, x=-0.42)
        axes.xaxis.set_label_coords(0.5, 0, below)
        axes.yaxis.set_label_coords(0, 0.5, beside)
        return axes

    def show_scale(self, scale: ScalarMappable, steps: Floats) -> None:
        """Fill the colour bar with the colours that the `scale` has between the `steps` (n,)."""
        middles = (steps[1:] + steps[:-1]) / 2
        self._bar.pcolormesh(steps, [0, 1], scale.to_rgba(middles)[None])
        self._bar.set(xlim=steps[[0, -1]], ylim=(0, 1))
        self._bar.xaxis.set_major_locator(MaxNLocator(6))

    def save(self, path: Path, title: str) -> None:
        """Write a PNG file, and wipe the sheet for its next use."""
        self._title.set_text(title)
        with atomic(path) as partial:
            save_png(self.figure, partial)
        for axes in self.figure.axes:
            for artist in (*axes.collections, *axes.lines, *axes.patches):
                artist.remove()


def framed(box: Floats) -> Floats:
    """The `box` (2, 2) with a margin."""
    return box + np.array([[-1], [1]]) * _FRAME_MARGIN * np.ptp(box, axis=0).max()


def finish_view(axes: Axes, scene: Scene, box: Floats, colour: str) -> None:
    """Show a plane `scene` within the `box` (2, 2), with its outlines in this `colour`."""
    axes.add_collection(LineCollection(list(scene.outlines), colors=colour, linewidths=0.8), False)
    if len(scene.probes):
        axes.plot(*scene.probes.T, "o", color=RED, fillstyle="none", ms=8, mew=1.4, clip_on=False)
    if scene.close is not None and box is not scene.close:
        width, height = np.ptp(scene.close, axis=0)
        corner = tuple(scene.close[0])
        axes.add_patch(Rectangle(corner, width, height, fill=False, ec=RED, ls="--", zorder=3))
    limits = framed(box)
    axes.set(xlim=limits[:, 0], ylim=limits[:, 1], aspect="equal")
    pixels = np.multiply(axes.get_position(original=True).size, axes.figure.bbox.size)
    room = pixels / axes.figure.dpi
    sides = np.ptp(limits, axis=0)
    for axis, inches in zip((axes.xaxis, axes.yaxis), sides * (room / sides).min(), strict=True):
        count = int(np.clip(inches / _INCHES_FOR_A_TICK, 2, 6))
        axis.set_major_locator(MaxNLocator(count, steps=(1, 2, 5), min_n_ticks=1))
