"""Where Gmsh puts the nodes of its cells of higher order."""

from functools import cache

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.files.msh.parser import CellType

# Gmsh's order of the edges, by (dimension, corners).
_EDGES = {
    (2, 3): ((0, 1), (1, 2), (2, 0)),
    (2, 4): ((0, 1), (1, 2), (2, 3), (3, 0)),
    (3, 4): ((0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)),
}
# Gmsh's order of the faces of a tetrahedron.
_FACES = ((0, 2, 1), (0, 1, 3), (0, 3, 2), (3, 1, 2))


@cache
def node_lattice(shape: CellType) -> Integers:
    """The weights (n, corners) of the corners in each node, which sum to the order.

    The nodes inside a quadrilateral are left out, as they do not change its outline.
    """
    return _lattice(shape.dimension, shape.corners, shape.order)[: shape.nodes]


def face_lattice(corners: int, order: int) -> Floats:
    """The weights (m, corners) of the corners in the inner nodes of a face, which sum to 1.

    They are barycentric in a triangle, and bilinear in a quadrilateral.
    """
    if corners == 3:
        return (_lattice(2, 3, order - 3) + 1) / order
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    rings = [np.zeros((0, 2))]
    for depth in range(1, order // 2 + 1):  # each ring is like the rim of a smaller cell
        rings.append(depth + _lattice(2, 4, order - 2 * depth) @ square)
    return (1 - np.abs(np.vstack(rings)[:, None] / order - square)).prod(axis=2)


def _lattice(dimension: int, corners: int, order: int) -> Integers:
    """Corners come first, then edges, then faces and the inside, each like a smaller cell."""
    unit = np.eye(corners, dtype=np.intp)
    if order <= 0:
        return np.zeros((int(order == 0), corners), dtype=np.intp)
    steps = np.arange(1, order)[:, None]
    parts = [order * unit]
    parts += [(order - steps) * unit[i] + steps * unit[j] for i, j in _EDGES[dimension, corners]]
    if dimension == 3:
        parts += [(_lattice(2, 3, order - 3) + 1) @ unit[list(face)] for face in _FACES]
    if corners == dimension + 1:
        parts.append(_lattice(dimension, corners, order - corners) + 1)
    return np.vstack(parts)
