"""Draw the faces or the bodies of a solid with their numbers, in as many views as that takes."""

from collections.abc import Iterable, Iterator, Mapping
from io import BytesIO
from itertools import product

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.mesh.building.cuts import group_facets
from golsfem.mesh.groups import Group
from golsfem.plots.domain import boundary_views, region_views
from golsfem.plots.letters import Mark, Place, put_letters, roomiest
from golsfem.plots.patches import LabelledSimplices, cell_patches, facet_patches
from golsfem.plots.raster import nearest_triangles
from golsfem.plots.solids import TOWARDS_VIEWER, Camera, draw_directions, over_ghost, shade
from golsfem.plots.style import drawing

_BODIES = "Volumes"  # unlike faces, they have edges within one number
_INCHES = 7.5
_DOTS_PER_INCH = 180
_PIXELS = 1200  # along the longer side of the solid
_NUMBER_SIZE = 0.034  # over the size of the picture
_MOST_NUMBERS = 50  # in one view, so that they stay legible
_MOST_VIEWS = 24
_PREVIEW_PIXELS = 400  # enough to choose between the directions
_LEAST_SEEN = 0.05  # of what an entity would show if nothing hid it
_COLOURS = np.array(colormaps["Set3"](np.linspace(0, 1, 12)))
_DIRECTIONS = [TOWARDS_VIEWER * signs for signs in product((1, -1), repeat=3)]


def entity_views(
    true: TrueShape, regions: Mapping[int, Group], facets: Mapping[int, Group]
) -> Iterator[tuple[int, Iterable[bytes]]]:
    """Each dimension with its PNG files, for these groups of `regions` and `facets` by number."""
    mesh = true.mesh
    labels = np.zeros(mesh.cell_count, dtype=np.intp)
    for number, group in regions.items():
        labels[np.isin(mesh.regions, list(group.labels))] = number
    bodies = cell_patches(true, labels)
    members = [np.zeros((3, 0), dtype=np.intp)]
    for number, group in facets.items():
        cells, sides = group_facets(mesh, group)
        # An inner facet can be seen from either side.
        sides, cells = np.nonzero(np.isin(mesh.facets.of_cells, mesh.facets.of_cells[sides, cells]))
        members.append(np.array([cells, sides, np.full(len(cells), number)]))
    cells, sides, numbers = np.hstack(members)
    rims = facet_patches(true, cells, sides, numbers) if len(cells) else None
    if mesh.dimension == 3:
        yield 3, _numbered_views(bodies, _BODIES)
        yield 2, _numbered_views(rims, "Surfaces") if rims else ()
        return
    marks = {n: Mark(str(n), to_hex(_COLOURS[n % len(_COLOURS)])) for n in {0, *regions, *facets}}
    yield 2, [view.png for view in region_views(bodies, marks)]
    yield 1, [view.png for view in boundary_views(rims, bodies, marks)] if rims else ()


def _numbered_views(whole: LabelledSimplices, noun: str) -> Iterator[bytes]:
    """PNG files in which each label of the triangles `whole` stands once, as its number.

    Each view is from the direction that shows most of those that are left. Once they are all
    hidden, they are drawn over a pale solid.
    """
    left = whole
    drawn = whole
    for _ in range(_MOST_VIEWS):
        if not len(left.labels):
            return
        options = [_visible(whole, drawn, towards, left.labels) for towards in _DIRECTIONS]
        if not any(map(len, options)) and drawn is not left:
            drawn = left
            options = [_visible(whole, drawn, towards, left.labels) for towards in _DIRECTIONS]
        best = int(np.argmax([min(len(labels), _MOST_NUMBERS) for labels in options]))
        if not len(options[best]):  # what is left is too small to be seen
            options[best] = np.unique(left.labels)
        labels = options[best][:_MOST_NUMBERS]
        yield _view(whole, drawn, _DIRECTIONS[best], labels, noun)
        left = left.only(~np.isin(left.labels, labels))


def _visible(
    whole: LabelledSimplices, drawn: LabelledSimplices, towards: Floats, wanted: Integers
) -> Integers:
    """Those of the `wanted` labels that can be seen among the `drawn`, the largest first."""
    camera = Camera.on(whole, towards, _PREVIEW_PIXELS)
    front = camera.facing(drawn)
    if not len(front.labels):
        return wanted[:0]
    count = int(whole.labels.max()) + 1
    shown = nearest_triangles(front.corners, camera.width, camera.height)
    seen = np.bincount(front.labels[shown[shown >= 0]], minlength=count)
    possible = np.bincount(front.labels, front.normals[:, 2] / 2, count)
    labels = np.intersect1d(np.flatnonzero(seen > _LEAST_SEEN * possible), wanted)
    return labels[np.argsort(-seen[labels], kind="stable")]


def _view(
    whole: LabelledSimplices, drawn: LabelledSimplices, towards: Floats, labels: Integers, noun: str
) -> bytes:
    """One picture of the `drawn` triangles, with the numbers of these `labels`."""
    camera = Camera.on(whole, towards, _PIXELS)
    front = camera.facing(drawn)
    image: Floats = np.ones((camera.height, camera.width, 3))
    shown = np.full(image.shape[:2], -1)
    found = {}
    if len(front.labels):
        shown = nearest_triangles(front.corners, camera.width, camera.height)
        colours = _COLOURS[front.labels % len(_COLOURS)]
        image = shade(front, shown, colours, has_edges=noun == _BODIES)
        found = roomiest(shown, front.labels, _NUMBER_SIZE)
    if drawn is not whole:
        image = over_ghost(image, shown, camera, whole)
    places = {}
    for label in labels.tolist():
        corner = camera.projected(whole.corners[whole.labels == label][0].mean(axis=0))
        places[label] = found.get(label) or Place(corner[:2], np.array([0.0, 1.0]))
    sides = ", ".join(
        ("+" if sign > 0 else "−") + axis for sign, axis in zip(towards, "xyz", strict=True)
    )
    png = BytesIO()
    with drawing(_INCHES, 0.8 + (_INCHES - 0.8) * min(camera.height / camera.width, 1)) as figure:
        axes = figure.subplots()
        axes.imshow(np.rint(255 * image).astype(np.uint8), origin="lower")
        axes.set_axis_off()
        axes.set_title(f"{noun}, from {sides}" + ": those that are hidden" * (drawn is not whole))
        marks = {label: Mark(str(label), "#444444") for label in places}
        put_letters(axes, places, marks, _NUMBER_SIZE)
        draw_directions(axes, camera.screen)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return png.getvalue()
