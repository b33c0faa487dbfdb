"""`plot`: draw a solution in one call, at any degree."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from golsfem.adaptivity.level import Level
from golsfem.adaptivity.solution import FIELDS, Samples
from golsfem.adaptivity.stopping import Result
from golsfem.arrays import Floats
from golsfem.errors import InputError, unknown
from golsfem.mesh.simplicial import Mesh
from golsfem.plots.meshes import draw_field, focus, section

_LABELS = {"primal": "$u$", "adjoint": "$z$", "flux": "size of the flux"}
# In inches, for three sections side by side.
_SECTIONS_SIZE = (11, 3.6)
# The coordinates across and up a section, by the axis that is normal to it.
_SECTION_AXES = (("y", "z"), ("x", "z"), ("x", "y"))
# The colours cover the flux on this share of the domain.
_SHOWN_SHARE = 0.999


def plot(solved: Result | Level, field: str = "primal", *, axes: Axes | None = None) -> Any:
    """Draw a field: whole in 2D, and on three plane sections in 3D.

    Args:
        solved: A `Result` or a `Level`.
        field: The "primal" or the "adjoint" potential, or "flux" for the size of that.
        axes: In 2D, the Matplotlib axes to draw in. By default there is a new pyplot figure.

    Returns:
        The Matplotlib figure.
    """
    level = solved.level if isinstance(solved, Result) else solved
    if not isinstance(level, Level):
        raise InputError("expected a Result or a Level")
    if field not in FIELDS:
        raise InputError(unknown("field", str(field), FIELDS))
    if axes is not None and level.mesh.dimension == 3:
        raise InputError("a field in 3D takes three panels, so leave this out", "axes")
    samples = level.samples()
    values = _flux_sizes(samples) if field == "flux" else getattr(samples, field)
    if axes is None:
        from matplotlib import pyplot  # chooses a backend, which those who bring axes may not want

        if level.mesh.dimension == 3:
            figure = pyplot.figure(figsize=_SECTIONS_SIZE, layout="constrained")
            _draw_sections(figure, level.mesh, samples, values, _LABELS[field])
            return figure
        axes = pyplot.figure(layout="constrained").subplots()
    artist = draw_field(axes, samples.points, samples.cells, values)
    axes.figure.colorbar(artist, ax=axes, label=_LABELS[field])
    return axes.figure


def _draw_sections(
    figure: Figure, mesh: Mesh, samples: Samples, values: Floats, label: str
) -> None:
    """Draw `values` (P,) on three planes through the place where the `mesh` is finest."""
    panels = figure.subplots(1, 3)
    for axis, (axes, level) in enumerate(zip(panels, focus(mesh.points, mesh.cells), strict=True)):
        points, triangles, cut_values = section(samples.points, samples.cells, values, axis, level)
        across, up = _SECTION_AXES[axis]
        axes.set(title=f"${'xyz'[axis]}$ = {level:.4g}", xlabel=f"${across}$", ylabel=f"${up}$")
        if len(triangles):  # the plane may pass between two separate pieces
            draw_field(axes, points, triangles, cut_values, span=values)
    artists = [artist for axes in panels for artist in axes.collections]
    if artists:
        figure.colorbar(artists[0], ax=panels, shrink=0.8, label=label)


def _flux_sizes(samples: Samples) -> Floats:
    """The length of the flux at each point (P,), as the mean over the small simplices around it.

    The largest are cut back, or else one singular corner would take up all the colours.
    """
    corners = samples.cells.ravel()
    lengths = np.repeat(np.linalg.norm(samples.flux, axis=1), samples.cells.shape[1])
    sizes = np.bincount(corners, lengths) / np.bincount(corners)
    vertices = samples.points[samples.cells]
    volumes = np.abs(np.linalg.det(vertices[:, 1:] - vertices[:, :1]))
    weights = np.bincount(corners, np.repeat(volumes, samples.cells.shape[1]))
    cap = np.quantile(sizes, _SHOWN_SHARE, weights=weights, method="inverted_cdf")
    return np.minimum(sizes, cap)
