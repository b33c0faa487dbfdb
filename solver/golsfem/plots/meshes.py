"""Draw a mesh, or a field on it. A 3D mesh is shown with a quarter cut away."""

from math import factorial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.tri import Triangulation

from golsfem.arrays import Floats, Integers
from golsfem.mesh.topology import find_facets

_TOWARDS_VIEWER = np.array([0.66, 0.56, 0.5])


def cell_sizes(points: Floats, cells: Integers) -> Floats:
    """|K|^(1/d) for points (N, d) and cells (M, d + 1)."""
    dimension = points.shape[1]
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    return (volumes / factorial(dimension)) ** (1 / dimension)


def _frame(axes: Axes, points: Floats) -> None:
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.locator_params(nbins=4)


def _cutaway(
    axes: Axes, points: Floats, cells: Integers, **style: Any
) -> tuple[PolyCollection, Integers, Integers]:
    """Paint the exposed facets from back to front. Returns them, their nodes and their cells."""
    centres = points[cells].mean(axis=1)
    focus = np.median(centres, axis=0)  # where the mesh is finest
    kept = np.flatnonzero((centres[:, 0] <= focus[0]) | (centres[:, 2] <= focus[2]))
    facets = find_facets(cells[kept].T.astype(np.intp))
    exposed = np.bincount(facets.of_cells.ravel()) == 1
    nodes, owners = facets.nodes[:, exposed].T, kept[facets.owner[exposed]]
    corners = points[nodes]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = (normals @ _TOWARDS_VIEWER) * (normals * (corners[:, 0] - centres[owners])).sum(
        axis=1
    ) > 0
    order = np.flatnonzero(facing)[np.argsort(corners[facing].mean(axis=1) @ _TOWARDS_VIEWER)]
    right = np.cross([0, 0, 1], _TOWARDS_VIEWER)
    screen = np.column_stack([right, np.cross(_TOWARDS_VIEWER, right)])
    collection = PolyCollection(
        list(corners[order] @ screen),
        edgecolors="#00000070",
        linewidths=0.12,
        rasterized=True,
        **style,
    )
    axes.add_collection(collection)
    _frame(axes, points @ screen)
    axes.set_axis_off()
    for name, tip in zip("xyz", 0.07 * screen, strict=True):
        axes.annotate(
            f"${name}$",
            (0.08, 0.06),
            (0.08, 0.06) + 1.5 * tip,
            "axes fraction",
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "<-", "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
        )
    return collection, nodes[order], owners[order]


def draw_edges(axes: Axes, points: Floats, cells: Integers) -> None:
    """The edges of a 2D mesh, in lines thin enough for its size."""
    width = float(np.clip(14 / np.sqrt(len(points)), 0.02, 0.4))
    axes.triplot(
        Triangulation(points[:, 0], points[:, 1], cells),
        color="black",
        linewidth=width,
        rasterized=len(points) > 6000,
    )
    _frame(axes, points)


def draw_sizes(axes: Axes, points: Floats, cells: Integers) -> Any:
    """Shade the cells by their size, and return the artist for a colour bar."""
    sizes = cell_sizes(points, cells)
    smallest = max(float(np.quantile(sizes, 0.005)), 1e-4 * sizes.max())
    style: dict[str, Any] = {
        "cmap": "cividis",
        "norm": LogNorm(min(smallest, sizes.max() / 2), sizes.max(), clip=True),
    }
    if points.shape[1] == 3:
        collection, _, owners = _cutaway(axes, points, cells, **style)
        collection.set_array(sizes[owners])
        return collection
    _frame(axes, points)
    return axes.tripcolor(*points.T, cells, facecolors=sizes, rasterized=True, **style)


def draw_field(axes: Axes, points: Floats, cells: Integers, values: Floats) -> Any:
    """Draw nodal `values` (N,), and return the artist for a colour bar."""
    low, high = values.min(), values.max()
    is_signed = min(-low, high) > 0.1 * max(-low, high)
    style: dict[str, Any] = {"cmap": "RdBu_r" if is_signed else "viridis"}
    if points.shape[1] == 3:
        collection, nodes, _ = _cutaway(axes, points, cells, **style)
        collection.set_array(values[nodes].mean(axis=1))
        collection.set_clim(*((-max(-low, high), max(-low, high)) if is_signed else (low, high)))
        return collection
    if is_signed:
        style |= {"vmin": -max(-low, high), "vmax": max(-low, high)}
    if high - low <= 1e-9 * max(-low, high):  # constant but for rounding
        values, style["levels"] = (
            np.full(len(values), low),
            low + (abs(low) or 1) * np.array([-0.01, 0.01]),
        )
    _frame(axes, points)
    filled = axes.tricontourf(*points.T, cells, values, **({"levels": 16} | style))
    filled.set_rasterized(True)
    return filled
