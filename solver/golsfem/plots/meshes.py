"""Draw a mesh, or a field on it. 3D meshes are cut open."""

from math import factorial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.tri import Triangulation

from golsfem.arrays import Floats, Integers, find_columns
from golsfem.mesh.topology import find_facets

# With so many corners below a plane, the edges that it crosses, as triangles.
_CUTS = (
    (1, [(0, 1), (0, 2), (0, 3)]),
    (2, [(0, 2), (0, 3), (1, 3), (0, 2), (1, 3), (1, 2)]),
    (3, [(0, 3), (1, 3), (2, 3)]),
)
_TRIANGLES_PER_PATH = 2000  # Agg limits the size of a path
_LIGHT = np.array([0.2, 0.5, 0.84])
_TOWARDS_VIEWER = np.array([0.66, 0.56, 0.5])
_MOST_VECTOR_NODES = 6000  # more edges are rasterised, which keeps a PDF small
# The colours of sizes ignore this share of the smallest cells, or else those would take up most.
_IGNORED_SHARE = 0.005
# The colours span at least this factor, so that a uniform mesh looks so, and at most four decades.
_LEAST_SIZE_RANGE = 5
_SMALLEST_SHOWN = 1e-4
_CONSTANT_TOLERANCE = 1e-9  # of a field's size: it is constant but for rounding
_BOTH_SIGNS = 0.1  # a field with this share of its size on each side of zero gets two hues


class Subdivision(NamedTuple):
    """Curved cells as runs of small straight `cells`.

    The `outlines` (2, n) are the pairs of `points` along the edges of the curved cells.
    """

    points: Floats
    cells: Integers
    outlines: Integers


def cell_sizes(points: Floats, cells: Integers) -> Floats:
    """The d-th root of the volume (M,) of each of the `cells` (M, d + 1) on `points` (N, d)."""
    dimension = points.shape[1]
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    return (volumes / factorial(dimension)) ** (1 / dimension)


def _frame(axes: Axes, points: Floats) -> None:
    left, bottom = points.min(axis=0)
    right, top = points.max(axis=0)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.locator_params(nbins=4)


def draw_cutaway(
    axes: Axes,
    points: Floats,
    cells: Integers,
    colours: Floats,
    curved: Subdivision | None = None,
    *,
    whole: bool = False,
) -> None:
    """Paint the exposed facets from back to front, lit, in their cells' `colours` (M, 4).

    A body that is shown `whole` is not cut open, and has no lines along its edges.
    """
    centres = points[cells].mean(axis=1)
    corner = focus(points, cells)
    is_kept = (centres[:, 0] <= corner[0]) | (centres[:, 2] <= corner[2]) | whole
    if curved is not None:
        parts = len(curved.cells) // len(cells)
        is_kept = np.repeat(is_kept, parts, axis=0)
        colours = np.repeat(colours, parts, axis=0)
        points = curved.points
        cells = curved.cells
        centres = curved.points[curved.cells].mean(axis=1)
    kept = np.flatnonzero(is_kept)
    facets = find_facets(cells[kept].T.astype(np.intp))
    exposed = np.bincount(facets.of_cells.ravel()) == 1
    nodes = facets.nodes[:, exposed].T
    owners = kept[facets.owner[exposed]]
    corners = points[nodes]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    outwardness = (normals * (corners[:, 0] - centres[owners])).sum(axis=1)
    facing = (normals @ _TOWARDS_VIEWER) * outwardness > 0
    # Ties in depth are common, and must fall the same way on every processor.
    depths = (corners[facing].mean(axis=1) * _TOWARDS_VIEWER).sum(axis=1)
    order = np.flatnonzero(facing)[np.argsort(depths, kind="stable")]
    right = np.cross([0, 0, 1], _TOWARDS_VIEWER)
    screen = np.column_stack([right, np.cross(_TOWARDS_VIEWER, right)])
    light = np.abs(normals[order] @ _LIGHT) / np.linalg.norm(normals[order], axis=1)
    faces = colours[owners[order], :3] * (0.6 + 0.4 * light[:, None])
    style: dict[str, Any] = {"edgecolors": "#00000070", "linewidths": 0.25, "rasterized": True}
    polygons = list(corners[order] @ screen)
    if whole:
        style["edgecolors"] = faces
    elif curved is not None:  # each facet's true edges follow it, as polygons with no area
        pairs = np.sort(nodes[order][:, [[0, 1], [0, 2], [1, 2]]])
        is_edge = find_columns(pairs.reshape(-1, 2).T, curved.outlines).reshape(-1, 3) >= 0
        shown = np.column_stack([np.ones(len(order), dtype=bool), is_edge])
        shapes = np.concatenate([nodes[order][:, None], pairs[..., [0, 1, 1]]], axis=1)
        polygons = list(points[shapes[shown]] @ screen)
        faces = faces[np.nonzero(shown)[0]]
        style["edgecolors"] = faces * np.where(np.nonzero(shown)[1], 0.3, 1)[:, None]
    axes.add_collection(PolyCollection(polygons, facecolors=faces, snap=False, **style))
    _frame(axes, points @ screen)
    axes.set_axis_off()
    _draw_directions(axes, screen)


def _draw_directions(axes: Axes, screen: Floats) -> None:
    """Draw an arrow along each coordinate axis, as `screen` (3, 2) projects it."""
    for name, tip in zip("xyz", 0.07 * screen, strict=True):
        axes.annotate(
            f"${name}$",
            (-0.1, 0.04),
            (-0.1, 0.04) + 1.5 * tip,
            "axes fraction",
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "<-", "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
        )


