"""Draw the regions and the boundary parts, each in its colour and with a letter.

The names belong in a legend of real text, which can wrap and has every script.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array

from golsfem.arrays import Floats, Integers
from golsfem.plots.letters import Mark, Place, put_letters, roomiest
from golsfem.plots.patches import LabelledSimplices
from golsfem.plots.raster import nearest_triangles
from golsfem.plots.solids import TOWARDS_VIEWER, Camera, draw_directions, over_ghost, shade
from golsfem.plots.style import drawing

# The size and the resolution of a saved picture.
_INCHES = 4.2
_DOTS_PER_INCH = 200
_PIXELS = 720  # along the longer side of a raster, which is about what the picture can show
_LINE_POINTS = 2.6  # the width of a boundary line, enough to show its colour
_POINTS_PER_INCH = 72  # the typographic unit of line widths
_SAME_PLACE = 1e-7  # of the extent: facets whose centres agree so lie back to back
_UP = np.array([0.0, 1.0])
# What shows less than this share of itself is drawn again, without what hides it.
_ENOUGH_SEEN = 0.4
_MOST_LAYERS = 3  # each layer adds two pictures to the page
_LETTER_SIZE = 0.06  # over the size of the picture


class View(NamedTuple):
    """A PNG file's contents, and what they show."""

    png: bytes
    caption: str


def region_views(regions: LabelledSimplices, marks: Mapping[int, Mark]) -> list[View]:
    """One picture in 2D, and pairs from opposite sides in 3D."""
    if regions.corners.shape[2] == 3:
        return list(_solid_views(regions, marks))
    points = regions.corners.reshape(-1, 2)
    png = BytesIO()
    with _plane(png, points) as axes:
        colours = _colours(regions.labels, marks)
        _fill(axes, regions, colours)
        scale = _PIXELS / np.ptp(points, axis=0).max()
        pixels = np.pad((regions.corners - points.min(0)) * scale + 1, ((0, 0), (0, 0), (0, 1)))
        width, height = np.ceil(pixels.max(axis=(0, 1))[:2] + 2).astype(int)
        shown = nearest_triangles(pixels, width, height)
        places = {}
        for label in np.unique(regions.labels).tolist():  # a layer may be thinner than a pixel
            own = regions.only(regions.labels == label)
            places[label] = Place(own.corners[_middle(own)].mean(axis=0), _UP)
        for label, (pixel, aside) in roomiest(shown, regions.labels, _LETTER_SIZE).items():
            places[label] = Place(points.min(0) + (pixel - 1) / scale, aside)
        put_letters(axes, places, marks, _LETTER_SIZE)
    return [View(png.getvalue(), "")]


def boundary_views(
    boundary: LabelledSimplices, regions: LabelledSimplices, marks: Mapping[int, Mark]
) -> list[View]:
    """One picture in 2D, and pairs from opposite sides in 3D."""
    if boundary.corners.shape[2] == 3:
        return list(_solid_views(boundary, marks))
    points = regions.corners.reshape(-1, 2)
    extent = np.ptp(points, axis=0).max()
    outwards = boundary.normals / np.linalg.norm(boundary.normals, axis=1, keepdims=True)
    centres = np.rint((boundary.corners.mean(axis=1) - points.min(0)) / (_SAME_PLACE * extent))
    _, numbers, counts = np.unique(centres, axis=0, return_inverse=True, return_counts=True)
    # Facets that lie back to back each step into their own cell, so that both can be seen.
    is_paired = (counts[numbers.ravel()] > 1)[:, None]
    step = 0.8 * _LINE_POINTS * extent / (_POINTS_PER_INCH * _INCHES)
    corners = boundary.corners - step * (outwards * is_paired)[:, None]
    asides = np.where(is_paired, -outwards, outwards)
    png = BytesIO()
    with _plane(png, points) as axes:
        _fill(axes, regions, to_rgba_array("#eef0f2"))
        lines = LineCollection(
            list(corners),
            colors=_colours(boundary.labels, marks),
            linewidths=_LINE_POINTS,
            capstyle="round",
        )
        axes.add_collection(lines)
        places = {}
        for label in np.unique(boundary.labels).tolist():
            own = np.flatnonzero(boundary.labels == label)
            middle = own[_middle(boundary.only(own))]
            places[label] = Place(corners[middle].mean(axis=0), asides[middle])
        put_letters(axes, places, marks, _LETTER_SIZE)
    return [View(png.getvalue(), "")]


