"""Split edges where Gmsh cannot mesh anew, and carry the nearby nodes along with the new ones.

A new node that goes to its curve by itself may cross a thin layer of cells. A harmonic
displacement moves such a layer as a whole.
"""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.files.fitting.scaffold import Scaffold
from golsfem.files.fitting.splitting import longest_apart, points_on_shape, split_at, split_edges

_LEAST_SHARE = 0.2  # of its volume, which each cell must keep


def split_and_carry(scaffold: Scaffold, edges: Integers) -> Scaffold:
    """Split the distinct `edges` (n, 2), with the new nodes on the drawn shape."""
    straight = scaffold
    targets = [scaffold.points]
    waiting = edges
    while len(waiting):
        apart, waiting = longest_apart(straight, waiting)
        targets.append(points_on_shape(straight, apart))
        straight = split_at(straight, apart, straight.points[apart].mean(axis=1))
    shifts: Floats = np.vstack(targets) - straight.points
    if scaffold.drawing.dimension == 3:
        shifts = _along_planes(straight, shifts)
    shifts = _harmonic(straight.points, straight.cells, shifts, straight.is_held)
    carried = replace(straight, points=straight.points + shifts)
    if (carried.volumes / straight.volumes).min() < _LEAST_SHARE:
        return split_edges(scaffold, edges)
    return carried


def _along_planes(scaffold: Scaffold, shifts: Floats) -> Floats:
    """The `shifts` (N, 3) of the curves, extended over the flat faces, within which they stay."""
    drawing = scaffold.drawing
    faces = scaffold.simplices[2]
    is_flat = ~drawing.is_curved(2, faces.tags) & ~np.isin(faces.tags, drawing.undrawn[2])
    is_fixed = np.zeros(len(shifts), dtype=bool)
    for nodes in (scaffold.simplices[0].nodes, scaffold.simplices[1].nodes, faces.nodes[~is_flat]):
        is_fixed[nodes] = True
    return _harmonic(scaffold.points, faces.nodes[is_flat], shifts, is_fixed)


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
