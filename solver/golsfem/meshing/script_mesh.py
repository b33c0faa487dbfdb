"""Relate the mesh that a script has made by itself to the geometry with which the script ends."""

from typing import Any

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, number_columns
from golsfem.errors import InputError
from golsfem.meshing.drawing import element_nodes, has_undrawn_mesh, is_drawn, is_meshed
from golsfem.meshing.kinks import find_kinks, generate, misses_a_kink
from golsfem.meshing.merging import finish_merging, has_merged_nodes

# The list in which a staged script keeps the twelve numbers of each TransformMesh.
TRANSFORMS = "golsfem_mesh_transforms"
_ON_GEOMETRY = 1e-12  # of the largest coordinate: a node on its point is off by rounding alone
_COLLAPSED = 1e-6  # OpenCASCADE's box around a curve that is one point, as at a pole
_MESHED_AGAIN = (
    "The script's own mesh does not fit the geometry with which the script ends, as when that is "
    "changed after Mesh. So that geometry was meshed again."
)
_TANGLED = (
    "The script's own mesh has cells that are turned inside out, as when RefineMesh moves new "
    "nodes onto a tight curve. So the geometry was meshed again."
)


def complete_mesh(gmsh: Any) -> tuple[Floats | None, list[str]]:
    """Keep, finish or replace whatever mesh the script has made, so that it fits the geometry.

    Returns the affine map (4, 4) by which the script has moved the mesh off the geometry, or None
    if there is no such map, and notes for the user.
    """
    model = gmsh.model
    dimension = model.getDimension()
    is_merged = has_merged_nodes(model)
    if is_merged:
        finish_merging(model)
    candidates = _mesh_transforms(gmsh)
    transform = _find_transform(model, candidates)
    is_complete = bool(len(model.mesh.getElementTypes(dimension)))
    if transform is None and len(candidates) > 1:
        if not is_complete:
            model.mesh.generate(dimension)
        return None, []
    is_stale = transform is None or _has_unmeshed_parts(model)
    if transform is None:
        transform = candidates[0]
    if is_stale and is_edited(model):
        raise InputError(
            "the script changes the geometry after it has made a mesh and edited it, so the two "
            "disagree; put Mesh, and whatever edits the mesh, at the end"
        )
    kinks = {} if has_undrawn_mesh(model) else find_kinks(model)
    is_tangled = is_complete and _has_inverted_cells(model) and not is_edited(model)
    if is_stale or is_tangled or misses_a_kink(model, kinks, transform):
        model.mesh.clear()
        generate(model, dimension, kinks)
        if is_merged:
            model.mesh.removeDuplicateNodes()
            finish_merging(model)
        move_mesh(model, transform)
    elif not is_complete:
        move_mesh(model, transform, inverse=True)
        model.mesh.generate(dimension)
        move_mesh(model, transform)
    if is_stale:
        return transform, [_MESHED_AGAIN]
    return transform, [_TANGLED] if is_tangled else []


def move_mesh(model: Any, transform: Floats, *, inverse: bool = False) -> None:
    """Move all nodes by the affine map (4, 4), or by its inverse."""
    if not np.array_equal(transform, np.eye(4)):
        matrix = np.linalg.inv(transform) if inverse else transform
        model.mesh.affineTransform(matrix[:3].ravel())


def _mesh_transforms(gmsh: Any) -> list[Floats]:
    """The affine maps (4, 4) that may have moved the mesh: none, the last, the last two, ..."""
    maps: list[Floats] = [np.eye(4)]
    if TRANSFORMS in gmsh.parser.getNames(TRANSFORMS):
        for rows in gmsh.parser.getNumber(TRANSFORMS).reshape(-1, 3, 4)[::-1]:
            maps.append(maps[-1] @ np.vstack([rows, [0, 0, 0, 1]]))
    return maps


