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
from golsfem.plots.patches import Patches
from golsfem.plots.raster import nearest_triangles
from golsfem.plots.style import drawing

_INCHES, _DOTS_PER_INCH, _PIXELS = 4.2, 200, 720
_LINE_POINTS = 2.6
_TOWARDS_VIEWER = np.array([0.66, 0.56, 0.5]) / np.linalg.norm([0.66, 0.56, 0.5])
_LIGHT = np.array([-0.35, 0.55, 0.76])  # to the right, upwards and towards the viewer
# What shows less than this share of itself is drawn again, without what hides it.
_ENOUGH_SEEN = 0.4
_MOST_LAYERS = 3


class Mark(NamedTuple):
    """How a label is drawn."""

    letter: str
    colour: str


class View(NamedTuple):
    """A PNG file's contents, and what they show."""

    png: bytes
    caption: str


def region_views(regions: Patches, marks: Mapping[int, Mark]) -> list[View]:
    """One picture in 2D, and pairs from opposite sides in 3D."""
    if regions.corners.shape[2] == 3:
        return list(_solid_views(regions, marks))
    points = regions.corners.reshape(-1, 2)
    with _plane(png := BytesIO(), points) as axes:
        colours = _colours(regions.labels, marks)
        _fill(axes, regions, colours)
        scale = _PIXELS / np.ptp(points, axis=0).max()
        pixels = np.pad((regions.corners - points.min(0)) * scale + 1, ((0, 0), (0, 0), (0, 1)))
        shown = nearest_triangles(pixels, *np.ceil(pixels.max(axis=(0, 1))[:2] + 2).astype(int))
        # A layer may be thinner than a pixel.
        places = {x: _middle(regions.only(regions.labels == x)) for x in np.unique(regions.labels)}
        for label, pixel in _roomiest(shown, regions.labels).items():
            places[label] = points.min(0) + (pixel - 1) / scale
        _letter(axes, places, marks)
    return [View(png.getvalue(), "")]


