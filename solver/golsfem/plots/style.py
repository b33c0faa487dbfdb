"""The style, and repeatable saving."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.ticker import NullLocator

from golsfem.files.writing import atomic, printable

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ as well.
RED = "#D55E00"
BLUE = "#0072B2"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
PAGE_WIDTH = 6.5  # in inches: the text of a letter page with margins of one inch

_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # or else each title measures all ticks, to stay clear of them
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}
_DOWN: Any = TICKDOWN
_LEFT: Any = TICKLEFT
_DOTS_PER_INCH = {"png": 220, "pdf": 300}
SCREEN_DOTS_PER_INCH = 150
_NO_STAMPS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}


def _merge_minor_ticks(figure: Figure) -> None:
    """Draw the unlabelled minor ticks of each logarithmic axis as one artist, for speed."""
    merged = []
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() != "log" or axis.get_ticks_position() not in ("bottom", "left"):
                continue
            low, high = sorted(axis.get_view_interval())
            places = [tick for tick in axis.get_minorticklocs() if low <= tick <= high]
            if axes.axison and not any(axis.get_minor_formatter().format_ticks(places)):
                merged.append((axes, axis, places))
    for axes, axis, places in merged:  # only now, since shared axes share their locators
        axis.set_minor_locator(NullLocator())
        is_x = axis is axes.xaxis
        edge = [0.0] * len(places)
        ticks = Line2D(
            places if is_x else edge,
            edge if is_x else places,
            transform=axes.get_xaxis_transform() if is_x else axes.get_yaxis_transform(),
            marker=_DOWN if is_x else _LEFT,
            markersize=matplotlib.rcParams["xtick.minor.size"],
            markeredgewidth=matplotlib.rcParams["xtick.minor.width"],
            linestyle="",
            color="black",
            clip_on=False,
            in_layout=False,
        )
        axes.add_artist(ticks)


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, whatever the user's own is."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


@contextmanager
def drawing(width: float, height: float, *paths: str | Path) -> Iterator[Figure]:
    """A figure of this size in inches, saved under each of `paths` with no date or version."""
    with styled():
        figure = Figure(figsize=(width, height))
        yield figure
        _merge_minor_ticks(figure)
        for path in paths:
            kind = Path(path).suffix[1:]
            with atomic(path) as partial:
                figure.savefig(
                    partial, format=kind, dpi=_DOTS_PER_INCH[kind], metadata=_NO_STAMPS[kind]
                )
            figure.set_layout_engine("none")  # one layout serves all formats


def drawable(text: str) -> str:
    """`text`, with escapes for the characters that the font lacks."""
    glyphs = get_font(findfont("STIXGeneral")).get_charmap()
    return "".join(char if ord(char) in glyphs else ascii(char)[1:-1] for char in printable(text))


def save_png(figure: Figure, target: Path | BytesIO) -> None:
    """Save a picture for a page: quickly, for a screen, and with no date or version."""
    figure.set_dpi(SCREEN_DOTS_PER_INCH)
    # `savefig` would draw everything twice.
    canvas: Any = FigureCanvasAgg(figure)
    canvas.print_png(target, metadata=_NO_STAMPS["png"], pil_kwargs={"compress_level": 3})
