"""The directions in which nodes may move, and edges may bend, without changing the shape.

Each is given as an orthogonal projector (3, 3): the identity inside a region, that onto the plane
within a flat face, and zero on all else that is drawn. A periodic side must stay like its image.
"""

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, edges_of, rows_in


def node_freedom(classified: ClassifiedMesh, nodes: Integers) -> Floats:
    """The projectors (n, 3, 3) of the `nodes` (n,)."""
    fixed = np.concatenate([classified.simplices[kind].nodes.ravel() for kind in (0, 1)])
    on_faces = classified.simplices[2].nodes[..., None]
    return _projectors(classified, nodes[:, None], fixed[:, None], on_faces)


def edge_freedom(classified: ClassifiedMesh, edges: Integers) -> Floats:
    """The projectors (n, 3, 3) of the `edges` (n, 2)."""
    on_faces = edges_of(classified.simplices[2].nodes)
    return _projectors(classified, edges, classified.simplices[1].nodes, on_faces)


def _projectors(
    classified: ClassifiedMesh, wanted: Integers, fixed: Integers, on_faces: Integers
) -> Floats:
    """The projectors (n, 3, 3) of the `wanted` nodes or edges (n, k).

    The `fixed` ones (m, k) lie on points and curves. `on_faces` (F, 3, k) has those of each face.
    """
    drawing = classified.drawing
    projectors = np.zeros((len(wanted), 3, 3))
    projectors[:, range(drawing.dimension), range(drawing.dimension)] = 1
    if drawing.dimension == 3:
        tags = classified.simplices[2].tags
        rows = rows_in(on_faces, wanted)
        faces, _ = np.nonzero(rows >= 0)
        rows = rows[rows >= 0]
        normals = drawing.plane_normals(tags[faces])
        normals[np.isin(tags[faces], classified.sides.surfaces)] = 0
        projectors[rows] -= normals[:, :, None] * normals[:, None]
        # Surfaces may meet with no curve between them, if a script has merged their nodes.
        some_tag = np.zeros(len(wanted), dtype=np.intp)
        some_tag[rows] = tags[faces]
        projectors[rows[~normals.any(axis=1) | (some_tag[rows] != tags[faces])]] = 0
    projectors[rows_in(wanted, fixed) >= 0] = 0
    return projectors
