"""Hold the mesh that was read, and its fitted shape, against the geometry and each other."""

import json

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, place
from golsfem.files.msh.parser import Contents
from golsfem.mesh.building.cuts import group_facets, neighbours
from golsfem.mesh.declarations import ENTITY_KINDS
from golsfem.mesh.simplicial import CurvedShape, Mesh

# Over the size of the domain: how far the entities of a CAD model may be from meeting.
_MODEL_TOLERANCE = 1e-6
# A landmark may be this many gaps from the fit, since a gap is only sampled.
_GAP_MARGIN = 4
# Gmsh integrates the drawn sizes no better than this.
_SIZE_TOLERANCE = 1e-3
_AREA_DEGREE = 6  # of the quadrature on curved facets, whose area element is no polynomial
# Gauss-Newton starts at a facet's centre. On a straight facet, the second step only measures.
_NEWTON_STEPS = 6
_STRAIGHT_NEWTON_STEPS = 2
_PATIENT_NEWTON_STEPS = 80  # towards a point on the rim of a skewed facet, the steps are short
_LIKELIEST = 3  # so many facets are tried first for each landmark, since curved ones are costly
_SEARCH_MARGIN = 1.01  # the tree's bound on distances is strict, and the farthest must count


def check_shape(polygon: Mesh, shape: CurvedShape | None, contents: Contents) -> None:
    """Raise `CheckError` unless the `shape`, or else the `polygon`, is what the file describes."""
    if shape is not None and shape.mesh.corners is not polygon.corners:
        _check_topology(polygon, shape.mesh)
    if not contents.survey:
        return
    true = TrueShape(shape.mesh, shape.element_maps) if shape else TrueShape(polygon, None)
    try:
        survey = json.loads(contents.survey)
        landmarks = np.array(survey["landmarks"], dtype=float).reshape(-1, 5)
        landmarks[:, 2:] *= contents.scale
        factor = contents.scale ** (polygon.dimension - 1)
        sizes = {entity: factor * size for entity, size in survey["sizes"]}
        tolerance = _GAP_MARGIN * contents.scale * float(survey.get("tolerance", 0))
    except (ValueError, LookupError, TypeError):
        raise CheckError("the survey that is saved with the mesh is damaged") from None
    _check_landmarks(true, landmarks, tolerance + _MODEL_TOLERANCE * polygon.extent)
    _check_sizes(true, sizes, contents)


def is_seamless(contents: Contents) -> bool:
    """Whether the file's survey says that all cells which touch are meant to be joined."""
    try:
        return json.loads(contents.survey)["is_seamless"] is True
    except (ValueError, LookupError, TypeError):  # `check_shape` reports a damaged survey
        return False


def _check_topology(polygon: Mesh, finer: Mesh) -> None:
    """Two meshes of one geometry have the same groups, pieces, holes and interfaces."""
    groups = zip(
        polygon.region_groups + polygon.boundary_groups,
        finer.region_groups + finer.boundary_groups,
        strict=True,
    )
    for first, second in groups:
        if first != second:
            raise CheckError(
                f"the group {str(first)!r} lies otherwise in the finer mesh that the curves need"
            )
    if _invariants(polygon) != _invariants(finer):
        raise CheckError(
            "the finer mesh that the curves need is joined up otherwise than the first"
        )


def _invariants(mesh: Mesh) -> tuple[int, int, set[tuple[int, int]]]:
    """The number of pieces, Euler's characteristic, and the pairs of regions that meet."""
    across = neighbours(mesh)
    sides, cells = np.nonzero(across >= 0)
    others = across[sides, cells]
    links = coo_array((np.ones(len(cells)), (cells, others)), shape=(mesh.cell_count,) * 2)
    characteristic = mesh.node_count - mesh.edges.nodes.shape[1] + mesh.cell_count
    if mesh.dimension == 3:
        characteristic += len(mesh.facets) - 2 * mesh.cell_count
    pairs = np.unique(mesh.regions[[cells, others]], axis=1).T.tolist()
    interfaces = {(first, second) for first, second in pairs if first != second}
    return connected_components(links, directed=False)[0], characteristic, interfaces


