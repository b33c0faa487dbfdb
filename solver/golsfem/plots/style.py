"""The style, and repeatable saving."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure

from golsfem.files.text import atomic

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ as well.
RED, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#D55E00", "#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#666666",
)  # fmt: skip
PAGE_WIDTH = 6.5

_STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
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
_DOTS_PER_INCH = {"png": 220, "pdf": 300}
_NO_STAMPS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}


@contextmanager
def drawing(width: float, height: float, *paths: str | Path) -> Iterator[Figure]:
    """A figure of this size in inches, saved under each of `paths` with no date or version."""
    with matplotlib.style.context(["default", _STYLE]):
        yield (figure := Figure(figsize=(width, height)))
        for path in paths:
            kind = Path(path).suffix[1:]
            with atomic(path) as partial:
                figure.savefig(
                    partial, format=kind, dpi=_DOTS_PER_INCH[kind], metadata=_NO_STAMPS[kind]
                )
            figure.set_layout_engine("none")  # one layout serves all formats
