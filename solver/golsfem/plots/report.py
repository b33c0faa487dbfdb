"""The pictures that `golsfem solve --out` saves."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font

from golsfem.adaptivity.level import Samples
from golsfem.adaptivity.stopping import Result
from golsfem.arrays import Floats
from golsfem.files.text import printable
from golsfem.mesh.simplicial import Mesh
from golsfem.plots.meshes import Subdivision, draw_edges, draw_field, draw_sizes, focus, section
from golsfem.plots.style import BLUE, GREY, PAGE_WIDTH, RED, SKY, drawing


def save_pictures(folder: Path, name: str, result: Result, is_revolved: bool = False) -> None:
    """Write mesh.png, solution.png, adjoint.png and convergence.png."""
    mesh, title = result.level.mesh, _drawable(name[:60])
    samples, curved = result.level.samples(), None
    if mesh is not result.level.straight_mesh:
        curved = Subdivision(samples.points, samples.cells, result.level.outlines())
    width, height = np.ptp(samples.points, axis=0) if mesh.dimension == 2 else (1, 1)
    size = (PAGE_WIDTH, 1.0 + 4.6 * float(np.clip(height / width, 0.2, 1)))
    bar: dict[str, Any] = {"location": "bottom" if height < 0.4 * width else "right", "shrink": 0.8}
    if height > width:  # or the colour bar pulls a slim picture away from its title
        bar["panchor"] = False
        size = (PAGE_WIDTH * max(0.55, float(width / height)), size[1])
    with drawing(*size, folder / "mesh.png") as figure:
        figure.suptitle(
            f"{title}: mesh of {mesh.node_count:,} nodes, at degree {result.degree}",
            parse_math=False,
        )
        axes = figure.subplots()
        if mesh.dimension == 2 and mesh.node_count <= 20_000:
            draw_edges(axes, mesh.points, mesh.cells, curved)
        else:
            draw_sizes(axes, mesh.points, mesh.cells, bar["location"], curved)
        if mesh.dimension == 2:
            _finish_plane(axes, curved is not None, is_revolved)
    for file, values in (("solution", samples.primal), ("adjoint", samples.adjoint)):
        with drawing(
            *(size if mesh.dimension == 2 else (1.3 * PAGE_WIDTH, 3.2)), folder / f"{file}.png"
        ) as figure:
            figure.suptitle(f"{title}: {file}", parse_math=False)
            if mesh.dimension == 2:
                axes = figure.subplots()
                figure.colorbar(draw_field(axes, samples.points, samples.cells, values), **bar)
                _finish_plane(axes, curved is not None, is_revolved)
            else:
                _draw_sections(figure, mesh, samples, values)
    _save_convergence(folder / "convergence.png", title, result)


def _finish_plane(axes: Axes, is_curved: bool, is_revolved: bool) -> None:
    """Keep the frame off the curves, and show a half section as one, with its axis if in view."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    if is_curved or is_revolved:
        margin = 0.03 * min(right - left, top - bottom)
        axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    if is_revolved:
        axes.set(xlabel="$x$, the radius", ylabel="$y$, along the axis")
        axes.axvline(0, color=RED, linestyle="-.", linewidth=0.8)


def _drawable(text: str) -> str:
    """`text`, with escapes for the characters that the font lacks."""
    glyphs = get_font(findfont("STIXGeneral")).get_charmap()
    return "".join(x if ord(x) in glyphs else ascii(x)[1:-1] for x in printable(text))


def _draw_sections(figure: Figure, mesh: Mesh, samples: Samples, values: Floats) -> None:
    panels = figure.subplots(1, 3)
    for axis, (axes, level) in enumerate(zip(panels, focus(mesh.points, mesh.cells), strict=True)):
        cut = section(samples.points, samples.cells, values, axis, level)
        across, up = (name for i, name in enumerate("xyz") if i != axis)
        axes.set(title=f"${'xyz'[axis]}$ = {level:.4g}", xlabel=f"${across}$", ylabel=f"${up}$")
        if len(cut[1]):  # the plane may pass between two separate pieces
            draw_field(axes, *cut, span=values)
    for artist in [artist for axes in panels for artist in axes.collections][:1]:
        figure.colorbar(artist, ax=panels, shrink=0.8)


def _save_convergence(path: Path, title: str, result: Result) -> None:
    sizes, value, lower, upper, primal, adjoint = (
        np.array([row[key] for row in result.history])
        for key in ("unknowns", "value", "lower", "upper", "eta_primal", "eta_adjoint")
    )
    kind = "guaranteed" if result.guaranteed else "estimated"
    with drawing(PAGE_WIDTH, 3.0, path) as figure:
        left, right = figure.subplots(1, 2)
        figure.suptitle(title, parse_math=False)
        left.fill_between(
            sizes, lower, upper, color=SKY, alpha=0.4, linewidth=0, label=f"{kind} interval"
        )
        left.vlines(sizes, lower, upper, color=SKY)  # a single level has no band
        left.plot(sizes, value, "o-", color=BLUE, label="value")
        right.plot(sizes, (upper - lower) / 2, "s-", color=RED, label="half the width")
        right.plot(sizes, primal * adjoint, "^-", color=GREY, label=r"$\eta_p\,\eta_d$")
        if (upper > lower).any():
            right.set_yscale("log", nonpositive="mask")
        for axes in (left, right):
            axes.set(xlabel="unknowns", xscale="log" if sizes[-1] > 30 * sizes[0] else "linear")
            axes.grid(True)
        figure.legend(loc="outside lower center", ncols=4)