@contextmanager
def _picture(png: BytesIO, aspect: float) -> Iterator[Axes]:
    with drawing(_INCHES, 0.5 + (_INCHES - 0.5) * float(np.clip(aspect, 0.2, 1))) as figure:
        yield figure.subplots()
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})


@contextmanager
def _plane(png: BytesIO, points: Floats) -> Iterator[Axes]:
    width, height = np.ptp(points, axis=0)
    margin = 0.11 * max(width, height)
    left, bottom = points.min(axis=0) - margin
    right, top = points.max(axis=0) + margin
    with _picture(png, (top - bottom) / (right - left)) as axes:
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x", ylabel="y")
        axes.locator_params(nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
        yield axes


def _colours(labels: Integers, marks: Mapping[int, Mark]) -> Floats:
    present, numbers = np.unique(labels, return_inverse=True)
    return to_rgba_array([marks[label].colour for label in present])[numbers]


def _fill(axes: Axes, cells: LabelledSimplices, colours: Floats) -> None:
    # The thin edges close the hairlines that antialiasing leaves between cells.
    axes.add_collection(PolyCollection(cells.corners, color=colours, linewidths=0.3))  # type: ignore[arg-type]


def _middle(patches: LabelledSimplices) -> int:
    """The patch that is nearest to the centre of them all."""
    centres = patches.corners.mean(axis=1)
    sizes = np.linalg.norm(patches.corners[:, 1] - patches.corners[:, 0], axis=1)
    centre = np.average(centres, axis=0, weights=sizes)
    return int(np.linalg.norm(centres - centre, axis=1).argmin())


def _solid_views(whole: LabelledSimplices, marks: Mapping[int, Mark]) -> Iterator[View]:
    """Peel the solid: each further pair of views has only what the last one hid."""
    left = whole
    count = int(whole.labels.max()) + 1
    for layer in range(_MOST_LAYERS):
        seen = np.zeros(count)
        possible = np.zeros(count)
        for sign, side in ((1, "+x, +y, +z"), (-1, "−x, −y, −z")):
            camera = Camera.on(whole, sign * TOWARDS_VIEWER, _PIXELS)
            front = camera.facing(left)
            if not len(front.labels):
                continue
            shown = nearest_triangles(front.corners, camera.width, camera.height)
            seen += np.bincount(front.labels[shown[shown >= 0]], minlength=count)
            possible += np.bincount(front.labels, front.normals[:, 2] / 2, count)
            image = shade(front, shown, _colours(front.labels, marks))
            if layer:
                image = over_ghost(image, shown, camera, whole)
            png = BytesIO()
            with _picture(png, camera.height / camera.width) as axes:
                axes.imshow(np.rint(255 * image).astype(np.uint8), origin="lower")
                axes.set_axis_off()
                put_letters(axes, roomiest(shown, front.labels, _LETTER_SIZE), marks, _LETTER_SIZE)
                draw_directions(axes, camera.screen)
            yield View(png.getvalue(), f"From {side}" + ": what was hidden above" * bool(layer))
        is_hidden = (seen < _ENOUGH_SEEN * possible)[left.labels]
        if is_hidden.all():  # they hide themselves as well, so drop the one that shows most
            is_hidden = left.labels != seen.argmax()
        if not is_hidden.any():
            return
        left = left.only(is_hidden)
