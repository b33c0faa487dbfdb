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
from scipy.ndimage import distance_transform_cdt

from golsfem.arrays import Flags, Floats, Integers
from golsfem.plots.patches import LabelledSimplices
from golsfem.plots.raster import nearest_triangles
from golsfem.plots.style import drawing

# The size and the resolution of a saved picture.
_INCHES = 4.2
_DOTS_PER_INCH = 200
_PIXELS = 720  # along the longer side of a raster, which is about what the picture can show
_BORDER = 2  # empty pixels around a solid, so that its outline can be drawn
_LINE_POINTS = 2.6  # the width of a boundary line, enough to show its colour
_POINTS_PER_INCH = 72  # the typographic unit of line widths
_SAME_PLACE = 1e-7  # of the extent: facets whose centres agree so lie back to back
_UP = np.array([0.0, 1.0])
_TOWARDS_VIEWER = np.array([0.66, 0.56, 0.5]) / np.linalg.norm([0.66, 0.56, 0.5])
_LIGHT = np.array([-0.35, 0.55, 0.76])  # to the right, upwards and towards the viewer
# What shows less than this share of itself is drawn again, without what hides it.
_ENOUGH_SEEN = 0.4
_MOST_LAYERS = 3  # each layer adds two pictures to the page
_LETTER_SIZE = 0.06  # over the size of the picture
_DEEP = 0.9  # of the greatest depth in a label: its letter takes the middle of such pixels
_CRAMPED = 0.4  # of a letter's size: with less room around it, the letter would hide its label
# Letters step aside along a spiral of so many spots, which the golden angle spreads evenly.
_SPIRAL_SPOTS = 40
_GOLDEN_ANGLE = 2.4
_SHARP_COSINE = 0.8  # neighbouring pixels whose normals agree less are on two sides of an edge


class Mark(NamedTuple):
    """How a label is drawn."""

    letter: str
    colour: str


class _Place(NamedTuple):
    """A point of what a letter stands for, and the way to step aside from it, if it must."""

    point: Floats
    aside: Floats


class View(NamedTuple):
    """A PNG file's contents, and what they show."""

    png: bytes
    caption: str


class _Camera(NamedTuple):
    """A parallel projection onto a raster of `width` by `height` pixels.

    The columns of `screen` (3, 3) point to the right, upwards and towards the viewer.
    """

    screen: Floats
    origin: Floats
    scale: float
    width: int
    height: int

    def facing(self, patches: LabelledSimplices) -> LabelledSimplices:
        """The `patches` that face the viewer, with corners as (column, row, nearness)."""
        corners = (patches.corners @ self.screen - self.origin) * self.scale + _BORDER
        projected = LabelledSimplices(corners, patches.labels)
        return projected.only(projected.normals[:, 2] > 0)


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
            places[label] = _Place(own.corners[_middle(own)].mean(axis=0), _UP)
        for label, (pixel, aside) in _roomiest(shown, regions.labels).items():
            places[label] = _Place(points.min(0) + (pixel - 1) / scale, aside)
        _letter(axes, places, marks)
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
            places[label] = _Place(corners[middle].mean(axis=0), asides[middle])
        _letter(axes, places, marks)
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


def _borders(image: Integers) -> Flags:
    """Which pixels differ from the one before them in their row or their column."""
    return (image != np.roll(image, 1, axis=0)) | (image != np.roll(image, 1, axis=1))


def _roomiest(shown: Integers, labels: Integers) -> dict[int, _Place]:
    """For each label that is seen, the column and row that lie deepest inside it."""
    image = np.where(shown < 0, -1, labels[shown])
    room = distance_transform_cdt(~_borders(image))
    places = {}
    for label in np.unique(image[image >= 0]).tolist():
        depths = np.where(image == label, room, -1)
        deepest = np.argwhere(depths >= _DEEP * depths.max())
        central = deepest[np.linalg.norm(deepest - deepest.mean(axis=0), axis=1).argmin()]
        is_cramped = depths.max() < _CRAMPED * _LETTER_SIZE * _PIXELS
        places[label] = _Place(central[::-1].astype(float), is_cramped * _UP)
    return places


