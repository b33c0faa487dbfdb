"""Copy the triangles of one periodic side onto the other, whose curves have matching nodes."""

from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, components, find_columns, number_columns
from golsfem.meshing.periodic.sides import Face, PeriodicSides, nearest_rows

# Gmsh's element types
_LINE = 1
_TRIANGLE = 2


class _Copy(NamedTuple):
    """The triangles (n, 3) for each surface of a side, `by_surface`, on nodes at these `points`.

    The nodes that lie on its curves have their `numbers` (N,) already, and the others have 0.
    """

    by_surface: dict[int, Integers]
    points: Floats
    numbers: Integers


def match_surfaces(sides: PeriodicSides) -> None:
    """Change the present mesh of the surfaces.

    A side can take the other's triangles only if all its own curves run along their edges.
    """
    for first, second in sides.pairs:
        copies = [_copy(sides, first, second), _copy(sides, second, first)]
        if possible := [copy for copy in copies if copy]:
            _write(sides, max(possible, key=lambda copy: len(copy.points)))


def _elements(model: Any, code: int, tag: int) -> Integers:
    """The node numbers (n, k) of an entity's lines or triangles."""
    return model.mesh.getElementsByType(code, tag)[1].reshape(-1, code + 1).astype(np.int64)


def _places(sides: PeriodicSides, numbers: Integers) -> Floats:
    """Where (n, 3) the nodes of these `numbers` (n,) are."""
    listed, coordinates, _ = sides.drawing.model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(listed)
    rows = order[np.searchsorted(listed[order].astype(np.int64), numbers)]
    return sides.drawing.placed(coordinates.reshape(-1, 3)[rows])


def _copy(sides: PeriodicSides, source: Face, target: Face) -> _Copy | None:
    """The image of the `source`'s mesh on the `target`, if it fits the curves there."""
    model = sides.drawing.model
    listed = np.vstack([_elements(model, _TRIANGLE, tag) for tag in source.entities])
    originals, triangles = np.unique(listed, return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    points = source.motion(_places(sides, originals))
    lines = [_elements(model, _LINE, curve) for curve in target.curves]
    curves = np.repeat(target.curves, [len(own) for own in lines])
    ends = np.vstack(lines)
    distances, rows = nearest_rows(_places(sides, ends.ravel()), points)
    if distances.max() > 2 * sides.tolerance:
        return None
    numbers = np.zeros(len(points), dtype=np.int64)
    numbers[rows] = ends.ravel()

    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).T
    on_curves = find_columns(edges, np.sort(rows.reshape(-1, 2), axis=1).T)
    if len(np.unique(on_curves[on_curves >= 0])) < len(ends):
        return None
    # The triangles that no curve parts lie in one surface, which is known by its curves.
    labels, first = number_columns(edges)
    inner = np.flatnonzero(on_curves < 0)
    patches = components(len(triangles), np.array([inner, first[labels[inner]]]) // 3)
    by_surface = {}
    for patch in np.unique(patches):
        own = on_curves.reshape(-1, 3)[patches == patch]
        around = set(curves[own[own >= 0]].tolist())
        surface = next((tag for tag in target.entities if sides.curves_of(tag) == around), None)
        if surface is None or surface in by_surface:
            return None
        by_surface[surface] = triangles[patches == patch]
    return _Copy(by_surface, points, numbers) if len(by_surface) == len(target.entities) else None


def _write(sides: PeriodicSides, copy: _Copy) -> None:
    """Put the `copy` in the place of its surfaces' own mesh."""
    model = sides.drawing.model
    numbers = copy.numbers.copy()
    for surface, triangles in copy.by_surface.items():
        model.mesh.clear([(2, surface)])
        new = np.unique(triangles[numbers[triangles] == 0])
        numbers[new] = model.mesh.getMaxNodeTag() + 1 + np.arange(len(new))
        coordinates = sides.drawing.unplaced(copy.points[new]).ravel()
        if len(new):
            parameters = model.getParametrization(2, surface, coordinates)
            model.mesh.addNodes(2, surface, numbers[new], coordinates, parameters)
        model.mesh.addElementsByType(surface, _TRIANGLE, [], numbers[triangles].ravel())