def _find_transform(model: Any, candidates: list[Floats]) -> Floats | None:
    """The one of the `candidates` (4, 4) that takes the geometry to the nodes, if any does.

    All points must agree. Among those candidates, the nodes on curves and surfaces decide, since
    a circle has only one point.
    """
    drawn, nodes = _drawn_and_meshed(model, (0,))
    fitting = [
        matrix
        for matrix in candidates
        if _misses(matrix, drawn, nodes).max(initial=0) <= _ON_GEOMETRY * _largest_coordinate(nodes)
    ]
    if len(fitting) > 1:
        drawn, nodes = _drawn_and_meshed(model, (1, 2))
        fitting.sort(key=lambda matrix: _misses(matrix, drawn, nodes).sum())
    return fitting[0] if fitting else None


def _has_unmeshed_parts(model: Any) -> bool:
    """Whether a script has added or embedded entities after meshing, or moved OpenCASCADE's."""
    if not len(model.mesh.getElementTypes(1)):
        return False
    drawn = [entity for entity in model.getEntities() if is_drawn(model, *entity)]
    meshed = {entity for entity in drawn if is_meshed(model, *entity)}
    reached = max((kind for kind, _ in meshed), default=0)
    for kind, tag in drawn:
        if (kind, tag) in meshed:
            for entity in model.mesh.getEmbedded(kind, tag) if kind > 1 else ():
                nodes = element_nodes(model, *entity)
                if not (len(nodes) and np.isin(nodes, element_nodes(model, kind, tag)).all()):
                    return True
        elif kind <= reached and (kind > 1 or len(model.getPhysicalGroupsForEntity(kind, tag))):
            box = np.reshape(model.getBoundingBox(kind, tag), (2, 3))
            if kind != 1 or np.ptp(box, axis=0).max() > _COLLAPSED:
                return True
    return False


def _has_inverted_cells(model: Any) -> bool:
    """Whether two simplices lie on the same side of a facet that they share.

    The order of a cell's nodes does not tell, since Gmsh makes all volumes positive.
    """
    dimension = model.getDimension()
    numbers, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(numbers)
    points = coordinates.reshape(-1, 3)[order, :dimension]
    for code, _, nodes in zip(*model.mesh.getElements(dimension), strict=True):
        *_, node_count, _, corner_count = model.mesh.getElementProperties(code)
        if corner_count == dimension + 1:
            corners = np.sort(nodes.reshape(-1, node_count)[:, :corner_count], axis=1)
            cells = np.searchsorted(numbers[order], corners)
            is_positive = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) > 0
            if _repeats_a_side(cells, is_positive):
                return True
    return False


def _repeats_a_side(cells: Integers, is_positive: Flags) -> bool:
    """Whether two `cells` (M, d + 1), whose nodes ascend, are on the same side of one facet."""
    blocks = []
    for apex in range(cells.shape[1]):
        facets = np.delete(cells, apex, axis=1)
        blocks.append(np.column_stack([facets, is_positive ^ (apex % 2)]))
    sides = np.vstack(blocks)
    _, distinct_rows = number_columns(sides.T)
    return len(distinct_rows) < len(sides)


def is_edited(model: Any) -> bool:
    """Whether the mesh holds more than its geometry says, so that a new one would lose that."""
    return has_undrawn_mesh(model) or has_merged_nodes(model)


def _drawn_and_meshed(model: Any, kinds: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The places (n, 3) of nodes in the geometry, and their places (n, 3) in the mesh.

    They are the nodes of the entities whose dimensions are among `kinds`.
    """
    drawn = [np.zeros(0)]
    nodes = [np.zeros(0)]
    for kind, tag in model.getEntities():
        if kind not in kinds:
            continue
        numbers, coordinates, parameters = model.mesh.getNodes(kind, tag)
        has_parameters = len(parameters) == kind * len(numbers)
        if len(numbers) and has_parameters and is_drawn(model, kind, tag):
            drawn.append(model.getValue(kind, tag, parameters))
            nodes.append(coordinates)
    return np.concatenate(drawn).reshape(-1, 3), np.concatenate(nodes).reshape(-1, 3)


def _misses(matrix: Floats, drawn: Floats, nodes: Floats) -> Floats:
    """How far (n,) the affine map `matrix` (4, 4) leaves the `drawn` points from the `nodes`."""
    return np.abs(drawn @ matrix[:3, :3].T + matrix[:3, 3] - nodes).max(axis=1)


def _largest_coordinate(points: Floats) -> float:
    return float(np.abs(points).max(initial=0))
