"""Find where a point of the true shape lies in the straight mesh."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError, box_around, place
from golsfem.mesh.building.cuts import neighbours
from golsfem.mesh.refinement.insertion import holding, reach
from golsfem.problem.output import Point

# A point on a drawn curve may lie this many gaps off the fitted one.
_GAPS = 4
# A point goes to a facet towards the opposite corner, and so moves further than its distance.
_LEEWAY = 100
# A point within the reach of a facet counts as on it, so only many times that puts it outside.
_OUTSIDE_REACHES = 10
# A point on a drawn curve may lie just outside its fitted cell, so each map is continued this far.
_MAP_MARGIN = 1e-3


class Placement(NamedTuple):
    """A `position` (d,) in the straight `cells` (n,), with its `coordinates` (d + 1, n) there.

    `shift` is how far its image may lie from the user's point, relative to the drawn shape.
    """

    position: Floats
    cells: Integers
    coordinates: Floats
    shift: float


def _outside(true: TrueShape, point: Point) -> InputError:
    return InputError(
        f"the point {place(point.position)} lies outside the domain, whose nodes lie in "
        f"{box_around(true.mesh.points)}",
        point.key,
    )


def place_point(true: TrueShape, point: Point) -> Placement:
    """Where the point is. One that is within a curved facet's own gap of it is put on it."""
    mesh = true.mesh
    wanted = np.array(point.position)
    position = _preimage(true, wanted)
    cells, coordinates = holding(mesh, position, _facet_margins(true, position))
    if not len(cells):
        raise _outside(true, point)
    tightest = np.count_nonzero(coordinates, axis=0).argmin()
    cell = cells[[tightest]]
    weights = coordinates[:, tightest]
    snapped = position
    if not weights.all():
        vertices = mesh.points[mesh.corners[weights > 0, cell]]
        snapped = vertices[0] + weights[weights > 0] @ (vertices - vertices[0])
    miss = _miss(true, position, cell, wanted)
    moved = _miss(true, snapped, cell, wanted)
    gap = float(true.gaps()[cells].max())
    # Between a hollow and its chord there is no material.
    if miss > _OUTSIDE_REACHES * reach(mesh) + 2 * _GAPS * gap:
        raise _outside(true, point)
    if moved > _LEEWAY * (reach(mesh) + _GAPS * gap):
        raise CheckError(f"the point {place(wanted)} was moved by {moved:.1g}", point.key)
    return Placement(snapped, cells, coordinates, moved + gap)


def _preimage(true: TrueShape, wanted: Floats) -> Floats:
    """The straight position (d,) whose image is the `wanted` point, or is nearest to it."""
    if true.element_maps is None:
        return wanted
    # A map is continued a little beyond its cell, where a straight neighbour has the last word.
    cells = holding(true.mesh, wanted)[0]
    if len(cells) and not _miss(true, wanted, cells[:1], wanted):
        return wanted
    return true.element_maps.preimages(wanted[None], _MAP_MARGIN)[0]


def _miss(true: TrueShape, position: Floats, cell: Integers, wanted: Floats) -> float:
    """The distance from the image of a `position` in one `cell` (1,) to the `wanted` point."""
    return float(np.linalg.norm(true.mapped(position[:, None, None], cell)[1].ravel() - wanted))


def _facet_margins(true: TrueShape, position: Floats) -> Floats | None:
    """How far (d + 1, M) each facet near the `position` may be from the face that was drawn.

    That is nothing for a facet within a region, or in a plane, whatever its cell's other faces do.
    """
    mesh = true.mesh
    if true.element_maps is None:
        return None
    margins = _GAPS * np.broadcast_to(true.gaps(), mesh.corners.shape)
    near = holding(mesh, position, margins)[0]
    across = neighbours(mesh)[:, near]
    sides, rows = np.nonzero((across < 0) | (mesh.regions[across] != mesh.regions[near]))
    cells = near[rows]
    straight = mesh.facet_vertices(cells, sides)[:, :1]
    offsets = true.on_facets(cells, sides, true.element_maps.degree).points - straight
    normals = mesh.scaled_normals(cells, sides)[:, None]
    heights = np.abs((offsets * normals).sum(axis=0)) / np.linalg.norm(normals, axis=0)
    is_drawn_curve = np.zeros(mesh.corners.shape, dtype=bool)
    is_drawn_curve[sides, cells] = heights.max(axis=0) > reach(mesh)
    return margins * is_drawn_curve
