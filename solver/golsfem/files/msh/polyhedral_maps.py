"""The shape of a pyramid, a prism or a hexahedron of higher order, as weights of its nodes.

Each face is Gmsh's own polynomial. The inside does not change the shape of the domain, so it is
blended from the faces, as in Gordon and Hall's transfinite interpolation. For that, a prism and a
pyramid count as hexahedra with some edges of no length.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.files.msh.node_order import face_lattice
from golsfem.files.msh.parser import CellType
from golsfem.mesh.building.polyhedra import FACES
from golsfem.mesh.curved.blending import displacement_basis

_CUBE = np.array(
    [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
)
# By the number of corners: the cell's corner at each of the cube's.
_COLLAPSED = {8: range(8), 6: (0, 1, 2, 2, 3, 4, 5, 5), 5: (0, 1, 2, 3, 4, 4, 4, 4)}


def reference_corners(corners: int) -> Floats:
    """The places (corners + 1, 3) of a cell's corners in its reference cell, and of its centre."""
    places = _CUBE[[list(_COLLAPSED[corners]).index(corner) for corner in range(corners)]]
    if corners == 6:
        places[[2, 5], 0] = 0
    if corners == 5:
        places[4, :2] = 0
    return np.vstack([places, places.mean(axis=0)])


def node_weights(kind: CellType, points: Floats) -> Floats:
    """The matrix (q, nodes) from a cell's nodes to the images of reference `points` (q, 3)."""
    in_cube = points.copy()
    if kind.corners < 8:
        collapsing, along = ([0], 1) if kind.corners == 6 else ([0, 1], 2)
        widths = 1 - points[:, [along]]
        in_cube[:, collapsing] /= np.where(widths > 0, widths, 1)
    weights = np.zeros((len(points), kind.nodes))
    for count in (1, 2, 3):  # faces count once, edges minus once, and corners once
        for axes, ends in product(combinations(range(3), count), product((0, 1), repeat=count)):
            on_rim = in_cube.copy()
            on_rim[:, axes] = ends
            shares = (1 - np.abs(on_rim - in_cube)).prod(axis=1, keepdims=True)
            weights += (-1) ** (count + 1) * shares * _on_rim(kind, on_rim, axes[0], ends[0])
    return weights


def _on_rim(kind: CellType, in_cube: Floats, axis: int, end: int) -> Floats:
    """`node_weights` for points (q, 3) on the cube's face at this `end` of the `axis`."""
    # The bilinear weights of the cell's corners.
    trilinear = (1 - np.abs(in_cube[:, None] - _CUBE)).prod(axis=2)
    weights = trilinear @ np.eye(kind.corners)[list(_COLLAPSED[kind.corners])]
    held = set(np.array(_COLLAPSED[kind.corners])[_CUBE[:, axis] == end].tolist())
    number = next(i for i, face in enumerate(FACES[kind.corners]) if held <= set(face))
    return _on_face(kind, number, weights[:, FACES[kind.corners][number]])


def _on_face(kind: CellType, number: int, weights: Floats) -> Floats:
    """`node_weights` for points with the barycentric or bilinear `weights` (q, k) in a face."""
    blended = _from_edges(kind, number, weights)
    inner, lattice = _face_nodes(kind)[number]
    if not len(inner):
        return blended
    surpluses = np.eye(kind.nodes)[inner] - _from_edges(kind, number, lattice)
    return blended + _bubbles(kind, weights) @ np.linalg.solve(_bubbles(kind, lattice), surpluses)


def _bubbles(kind: CellType, weights: Floats) -> Floats:
    """A basis (q, m) of the polynomials on a face that vanish on its edges."""
    if weights.shape[1] == 3:
        return displacement_basis(kind.order, weights)
    first = displacement_basis(kind.order, _between(weights, 0))
    second = displacement_basis(kind.order, _between(weights, 1))
    return (first[:, :, None] * second[:, None]).reshape(len(weights), -1)


def _between(weights: Floats, side: int) -> Floats:
    """The coordinates (q, 2) along a quadrilateral's `side`, for bilinear `weights` (q, 4)."""
    rolled = np.roll(weights, -side, axis=1)
    return np.column_stack([rolled[:, 0] + rolled[:, 3], rolled[:, 1] + rolled[:, 2]])


def _from_edges(kind: CellType, number: int, weights: Floats) -> Floats:
    """`_on_face`, as far as the nodes on the face's edges decide."""
    face = FACES[kind.corners][number]
    unit = np.eye(kind.nodes)
    steps = np.arange(1, kind.order) / kind.order
    lattice = np.column_stack([1 - steps, steps])
    result = weights @ unit[list(face)]
    for side in range(len(face)):
        following = (side + 1) % len(face)
        ends = [face[side], face[following]]
        surpluses = unit[_edge_nodes(kind, *ends)] - lattice @ unit[ends]
        factors = np.linalg.solve(displacement_basis(kind.order, lattice), surpluses)
        pair = weights[:, [side, following]]
        if len(face) == 3:
            result += displacement_basis(kind.order, pair) @ factors
        else:
            nearness = pair.sum(axis=1, keepdims=True)
            result += nearness * displacement_basis(kind.order, _between(weights, side)) @ factors
    return result


def edges_of(corners: int) -> list[tuple[int, int]]:
    """The edges of a cell, in the order in which Gmsh lists their nodes."""
    pairs = (sorted((face[k - 1], face[k])) for face in FACES[corners] for k in range(len(face)))
    return sorted({(first, second) for first, second in pairs})


def _edge_nodes(kind: CellType, start: int, end: int) -> Integers:
    """The local nodes (order - 1,) between two corners, in the order from `start` to `end`."""
    number = edges_of(kind.corners).index((min(start, end), max(start, end)))
    nodes = kind.corners + (kind.order - 1) * number + np.arange(kind.order - 1)
    return nodes if start < end else nodes[::-1]


@cache
def _face_nodes(kind: CellType) -> list[tuple[Integers, Floats]]:
    """For each face, its inner local nodes (m,) and their weights (m, k) of its corners."""
    start = kind.corners + (kind.order - 1) * len(edges_of(kind.corners))
    found = []
    for face in FACES[kind.corners]:
        lattice = face_lattice(len(face), kind.order)[: kind.nodes - start]  # some cells have none
        found.append((start + np.arange(len(lattice)), lattice))
        start += len(lattice)
    return found