def _letter(axes: Axes, places: Mapping[int, _Place], marks: Mapping[int, Mark]) -> None:
    """Put each letter at its place, or beside it with a line, clear of the other letters."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    spacing = _LETTER_SIZE * max(abs(right - left), abs(top - bottom))
    turns = np.arange(_SPIRAL_SPOTS)
    angles = _GOLDEN_ANGLE * turns
    spiral = spacing * np.sqrt(2 * turns) * np.array([np.sin(angles), np.cos(angles)])
    taken = np.empty((0, 2))
    line = {"arrowstyle": "-", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
    for label, (point, aside) in places.items():
        spots = point + 0.9 * spacing * aside + spiral.T
        is_free = (np.linalg.norm(spots[:, None] - taken, axis=2) >= spacing).all(axis=1)
        taken = np.vstack([taken, spots[is_free.argmax()]])
        box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": marks[label].colour, "lw": 1.2}
        axes.annotate(
            marks[label].letter,
            tuple(point),
            tuple(taken[-1]),
            ha="center",
            va="center",
            family="DejaVu Sans",
            size=8,
            bbox=box,
            arrowprops=line if (taken[-1] != point).any() else None,
        )


def _solid_views(whole: LabelledSimplices, marks: Mapping[int, Mark]) -> Iterator[View]:
    """Peel the solid: each further pair of views has only what the last one hid."""
    left = whole
    count = int(whole.labels.max()) + 1
    for layer in range(_MOST_LAYERS):
        seen = np.zeros(count)
        possible = np.zeros(count)
        for sign, side in ((1, "+x, +y, +z"), (-1, "−x, −y, −z")):
            camera = _camera(whole, sign * _TOWARDS_VIEWER)
            front = camera.facing(left)
            if not len(front.labels):
                continue
            shown = nearest_triangles(front.corners, camera.width, camera.height)
            seen += np.bincount(front.labels[shown[shown >= 0]], minlength=count)
            possible += np.bincount(front.labels, front.normals[:, 2] / 2, count)
            image = _shade(front, shown, _colours(front.labels, marks))
            if layer:
                ghost = camera.facing(whole)
                behind = nearest_triangles(ghost.corners, camera.width, camera.height)
                pale = 0.8 + 0.2 * _shade(ghost, behind, np.ones((len(ghost.labels), 4)))
                image = np.where((shown < 0)[..., None], pale, image)
            png = BytesIO()
            with _picture(png, camera.height / camera.width) as axes:
                axes.imshow(np.rint(255 * image).astype(np.uint8), origin="lower")
                axes.set_axis_off()
                _letter(axes, _roomiest(shown, front.labels), marks)
                _draw_directions(axes, camera.screen)
            yield View(png.getvalue(), f"From {side}" + ": what was hidden above" * bool(layer))
        is_hidden = (seen < _ENOUGH_SEEN * possible)[left.labels]
        if is_hidden.all():  # they hide themselves as well, so drop the one that shows most
            is_hidden = left.labels != seen.argmax()
        if not is_hidden.any():
            return
        left = left.only(is_hidden)


def _camera(whole: LabelledSimplices, towards: Floats) -> _Camera:
    """The camera in the unit direction `towards` (3,) whose raster holds the `whole` solid."""
    right = np.cross([0, 0, 1], towards)
    right /= np.linalg.norm(right)
    screen = np.column_stack([right, np.cross(towards, right), towards])
    projected = whole.corners.reshape(-1, 3) @ screen
    sizes = np.ptp(projected, axis=0)[:2]
    scale = _PIXELS / sizes.max()
    width, height = np.ceil(sizes * scale).astype(int) + 2 * _BORDER + 1
    return _Camera(screen, projected.min(axis=0), scale, width, height)


def _shade(patches: LabelledSimplices, shown: Integers, colours: Floats) -> Floats:
    """The lit image (height, width, 3), with lines between labels and along sharp edges."""
    normals = patches.normals / np.linalg.norm(patches.normals, axis=1, keepdims=True)
    faces = colours[:, :3] * (0.72 + 0.28 * np.clip(normals @ _LIGHT, 0, 1))[:, None]
    image = np.vstack([faces, np.ones(3)])[shown]
    is_line = _borders(np.append(patches.labels, -1)[shown])
    normals = np.vstack([normals, np.zeros(3)])
    for axis in (0, 1):
        beside = np.roll(shown, 1, axis)
        changes = shown != beside
        cosines = (normals[shown[changes]] * normals[beside[changes]]).sum(axis=1)
        is_line[changes] |= cosines < _SHARP_COSINE
    image[is_line] = 0.1
    return image


def _draw_directions(axes: Axes, screen: Floats) -> None:
    for name, tip in zip("xyz", screen[:, :2], strict=True):
        axes.annotate(
            f"${name}$",
            (-0.02, 0.04),
            tuple(24 * tip),
            "axes fraction",
            "offset points",
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "<-", "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
        )
