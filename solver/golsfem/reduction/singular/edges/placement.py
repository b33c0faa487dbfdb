"""Stand a fin on each edge with a jump, and refine the mesh until all of it keeps clear of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError, place
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.insertion import holding, reach
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.singular.edges.fins import Fin, Seat
from golsfem.reduction.singular.edges.junctions import Junction, heights_over
from golsfem.reduction.singular.edges.solid_angles import apparent_sizes
from golsfem.reduction.singular.green.clearance import WIDEST, true_corners, true_facets

# Beyond this angle between the faces, there is no room for a fin.
_WIDEST_ANGLE = 1.9 * np.pi
# A fin's height over its length: the first of these at which it stays out of the solid.
_SLENDERNESS = (0.7, 0.3, 0.1, 0.03)
# Its base passes through an end wall by this share of its height.
_OVERHANG = 0.7
# It is tried at these points, in barycentric coordinates, before the mesh is refined for it.
_PROBES = [(0, 0, 1), (0.5, 0, 0.5), (0, 0.5, 0.5), (0.9, 0, 0.1), (0, 0.9, 0.1), (0.25, 0.25, 0.5)]
# Directions count as equal if they differ by less than this.
_SAME_DIRECTION = 1e-7
# The mesh may gain so many cells for the fins, in so many rounds.
_MOST_CELLS = 40_000
_MAX_ROUNDS = 30
_NO_ROOM = "the solid leaves no room beside that edge for golsfem's closed form"
_CROWDED = (
    "another material, another face or a side that is not held comes too close to that edge for "
    "golsfem's closed form"
)


class Ends(NamedTuple):
    """The ends of all edges: `corners` (n, 3) among held faces, and those in a wall, `on_walls`."""

    corners: Floats
    on_walls: Floats

    @property
    def all(self) -> Floats:
        """Both kinds together."""
        return np.vstack([self.corners, self.on_walls])


def sort_ends(
    true: TrueShape, system: FirstOrderSystem, junctions: Sequence[Junction], diffusion: Floats
) -> Ends:
    """Tell the two kinds of end apart. A wall must be flat, and square to its one edge."""
    mesh = true.mesh
    boundary = mesh.boundary
    normals = (mesh.scaled_normals(boundary.cells, boundary.sides) / mesh.boundary_areas).T
    is_held = system.constraints(mesh).has_value
    vertices = mesh.facet_vertices(boundary.cells, boundary.sides).T
    listed = np.vstack([each.ends for each in junctions])
    on_walls = []

    def touch(point: Floats) -> Flags:
        return np.asarray((vertices == point).all(axis=-1).any(axis=-1))

    for junction in junctions:
        for point in mesh.points[junction.nodes]:
            if not (point == junction.ends).all(axis=1).any() and not is_held[touch(point)].all():
                raise InputError(f"a side that is not held touches that edge at {place(point)}")
        bends = np.abs(normals[:, None] - junction.normals).max(axis=2).min(axis=1)
        for end, other in zip(junction.ends, junction.ends[::-1], strict=True):
            wall = np.flatnonzero(~is_held & touch(end))
            if not len(wall):
                continue
            has_third_face = (bends[is_held & touch(end)] >= _SAME_DIRECTION).any()
            normal = _unit(np.linalg.solve(diffusion, end - other))
            is_square = np.abs(normals[wall] - normal).max() < _SAME_DIRECTION
            is_flat = heights_over(true, wall, end, normal).max() <= reach(mesh)
            is_alone = (listed == end).all(axis=1).sum() == 1
            if has_third_face or not (is_square and is_flat and is_alone):
                raise InputError(
                    "golsfem has a closed form only if such an edge ends among held faces, or "
                    "square to a flat side that is held nowhere at that end"
                )
            on_walls.append(end)
    corners = [end for end in listed if not any((end == other).all() for other in on_walls)]
    return Ends(np.unique(np.reshape(corners, (-1, 3)), axis=0), np.reshape(on_walls, (-1, 3)))


def fin_on(true: TrueShape, junction: Junction, diffusion: Floats, on_walls: Floats) -> Fin:
    """The highest fin on a `junction` that seems to stay out of the solid."""
    whitening = np.linalg.inv(np.linalg.cholesky(diffusion))
    start, stop = junction.ends
    length = float(np.linalg.norm(whitening @ (stop - start)))
    along = whitening @ (stop - start) / length
    first, second = (_unit(v - (v @ along) * along) for v in junction.directions @ whitening.T)
    inward = -_unit(np.linalg.solve(whitening.T, junction.normals[0]))
    angle = float(np.arctan2(second @ inward, second @ first) % (2 * np.pi))
    if not 0 < angle < _WIDEST_ANGLE:
        raise InputError(_NO_ROOM)
    outward = -np.cos(angle / 2) * first - np.sin(angle / 2) * inward
    across = np.sin(angle / 2) * first - np.cos(angle / 2) * inward
    frame = np.array([along, outward, across]) @ whitening
    tolerance = 2 * reach(true.mesh) * float(np.linalg.norm(whitening, 2))
    passes = np.array([(end == on_walls).all(axis=1).any() for end in junction.ends])
    for slenderness in _SLENDERNESS:
        before, after = _OVERHANG * slenderness * passes
        fin = Fin(
            origin=start - before * (stop - start),
            frame=frame,
            length=(1 + before + after) * length,
            height=slenderness * length,
            angle=angle,
            factor=junction.jump / (2 * angle),
            tolerance=tolerance,
        )
        probes = fin.origin + _PROBES @ fin.corners @ np.linalg.inv(frame).T
        if not any(len(holding(true.mesh, probe)[0]) for probe in probes):
            return fin
    raise InputError(_NO_ROOM)


def seats_of(
    true: TrueShape, system: FirstOrderSystem, junctions: Sequence[Junction], fins: Sequence[Fin]
) -> tuple[Integers, float]:
    """The `Seat` (B, fins) of each boundary facet, and how far any is off its plane.

    Only held facets count as part of a face. S is smooth on its plane, but its flux is not.
    """
    mesh = true.mesh
    boundary = mesh.boundary
    normals = (mesh.scaled_normals(boundary.cells, boundary.sides) / mesh.boundary_areas).T
    vertices = true_facets(true)
    centres = vertices.mean(axis=1).T
    seats = np.zeros((len(centres), len(fins)), dtype=np.intp)
    is_held = system.constraints(mesh).has_value
    off = 0.0
    for number, (junction, fin) in enumerate(zip(junctions, fins, strict=True)):
        start, stop = junction.ends
        wall = _unit(fin.frame[0])
        planes = [
            (Seat.FIRST_FACE, start, junction.normals[0], junction.directions[0]),
            (Seat.SECOND_FACE, start, junction.normals[1], junction.directions[1]),
        ]
        for end, normal in ((start, -wall), (stop, wall)):
            if fin.side_distances(fin.local(end))[1:].min() > fin.tolerance:
                planes.append((Seat.END_WALL, end, normal, np.zeros(3)))
        for seat, point, normal, direction in planes:
            is_parallel = np.abs(normals - normal).max(axis=1) < _SAME_DIRECTION
            is_parallel &= is_held | (seat == Seat.END_WALL)
            facets = np.flatnonzero(is_parallel & ((centres - point) @ direction >= 0))
            heights = heights_over(true, facets, point, normal)
            is_seated = heights <= reach(mesh)
            seats[facets[is_seated], number] = seat
            off = max(off, heights[is_seated].max(initial=0))
    return seats, off


def cleared(
    true: TrueShape,
    system: FirstOrderSystem,
    junctions: Sequence[Junction],
    fins: Sequence[Fin],
    is_foreign: Flags,
    is_core: Flags,
) -> TrueShape:
    """A refinement in which all that gets data from the fins looks narrow from them.

    `is_foreign` flags the regions of another material. The cells that `is_core` (M,) flags lie at
    a corner of the edges, where a lifting makes up for the fins' sides that meet there.
    """
    limit = true.mesh.cell_count + _MOST_CELLS
    roots = true.mesh
    for _ in range(_MAX_ROUNDS):
        mesh = true.mesh
        cells = mesh.boundary.cells
        foreign = np.flatnonzero(is_foreign[mesh.regions])
        foreign_corners = true_corners(true, foreign)
        facets = true_facets(true)
        seats, _ = seats_of(true, system, junctions, fins)
        cores = mesh.forest.roots[cells]
        marked = np.zeros(mesh.cell_count, dtype=bool)
        for fin, own_seats in zip(fins, seats.T, strict=True):
            marked[foreign] |= apparent_sizes(fin, foreign_corners).max(axis=0) > WIDEST
            sizes = apparent_sizes(fin, facets)
            sizes[[0, 3]] = np.where(own_seats > 0, 0, sizes[[0, 3]])
            core_corners = fin.local(roots.cell_vertices(cores)).T
            for end, side in zip(fin.corners[:2], (2, 1), strict=True):
                is_there = np.linalg.norm(core_corners - end, axis=2).min(axis=1) <= fin.tolerance
                sizes[[0, side, 3]] = np.where(is_there & is_core[cores], 0, sizes[[0, side, 3]])
            marked[cells[sizes.max(axis=0) > WIDEST]] = True
        if not marked.any():
            return true
        if mesh.cell_count > limit:
            break
        true = true._replace(mesh=refine(mesh, marked).fine)
    raise InputError(_CROWDED)


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
