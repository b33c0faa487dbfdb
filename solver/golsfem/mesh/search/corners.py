"""The nodes at which the geometry can make a solution singular."""

import numpy as np

from golsfem.arrays import Flags
from golsfem.mesh.simplicial import Mesh

# The normals n at a node span the space if det(sum of n n^T) is above this, well clear of rounding.
_LEAST_SPREAD = 1e-8


def corner_nodes(mesh: Mesh) -> Flags:
    """Flag the nodes (N,) where the boundary or an interface bends every way, or two parts meet."""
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
    return flags