def boundary_views(boundary: Patches, regions: Patches, marks: Mapping[int, Mark]) -> list[View]:
    """One picture in 2D, and pairs from opposite sides in 3D."""
    if boundary.corners.shape[2] == 3:
        return list(_solid_views(boundary, marks))
    points = regions.corners.reshape(-1, 2)
    extent = np.ptp(points, axis=0).max()
    outwards = boundary.normals / np.linalg.norm(boundary.normals, axis=1, keepdims=True)
    centres = np.rint((boundary.corners.mean(axis=1) - points.min(0)) / (1e-7 * extent))
    _, numbers, counts = np.unique(centres, axis=0, return_inverse=True, return_counts=True)
    # Facets that lie back to back each step into their own cell, so that both can be seen.
    steps = -extent / (72 * _INCHES) * outwards * (counts[numbers.ravel()] > 1)[:, None]
    with _plane(png := BytesIO(), points) as axes:
        _fill(axes, regions, to_rgba_array("#eef0f2"))
        lines = LineCollection(
            list(boundary.corners + 0.8 * _LINE_POINTS * steps[:, None]),
            colors=_colours(boundary.labels, marks),
            linewidths=_LINE_POINTS,
            capstyle="round",
        )
        axes.add_collection(lines)
        stepped = Patches(boundary.corners + 12 * steps[:, None], boundary.labels)
        places = {x: _middle(stepped.only(stepped.labels == x)) for x in np.unique(stepped.labels)}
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
    margin = 0.05 * max(width, height)
    (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
    with _picture(png, (top - bottom) / (right - left)) as axes:
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x", ylabel="y")
        axes.locator_params(nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
        yield axes


def _colours(labels: Integers, marks: Mapping[int, Mark]) -> Floats:
    present, numbers = np.unique(labels, return_inverse=True)
    return to_rgba_array([marks[label].colour for label in present])[numbers]


def _fill(axes: Axes, cells: Patches, colours: Floats) -> None:
    # The thin edges close the seams that smoothing leaves between cells.
    axes.add_collection(PolyCollection(cells.corners, color=colours, linewidths=0.3))  # type: ignore[arg-type]


def _middle(patches: Patches) -> Floats:
    """A point on the patches, near their centre."""
    centres = patches.corners.mean(axis=1)
    sizes = np.linalg.norm(patches.corners[:, 1] - patches.corners[:, 0], axis=1)
    centre = np.average(centres, axis=0, weights=sizes)
    return centres[np.linalg.norm(centres - centre, axis=1).argmin()]


def _borders(image: Integers) -> Flags:
    return (image != np.roll(image, 1, axis=0)) | (image != np.roll(image, 1, axis=1))


def _roomiest(shown: Integers, labels: Integers) -> dict[int, Floats]:
    """For each label that is seen, the column and row that lie deepest inside it."""
    image = np.where(shown < 0, -1, labels[shown])
    room, places = distance_transform_cdt(~_borders(image)), {}
    for label in np.unique(image[image >= 0]).tolist():
        depths = np.where(image == label, room, -1)
        deepest = np.argwhere(depths >= 0.9 * depths.max())
        places[label] = deepest[len(deepest) // 2, ::-1].astype(float)
    return places


def _letter(axes: Axes, places: Mapping[int, Floats], marks: Mapping[int, Mark]) -> None:
    """Put each letter at its place, or beside it with a line if another is there already."""
    spacing = 0.06 * max(abs(np.diff(x)[0]) for x in (axes.get_xlim(), axes.get_ylim()))
    turns = np.arange(40)
    spiral = spacing * np.sqrt(2 * turns) * np.array([np.sin(2.4 * turns), np.cos(2.4 * turns)])
    taken = np.empty((0, 2))
    for label, place in places.items():
        spots = place + spiral.T
        is_free = (np.linalg.norm(spots[:, None] - taken, axis=2) >= spacing).all(axis=1)
        taken = np.vstack([taken, spots[is_free.argmax()]])
        box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": marks[label].colour, "lw": 1.2}
        axes.annotate(
            marks[label].letter,
            tuple(place),
            tuple(taken[-1]),
            ha="center",
            va="center",
            family="DejaVu Sans",
            size=8,
            bbox=box,
            arrowprops={"arrowstyle": "-", "lw": 0.6, "shrinkB": 0} if is_free.argmax() else None,
        )


def _solid_views(whole: Patches, marks: Mapping[int, Mark]) -> Iterator[View]:
    """Peel the solid: each further pair of views has only what the last one hid."""
    left, count = whole, int(whole.labels.max()) + 1
    for layer in range(_MOST_LAYERS):
        seen, possible = np.zeros(count), np.zeros(count)
        for sign, side in ((1, "+x, +y, +z"), (-1, "−x, −y, −z")):
            right = np.cross([0, 0, 1], towards := sign * _TOWARDS_VIEWER)
            right /= np.linalg.norm(right)
            screen = np.column_stack([right, np.cross(towards, right), towards])
            projected = whole.corners.reshape(-1, 3) @ screen
            origin, sizes = projected.min(axis=0), np.ptp(projected, axis=0)[:2]
            scale = _PIXELS / sizes.max()
            shape = np.ceil(sizes * scale).astype(int) + 5
            ghost, front = (
                _facing(Patches((x.corners @ screen - origin) * scale + 2, x.labels))
                for x in (whole, left)
            )
            if not len(front.labels):
                continue
            shown = nearest_triangles(front.corners, *shape)
            seen += np.bincount(front.labels[shown[shown >= 0]], minlength=count)
            possible += np.bincount(front.labels, front.normals[:, 2] / 2, count)
            image = _shade(front, shown, _colours(front.labels, marks))
            if layer:
                behind = nearest_triangles(ghost.corners, *shape)
                pale = 0.8 + 0.2 * _shade(ghost, behind, np.ones((len(ghost.labels), 4)))
                image = np.where((shown < 0)[..., None], pale, image)
            with _picture(png := BytesIO(), shape[1] / shape[0]) as axes:
                axes.imshow(np.rint(255 * image).astype(np.uint8), origin="lower")
                axes.set_axis_off()
                _letter(axes, _roomiest(shown, front.labels), marks)
                _draw_directions(axes, screen)
            yield View(png.getvalue(), f"From {side}" + ": what was hidden above" * bool(layer))
        is_hidden = (seen < _ENOUGH_SEEN * possible)[left.labels]
        if is_hidden.all():  # they hide themselves as well, so drop the one that shows most
            is_hidden = left.labels != seen.argmax()
        if not is_hidden.any():
            return
        left = left.only(is_hidden)


def _facing(patches: Patches) -> Patches:
    return patches.only(patches.normals[:, 2] > 0)


def _shade(patches: Patches, shown: Integers, colours: Floats) -> Floats:
    """The lit image (height, width, 3), with lines between labels and along sharp edges."""
    normals = patches.normals / np.linalg.norm(patches.normals, axis=1, keepdims=True)
    faces = colours[:, :3] * (0.72 + 0.28 * np.clip(normals @ _LIGHT, 0, 1))[:, None]
    image = np.vstack([faces, np.ones(3)])[shown]
    is_line = _borders(np.append(patches.labels, -1)[shown])
    normals = np.vstack([normals, np.zeros(3)])
    for axis in (0, 1):
        changes = shown != (beside := np.roll(shown, 1, axis))
        is_line[changes] |= (normals[shown[changes]] * normals[beside[changes]]).sum(axis=1) < 0.8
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