def _check_landmarks(true: TrueShape, landmarks: Floats, tolerance: float) -> None:
    """Each row (dimension, entity, x, y, z) is a drawn point, which a facet must pass through."""
    if not len(landmarks):
        return
    points = landmarks[:, 2 : 2 + true.mesh.dimension]
    numbers, cells, sides = _nearby_facets(true, points, tolerance)
    excesses = np.full(len(points), np.inf)
    first_steps = _STRAIGHT_NEWTON_STEPS if true.element_maps is None else _NEWTON_STEPS
    ranks = np.zeros_like(numbers)
    if true.element_maps is not None and len(numbers):
        ranks = _ranks_by_distance(true.mesh, points[numbers].T, numbers, cells, sides)
    for most, steps in (
        (_LIKELIEST, first_steps),
        (np.inf, first_steps),
        (np.inf, _PATIENT_NEWTON_STEPS),
    ):
        rows = np.flatnonzero((excesses[numbers] > tolerance) & (ranks < most))
        if len(rows):
            distances = _distances(true, points[numbers[rows]].T, cells[rows], sides[rows], steps)
            margins = _GAP_MARGIN * true.gaps()[cells[rows]]
            np.minimum.at(excesses, numbers[rows], distances - margins)
    if excesses.max() > tolerance:
        kind, tag = landmarks[excesses.argmax(), :2].astype(int)
        raise CheckError(
            f"the mesh does not follow the drawn {ENTITY_KINDS[kind]} {tag} near "
            f"{place(points[excesses.argmax()])}"
        )


def _ranks_by_distance(
    mesh: Mesh, points: Floats, numbers: Integers, cells: Integers, sides: Integers
) -> Integers:
    """For each pair (m,) of a point and a facet, how many straight facets are nearer to it."""
    distances = _distances(TrueShape(mesh, None), points, cells, sides, _STRAIGHT_NEWTON_STEPS)
    order = np.lexsort((distances, numbers))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(numbers[order], numbers[order])
    return ranks


def _nearby_facets(
    true: TrueShape, points: Floats, tolerance: float
) -> tuple[Integers, Integers, Integers]:
    """Pairs of one of the `points` (n, d) and a facet that may hold it: its number, cell, side."""
    mesh = true.mesh
    facets = mesh.facets
    vertices = mesh.points[facets.nodes]
    centres = vertices.mean(axis=0)
    reaches = np.linalg.norm(vertices - centres, axis=2).max(axis=0)
    reaches += _GAP_MARGIN * true.gaps()[facets.owner] + tolerance
    if true.element_maps is not None and mesh.map_numbers is not None:
        displacements = np.linalg.norm(true.element_maps.displacements, axis=2).max(axis=1)
        reaches += np.append(displacements, 0)[mesh.map_numbers[facets.owner]]
    tree = KDTree(points)
    nearest, _ = tree.query(centres, distance_upper_bound=_SEARCH_MARGIN * reaches.max())
    near = np.flatnonzero(nearest <= reaches)
    found = tree.query_ball_point(centres[near], reaches[near])
    near = np.repeat(near, [len(numbers) for numbers in found])
    numbers = np.concatenate([[], *found]).astype(np.intp)
    return numbers, facets.owner[near], facets.side[near]


def _distances(
    true: TrueShape, points: Floats, cells: Integers, sides: Integers, steps: int
) -> Floats:
    """At least the distance (m,) of each of `points` (d, m) from its facet, by Gauss-Newton."""
    vertices = true.mesh.facet_vertices(cells, sides)
    spans = vertices[:, 1:] - vertices[:, :1]
    coordinates = np.full(vertices.shape[1:], 1 / vertices.shape[1])
    least = np.full(len(cells), np.inf)
    for _ in range(steps):
        straight = (vertices * coordinates).sum(axis=1, keepdims=True)
        _, positions, jacobians = true.mapped(straight, cells)
        misses = points - positions[:, 0]
        least = np.minimum(least, np.linalg.norm(misses, axis=0))
        tangents = np.einsum("ijm,jkm->mki", jacobians[:, :, 0], spans)
        moves = np.linalg.solve(tangents @ tangents.mT, tangents @ misses.T[..., None])[..., 0].T
        coordinates = np.maximum(coordinates + np.vstack([-moves.sum(axis=0), moves]), 0)
        coordinates /= coordinates.sum(axis=0)
    return least


def _check_sizes(true: TrueShape, sizes: dict[int, float], contents: Contents) -> None:
    """Each boundary group has the size of its entities, where all of their `sizes` are known."""
    mesh = true.mesh
    for group in mesh.boundary_groups:
        entities = [
            entity
            for (kind, entity), numbers in contents.entities.items()
            if kind == mesh.dimension - 1 and group.number in numbers
        ]
        if group.has_strays or not sizes.keys() >= set(entities):
            continue
        cells, sides = group_facets(mesh, group)
        areas = true.areas(cells, sides, _AREA_DEGREE)
        strains = true.strains(cells, sides)
        drawn = sum(sizes[entity] for entity in entities)
        if abs(areas.sum() - drawn) > _SIZE_TOLERANCE * drawn + _GAP_MARGIN * areas @ strains:
            raise CheckError(
                f"the group {str(group)!r} has the size {areas.sum():.6g} in the mesh, but "
                f"{drawn:.6g} in the geometry"
            )
