"""Tell whether a file's pyramids, prisms and hexahedra are curved, or only have warped faces."""

from collections.abc import Sequence

import numpy as np

from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import place
from golsfem.files.msh.parser import CellType
from golsfem.files.msh.polyhedral_maps import edges_of
from golsfem.mesh.building.polyhedra import FACES

_STRAIGHT_TOLERANCE = 1e-10  # of a cell's size: Gmsh places nodes on straight edges by iteration
_NOISE = 1e-14  # of the largest coordinate, which a text file rounds
_SLIGHT_WARP = 1e-6  # of a face's size: a lesser warp is not worth a note


def is_polyhedral(shape: CellType) -> bool:
    """Whether it is a pyramid, a prism or a hexahedron."""
    return shape.corners > 4


def warp_notes(points: Floats, blocks: Sequence[tuple[Integers, tuple[int, ...]]]) -> list[str]:
    """A note on the faces that are not flat, where that moves a boundary or an interface.

    `blocks` hold the corners (n, 5, 6 or 8) of cells, and their physical groups.
    """
    warped: dict[tuple[int, ...], list[Integers]] = {}
    for cells, groups in blocks:
        quadrilaterals = [face for face in FACES[cells.shape[1]] if len(face) == 4]
        for face in quadrilaterals:
            ring = points[cells[:, face]]
            is_warped = _warps(ring) > _SLIGHT_WARP * np.ptp(ring, axis=1).max(axis=1)
            warped.setdefault(groups, []).append(cells[is_warped][:, face])
    if not warped:
        return []
    exposed = np.vstack([_unpaired(np.vstack(faces)) for faces in warped.values()])
    if not len(exposed):
        return []
    warps = _warps(points[exposed])
    return [
        "Some quadrilateral faces of boundaries or interfaces are not flat, and each is taken as "
        f"two flat triangles. The other diagonal would move one by up to {warps.max():.1g}, at "
        f"{place(points[exposed[warps.argmax()]].mean(axis=0))}."
    ]


def _unpaired(faces: Integers) -> Integers:
    """Those of the `faces` (n, 4) that occur only once."""
    numbers, first = number_columns(np.sort(faces, axis=1).T)
    return faces[first[np.bincount(numbers) == 1]]


def _heights(ring: Floats, others: Floats) -> Floats:
    """The largest distance (n,) of `others` (n, m, 3) from the mean plane of `ring` (n, k, 3)."""
    normals = np.cross(ring[:, 2] - ring[:, 0], ring[:, -1] - ring[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + np.finfo(float).tiny
    offsets = others - ring.mean(axis=1, keepdims=True)
    return np.abs((offsets * normals[:, None]).sum(axis=2)).max(axis=1, initial=0)


def _warps(ring: Floats) -> Floats:
    """The distance (n,) between the diagonals of quadrilaterals (n, 4, 3)."""
    return 2 * _heights(ring, ring)


def curved_polyhedra(points: Floats, shape: CellType, nodes: Integers) -> Integers:
    """The rows of `nodes` in which a node is off its edge's line, or its face's corners' slab.

    After the corners, Gmsh lists the nodes of the edges in ascending order, and then of the faces.
    """
    faces = FACES[shape.corners]
    inner = shape.order - 1
    start = shape.corners
    corners = points[nodes[:, :start]]
    offsets = np.zeros(len(nodes))
    for i, j in edges_of(shape.corners):
        along = corners[:, [j]] - corners[:, [i]]
        across = np.cross(points[nodes[:, start : start + inner]] - corners[:, [i]], along)
        lengths = np.linalg.norm(along, axis=2) + np.finfo(float).tiny
        offsets = np.maximum(offsets, (np.linalg.norm(across, axis=2) / lengths).max(axis=1))
        start += inner
    for face in faces:  # an incomplete cell has no more nodes
        count = inner**2 if len(face) == 4 else inner * (inner - 1) // 2
        ring = corners[:, face]
        heights = _heights(ring, points[nodes[:, start : start + count]])
        offsets = np.maximum(offsets, heights - _heights(ring, ring))
        start += count
    sizes = np.ptp(corners, axis=1).max(axis=1)
    reaches = np.abs(corners).max(axis=(1, 2))
    return np.flatnonzero(offsets > _STRAIGHT_TOLERANCE * sizes + _NOISE * reaches)
