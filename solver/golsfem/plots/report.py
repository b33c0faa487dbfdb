"""The pictures that `golsfem solve --out` saves."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import findfont, get_font

from golsfem.adaptivity.stopping import Result
from golsfem.arrays import Floats
from golsfem.files.writing import printable
from golsfem.plots.fields import draw_sections
from golsfem.plots.meshes import Subdivision, draw_edges, draw_field, draw_sizes
from golsfem.plots.style import BLUE, GREY, PAGE_WIDTH, RED, SKY, drawing

_LONGEST_TITLE = 60  # characters of a name that fit above a picture
_MOST_NODES_WITH_EDGES = 20_000  # more edges would merge into black, so sizes are shown instead
_FLAT_ASPECT = 0.4  # a picture with less height per width has its colour bar below it
_FRAME_MARGIN = 0.03  # of the shorter side, so that the frame does not hide the outline
_LOGARITHMIC_GROWTH = 30  # unknowns that grow by less would get too few ticks on a log scale
_SECTIONS_SIZE = (1.3 * PAGE_WIDTH, 3.2)  # in inches, for three sections side by side


def save_pictures(folder: Path, name: str, result: Result, is_revolved: bool = False) -> None:
    """Write mesh.png, solution.png, adjoint.png and convergence.png."""
    mesh = result.level.mesh
    title = _drawable(name[:_LONGEST_TITLE])
    samples = result.level.samples()
    curved = None
    if mesh is not result.level.straight_mesh:
        curved = Subdivision(samples.points, samples.cells, result.level.outlines())
    width, height = np.ptp(samples.points, axis=0) if mesh.dimension == 2 else (1, 1)
    size, bar = _layout(width, height)
    with drawing(*size, folder / "mesh.png") as figure:
        figure.suptitle(
            f"{title}: mesh of {mesh.node_count:,} nodes, at degree {result.degree}",
            parse_math=False,
        )
        axes = figure.subplots()
        if mesh.dimension == 2 and mesh.node_count <= _MOST_NODES_WITH_EDGES:
            draw_edges(axes, mesh.points, mesh.cells, curved)
        else:
            draw_sizes(axes, mesh.points, mesh.cells, bar["location"], curved)
        if mesh.dimension == 2:
            _finish_plane(axes, curved is not None, is_revolved)
    field_size = size if mesh.dimension == 2 else _SECTIONS_SIZE
    for file, values in (("solution", samples.primal), ("adjoint", samples.adjoint)):
        with drawing(*field_size, folder / f"{file}.png") as figure:
            figure.suptitle(f"{title}: {file}", parse_math=False)
            if mesh.dimension == 2:
                axes = figure.subplots()
                figure.colorbar(draw_field(axes, samples.points, samples.cells, values), **bar)
                _finish_plane(axes, curved is not None, is_revolved)
            else:
                draw_sections(figure, mesh, samples, values)
    _save_convergence(folder / "convergence.png", title, result)


def _layout(width: float, height: float) -> tuple[tuple[float, float], dict[str, Any]]:
    """The figure's size in inches, and the colour bar's options, for a domain of these extents."""
    figure_width = PAGE_WIDTH
    figure_height = 1.0 + 4.6 * float(np.clip(height / width, 0.2, 1))
    location = "bottom" if height < _FLAT_ASPECT * width else "right"
    bar: dict[str, Any] = {"location": location, "shrink": 0.8}
    if height > width:  # or the colour bar pulls a slim picture away from its title
        bar["panchor"] = False
        figure_width = PAGE_WIDTH * max(0.55, float(width / height))
    return (figure_width, figure_height), bar


def _finish_plane(axes: Axes, is_curved: bool, is_revolved: bool) -> None:
    """Keep the frame off the curves, and show a half section as one, with its axis if in view."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    if is_curved or is_revolved:
        margin = _FRAME_MARGIN * min(right - left, top - bottom)
        axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    if is_revolved:
        axes.set(xlabel="$x$, the radius", ylabel="$y$, along the axis")
        axes.axvline(0, color=RED, linestyle="-.", linewidth=0.8)


def _drawable(text: str) -> str:
    """`text`, with escapes for the characters that the font lacks."""
    glyphs = get_font(findfont("STIXGeneral")).get_charmap()
    return "".join(char if ord(char) in glyphs else ascii(char)[1:-1] for char in printable(text))


def _save_convergence(path: Path, title: str, result: Result) -> None:
    def column(key: str) -> Floats:
        return np.array([row[key] for row in result.history])

    sizes = column("unknowns")
    lower = column("lower")
    upper = column("upper")
    product = column("eta_primal") * column("eta_adjoint")
    kind = "guaranteed" if result.guaranteed else "estimated"
    with drawing(PAGE_WIDTH, 3.0, path) as figure:
        left, right = figure.subplots(1, 2)
        figure.suptitle(title, parse_math=False)
        left.fill_between(
            sizes, lower, upper, color=SKY, alpha=0.4, linewidth=0, label=f"{kind} interval"
        )
        left.vlines(sizes, lower, upper, color=SKY)  # a single level has no band
        left.plot(sizes, column("value"), "o-", color=BLUE, label="value")
        right.plot(sizes, (upper - lower) / 2, "s-", color=RED, label="half the width")
        right.plot(sizes, product, "^-", color=GREY, label=r"$\eta_p\,\eta_d$")
        if (upper > lower).any():
            right.set_yscale("log", nonpositive="mask")
        scale = "log" if sizes[-1] > _LOGARITHMIC_GROWTH * sizes[0] else "linear"
        for axes in (left, right):
            axes.set(xlabel="unknowns", xscale=scale)
            axes.grid(True)
        figure.legend(loc="outside lower center", ncols=4)
