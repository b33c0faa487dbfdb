"""Split edges where Gmsh cannot mesh anew, and carry the nearby nodes along with the new ones.

A new node that goes to its curve by itself may cross a thin layer of cells. A harmonic
displacement moves such a layer as a whole.
"""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh
from golsfem.meshing.curving.splitting import longest_apart, points_on_shape, split_at, split_edges

_LEAST_SHARE = 0.2  # of its volume, which each cell must keep


def split_and_carry(classified: ClassifiedMesh, edges: Integers) -> ClassifiedMesh:
    """Split the distinct `edges` (n, 2), with the new nodes on the drawn shape."""
    straight = classified
    targets = [classified.points]
    waiting = edges
    while len(waiting):
        apart, waiting = longest_apart(straight, waiting)
        targets.append(points_on_shape(straight, apart))
        straight = split_at(straight, apart, straight.points[apart].mean(axis=1))
    shifts: Floats = np.vstack(targets) - straight.points
    if classified.drawing.dimension == 3:
        shifts = _along_planes(straight, shifts)
    shifts = _harmonic(straight.points, straight.cells, shifts, straight.is_held)
    carried = replace(straight, points=straight.points + shifts)
    if (carried.volumes / straight.volumes).min() < _LEAST_SHARE:
        return split_edges(classified, edges)
    return carried


def _along_planes(classified: ClassifiedMesh, shifts: Floats) -> Floats:
    """The `shifts` (N, 3) of the curves, extended over the flat faces, within which they stay."""
    drawing = classified.drawing
    faces = classified.simplices[2]
    is_flat = ~drawing.is_curved(2, faces.tags) & ~np.isin(faces.tags, drawing.undrawn[2])
    is_fixed = np.zeros(len(shifts), dtype=bool)
    is_fixed[classified.simplices[0].nodes] = True
    is_fixed[classified.simplices[1].nodes] = True
    is_fixed[faces.nodes[~is_flat]] = True
    return _harmonic(classified.points, faces.nodes[is_flat], shifts, is_fixed)


def _harmonic(points: Floats, simplices: Integers, values: Floats, is_fixed: Flags) -> Floats:
    """`values` (N, 3), made P1-harmonic on the `simplices` (n, k) where a node is not fixed."""
    from scipy.sparse import coo_array  # slow to import, and seldom needed
    from scipy.sparse.linalg import spsolve

    free = np.setdiff1d(simplices, np.flatnonzero(is_fixed))
    if not len(free):
        return values
    spans = points[simplices[:, 1:]] - points[simplices[:, :1]]
    metrics = spans @ spans.mT
    rank = spans.shape[1]
    differences = np.hstack([-np.ones((rank, 1)), np.eye(rank)])
    local = differences.T @ np.linalg.inv(metrics) @ differences
    local *= np.sqrt(np.linalg.det(metrics))[:, None, None]
    rows, columns = np.broadcast_arrays(simplices[:, :, None], simplices[:, None])
    stiffness = coo_array((local.ravel(), (rows.ravel(), columns.ravel())), (len(points),) * 2)
    equations = stiffness.tocsr()[free]
    result = values.copy()
    result[free] = 0
    result[free] = spsolve(equations[:, free].tocsc(), -(equations @ result)).reshape(-1, 3)
    return result