def draw_edges(
    axes: Axes, points: Floats, cells: Integers, curved: Subdivision | None = None
) -> None:
    """The edges of a 2D mesh, in lines thin enough for its size."""
    width = float(np.clip(14 / np.sqrt(len(points)), 0.02, 0.4))
    if curved is not None:
        lines = list(curved.points[curved.outlines.T])
        axes.add_collection(LineCollection(lines, colors="black", linewidths=width))
        _frame(axes, curved.points)
        return
    axes.triplot(
        Triangulation(points[:, 0], points[:, 1], cells),
        color="black",
        linewidth=width,
        rasterized=len(points) > _MOST_VECTOR_NODES,
    )
    _frame(axes, points)


def _fill_by_size(axes: Axes, corners: Floats, sizes: Floats, scale: ScalarMappable) -> None:
    """Fill triangles (M, 3, 2), the smallest on top. Those of one colour share a few paths."""
    order = np.argsort(-sizes, kind="stable")
    corners = corners[order]
    colours = scale.to_rgba(sizes[order])
    is_clockwise = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    corners[is_clockwise] = corners[is_clockwise, ::-1]  # or else neighbours cancel within a pixel
    is_first = np.arange(len(order)) % _TRIANGLES_PER_PATH == 0
    is_first[1:] |= (colours[1:] != colours[:-1]).any(axis=1)
    rings = np.split(corners[:, [0, 1, 2, 0]], np.flatnonzero(is_first)[1:])
    codes = [Path.MOVETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY]
    paths = [Path(run.reshape(-1, 2), np.tile(codes, len(run))) for run in rings]
    style: dict[str, Any] = {"antialiased": False, "snap": False, "rasterized": True}
    axes.add_collection(
        PathCollection(paths, facecolors=colours[is_first], edgecolors="none", **style),
        autolim=False,
    )


def draw_sizes(
    axes: Axes,
    points: Floats,
    cells: Integers,
    location: str = "right",
    curved: Subdivision | None = None,
) -> None:
    """Shade the cells by their size, with a colour bar."""
    sizes = cell_sizes(points, cells)
    largest = sizes.max()
    quantile = np.quantile(sizes, _IGNORED_SHARE)
    smallest = np.clip(quantile, _SMALLEST_SHOWN * largest, largest / _LEAST_SIZE_RANGE)
    norm = LogNorm(float(smallest), float(largest), clip=True)
    scale = ScalarMappable(norm, "cividis")
    if points.shape[1] == 3:
        draw_cutaway(axes, points, cells, scale.to_rgba(sizes), curved)
    else:
        _fill_by_size(axes, points[cells], sizes, scale)
        _frame(axes, points)
    bar = axes.figure.colorbar(
        scale,
        ax=axes,
        location=location,
        shrink=0.85,
        label="cell size",
        format="%g",
        ticks=LogLocator(subs=(1, 2, 5)),
    )
    bar.minorticks_off()


def section(
    points: Floats, cells: Integers, values: Floats, axis: int, level: float
) -> tuple[Floats, Integers, Floats]:
    """Cut tetrahedra by the plane x_axis = level. Returns 2D points, triangles and nodal values."""
    heights = points[:, axis] - level
    ordered = np.take_along_axis(cells, np.argsort(heights[cells], axis=1), axis=1)
    below = (heights[ordered] < 0).sum(axis=1)
    crossed = [ordered[below == count][:, np.array(edges)] for count, edges in _CUTS]
    crossings = np.vstack([block.reshape(-1, 2) for block in crossed])
    edges, triangles = np.unique(crossings, axis=0, return_inverse=True)
    start, end = np.column_stack([np.delete(points, axis, axis=1), values])[edges.T]
    share = heights[edges[:, 0]] / (heights[edges[:, 0]] - heights[edges[:, 1]])
    cut = start + share[:, None] * (end - start)
    return cut[:, :2], triangles.reshape(-1, 3), cut[:, 2]


def focus(points: Floats, cells: Integers) -> Floats:
    """A point (d,) near which the mesh is finest."""
    return np.median(points[cells].mean(axis=1), axis=0)


def draw_field(
    axes: Axes, points: Floats, cells: Integers, values: Floats, span: Floats | None = None
) -> Any:
    """Draw nodal `values` (N,) in 2D, and return the artist for a colour bar.

    The colours cover the values in `span`, so that several pictures can share them.
    """
    span = values if span is None else span
    low = float(span.min())
    high = float(span.max())
    extreme = max(-low, high)
    style: dict[str, Any] = {"cmap": "viridis", "levels": MaxNLocator(16).tick_values(low, high)}
    if high - low <= _CONSTANT_TOLERANCE * extreme:
        style["levels"] = low + (extreme or 1) * np.array([-0.01, 0.01])
    elif min(-low, high) > _BOTH_SIGNS * extreme:
        style |= {"cmap": "RdBu_r", "vmin": -extreme, "vmax": extreme}
    _frame(axes, points)
    clipped = np.clip(values, style["levels"][0], style["levels"][-1])
    filled = axes.tricontourf(Triangulation(points[:, 0], points[:, 1], cells), clipped, **style)
    filled.set_rasterized(True)
    return filled
