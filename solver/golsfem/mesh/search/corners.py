"""The nodes at which the geometry can make a solution singular."""

import numpy as np

from golsfem.arrays import SMALLEST, Flags, Integers
from golsfem.mesh.simplicial import Mesh

# The normals n at a node span the space if det(sum of n n^T) is above this, well clear of rounding.
_LEAST_SPREAD = 1e-8


def corner_nodes(mesh: Mesh) -> Flags:
    """Flag the nodes (N,) where the boundary or an interface bends every way, or two parts meet.

    In the plane, that includes the tips of slits, where the boundary turns back on itself.
    """
    facets = mesh.facets
    d = mesh.dimension
    is_border = np.zeros(len(facets), dtype=bool)
    owners_regions = mesh.regions[facets.owner[facets.of_cells]]
    is_border[facets.of_cells[mesh.regions != owners_regions]] = True
    is_border[mesh.boundary.facets] = True
    normals = mesh.scaled_normals(facets.owner[is_border], facets.side[is_border]).T
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    nodes, numbers = np.unique(facets.nodes[:, is_border], return_inverse=True)
    spread = np.zeros((len(nodes), d, d))
    np.add.at(spread, numbers.reshape(d, -1), normals[:, :, None] * normals[:, None])
    flags = np.zeros(mesh.node_count, dtype=bool)
    flags[nodes] = np.linalg.det(spread) > _LEAST_SPREAD

    outer = facets.nodes[:, mesh.boundary.facets]
    parts = np.zeros(mesh.node_count, dtype=np.intp)
    parts[outer] = mesh.boundary.parts
    flags[outer[parts[outer] != mesh.boundary.parts]] = True
    if d == 2:
        flags |= _tips(mesh, outer)
    return flags


def _tips(mesh: Mesh, segments: Integers) -> Flags:
    """Flag the nodes (N,) from which two boundary `segments` (2, B) leave in one direction."""
    tangents = mesh.points[segments[1]] - mesh.points[segments[0]]
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), SMALLEST)
    sums = np.zeros(mesh.points.shape)
    np.add.at(sums, segments, np.array([tangents, -tangents]))
    return np.linalg.norm(sums, axis=1) > 1
