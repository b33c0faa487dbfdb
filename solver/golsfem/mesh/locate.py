"""Find the cell that holds a point."""

import numpy as np
from scipy.spatial import KDTree

from golsfem.arrays import Floats, Integers
from golsfem.mesh.simplicial import Mesh


def barycentric(mesh: Mesh, cells: Integers, points: Floats) -> Floats:
    """Coordinates (d + 1, n) of `points` (d, n), each in its own cell of `cells` (n,)."""
    offsets = points - mesh.points[mesh.corners[0, cells]].T
    coordinates = np.einsum("idn,dn->in", mesh.gradients(cells), offsets)
    coordinates[0] += 1
    return coordinates


def locate(
    mesh: Mesh, points: Floats, tolerance: float = 1e-9, other_than: Integers | None = None
) -> Integers:
    """A cell (n,) that holds each of `points` (d, n), or -1. `other_than` (n,) are passed over.

    Tries the cells with the nearest centres. Cells of like size are searched together, so that a
    point is given up as soon as the next centre is further away than such cells reach.
    """
    vertices = mesh.cell_vertices()
    centres = vertices.mean(axis=1)
    reaches = np.linalg.norm(vertices - centres[:, None], axis=0).max(axis=0)
    classes = np.floor(np.log2(reaches) / 2)
    found = np.full(points.shape[1], -1)
    for size in np.unique(classes):
        members = np.flatnonzero(classes == size)
        tree, reach = KDTree(centres[:, members].T), 1.001 * reaches[members].max()
        waiting, tried = np.flatnonzero(found < 0), 0
        while len(waiting) and tried < len(members):
            ranks = list(range(tried + 1, tried + 2 + min(tried, 2**20 // len(waiting))))
            _, nearest = tree.query(points[:, waiting].T, ranks, distance_upper_bound=reach)
            rows, columns = np.nonzero(nearest < len(members))
            cells, asked = members[nearest[rows, columns]], waiting[rows]
            inside = barycentric(mesh, cells, points[:, asked]).min(axis=0) >= -tolerance
            if other_than is not None:
                inside &= cells != other_than[asked]
            found[asked[inside]] = cells[inside]
            waiting = waiting[(found[waiting] < 0) & (nearest[:, -1] < len(members))]
            tried = ranks[-1]
    return found
