"""Find the circle or sphere of an open boundary, and put its facets onto it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, find_columns
from golsfem.errors import InputError, place
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.blending import blend, fit_displacements, touched
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import may_fold
from golsfem.mesh.seams.facets import TrueFacets, sample_coordinates
from golsfem.mesh.simplicial import CurvedShape

# A node may miss the sphere by this share of its radius, as in single precision.
ROUNDNESS = 1e-6
# Nodes that are flatter than this, for their spread, lie on a line or a plane.
_FLAT = 1e-7
# An edge that spans more may be the side of a box, all of whose corners lie on a sphere.
_WIDEST_ANGLE = np.radians(62)
# The largest distance may lie between the samples.
_SAFETY = 1.5
# Facets within this many gaps of the sphere have been fitted to it.
_GAPS = 4
# Of the largest coordinate: what the arithmetic of a fit leaves.
_NOISE = 64 * EPSILON
# By dimension, the least degree of the maps that bend straight facets onto the sphere.
_DEGREE = {2: 10, 3: 6}


class Sphere(NamedTuple):
    """A sphere, or in the plane a circle."""

    centre: Floats
    radius: float

    def heights(self, points: Floats) -> Floats:
        """How far (...) the `points` (..., d) lie outside."""
        return np.linalg.norm(points - self.centre, axis=-1) - self.radius

    def nearest(self, points: Floats) -> Floats:
        """Its points (..., d) on the rays through the `points`."""
        rays = points - self.centre
        return self.centre + self.radius * rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def sphere_name(dimension: int) -> str:
    """What a user draws for an open boundary."""
    return "circle" if dimension == 2 else "sphere"


def sphere_of(facets: TrueFacets, spheres: Sequence[Sphere]) -> Sphere:
    """The one of the `spheres` that some connected `facets` lie on."""
    return min(spheres, key=lambda sphere: np.abs(sphere.heights(facets.vertices)).max())


def find_spheres(facets: TrueFacets) -> list[Sphere]:
    """The one through the nodes of all `facets`, or else one for each connected piece of them."""
    try:
        return [_fit(facets)]
    except InputError:
        return [_fit(piece) for piece in facets.pieces()]


def _fit(facets: TrueFacets) -> Sphere:
    """|x|^2 = 2 x . centre + a constant is linear, and is solved by least squares."""
    d = facets.mesh.dimension
    points = facets.vertices.reshape(-1, d)
    has_few_nodes = len(np.unique(facets.nodes)) <= d + 1  # those lie on a sphere in any case
    if has_few_nodes:
        points = facets.points(sample_coordinates(d)).reshape(-1, d)
    origin = points.mean(axis=0)
    size = np.abs(points - origin).max()
    offsets = (points - origin) / size
    matrix = np.column_stack([2 * offsets, np.ones(len(points))])
    solution, _, rank, _ = np.linalg.lstsq(matrix, np.vecdot(offsets, offsets), rcond=_FLAT)
    if rank <= d:
        raise _not_round(d, f"is {'straight' if d == 2 else 'flat'} at {place(points[0])}")
    centre = origin + size * solution[:d]
    sphere = Sphere(centre, float(np.linalg.norm(points - centre, axis=1).mean()))
    misses = np.abs(sphere.heights(points))
    if (
        misses.max()
        > ROUNDNESS * min(sphere.radius, facets.mesh.extent) + _GAPS * facets.gaps.max()
    ):
        finding = "has too few facets to be round" if has_few_nodes else "is not round"
        raise _not_round(d, f"{finding} at {place(points[misses.argmax()])}")
    return sphere


def _not_round(dimension: int, finding: str) -> InputError:
    name = sphere_name(dimension)
    return InputError(
        f"only beyond a {name} can the material go on to infinity, and this group {finding}; draw "
        f"a {name} around all that matters, or a part of one with sides through its centre"
    )


def rounded(facets: TrueFacets, spheres: Sequence[Sphere]) -> tuple[CurvedShape, bool]:
    """The shape in which the `facets` follow their `spheres`, and whether they had to be bent.

    Its gaps cover what they still miss.
    """
    mesh = facets.mesh
    noise = _NOISE * np.abs(mesh.points).max()
    misses = _misses(facets, spheres)
    is_fitted = misses <= _GAPS * facets.gaps + noise
    needs_bending = facets.element_maps is None or not is_fitted.all()
    if needs_bending:
        _refuse_corners(facets.among(np.flatnonzero(~is_fitted)), spheres)
        facets = _bent(facets, spheres)
        misses = _misses(facets, spheres)
    mesh, element_maps, _ = facets
    assert element_maps is not None and mesh.map_numbers is not None
    gaps = np.append(element_maps.gaps, 0)
    np.maximum.at(gaps, mesh.map_numbers[facets.cells], misses)
    return CurvedShape(mesh, replace(element_maps, gaps=gaps[:-1])), needs_bending


def _by_sphere(
    facets: TrueFacets, spheres: Sequence[Sphere]
) -> list[tuple[Integers, TrueFacets, Sphere]]:
    """The connected pieces of the `facets`, each with its rows among them and its sphere."""
    return [
        (np.searchsorted(facets.members, piece.members), piece, sphere_of(piece, spheres))
        for piece in facets.pieces()
    ]


def _misses(facets: TrueFacets, spheres: Sequence[Sphere]) -> Floats:
    """How far (m,) each of the `facets` may be from its sphere."""
    coordinates = sample_coordinates(facets.mesh.dimension)
    misses = np.zeros(len(facets.members))
    for rows, piece, sphere in _by_sphere(facets, spheres):
        misses[rows] = _SAFETY * np.abs(sphere.heights(piece.points(coordinates))).max(axis=1)
    return misses


def _refuse_corners(facets: TrueFacets, spheres: Sequence[Sphere]) -> None:
    """Refuse `facets` that are too long to be taken for the mesh of a sphere."""
    d = facets.mesh.dimension
    for _, piece, sphere in _by_sphere(facets, spheres):
        vertices = piece.vertices
        chords = np.linalg.norm(vertices[:, :, None] - vertices[:, None], axis=3).max(axis=(1, 2))
        if chords.max() > 2 * sphere.radius * np.sin(_WIDEST_ANGLE / 2):
            near = place(vertices[chords.argmax()].mean(axis=0))
            raise _not_round(d, f"is straight at {near}, or else is meshed too coarsely there")


def _bent(facets: TrueFacets, spheres: Sequence[Sphere]) -> TrueFacets:
    """The `facets` under element maps that take them onto their spheres, along the rays."""
    mesh, old, members = facets
    degree = max(_DEGREE[mesh.dimension], old.degree if old else 0)
    corrections = []
    for _, piece, sphere in _by_sphere(facets, spheres):

        def missing(coordinates: Floats, own: TrueFacets = piece, aim: Sphere = sphere) -> Floats:
            points = own.points(coordinates)
            return aim.nearest(points) - points

        corrections += fit_displacements(piece.nodes, degree, missing, from_corners=2)
    cells = np.sort(mesh.cells, axis=1)
    old_numbers = np.full(mesh.cell_count, -1) if mesh.map_numbers is None else mesh.map_numbers
    curved = np.union1d(touched(cells, corrections), np.flatnonzero(old_numbers >= 0))
    vertices = mesh.points[cells[curved]]
    displacements, gaps = blend(degree, cells[curved], corrections)
    if old is not None:
        kept = np.flatnonzero(old_numbers[curved] >= 0)
        own = old.take(old_numbers[curved[kept]])
        displacements[kept] += _rewritten(own, vertices[kept], degree)
        gaps[kept] = own.gaps
    element_maps = ElementMaps(degree, vertices, displacements, gaps)
    if (folds := may_fold(element_maps)).any():
        raise InputError(
            f"the cell at {mesh.place(curved[folds.argmax()])} is too thin to follow the "
            f"{sphere_name(mesh.dimension)}; mesh that more finely, or draw it larger"
        )
    numbers = np.full(mesh.cell_count, -1)
    numbers[curved] = np.arange(len(curved))
    return TrueFacets(replace(mesh, map_numbers=numbers, shape=None), element_maps, members)


def _rewritten(element_maps: ElementMaps, vertices: Floats, degree: int) -> Floats:
    """The maps' coefficients (C, n, d) in a higher `degree`, and for reordered `vertices`."""
    corners = vertices.shape[1]
    raised = bernstein.elevation(corners, element_maps.degree, degree) @ element_maps.displacements
    distances = np.linalg.norm(element_maps.vertices[:, :, None] - vertices[:, None], axis=3)
    table = bernstein.indices(corners, degree)
    old_indices = table[:, distances.argmin(axis=2)].swapaxes(0, 1)
    rows = find_columns(old_indices.reshape(-1, corners).T, table.T).reshape(len(vertices), -1)
    return np.take_along_axis(raised, rows[..., None], axis=1)
