"""The nodes at which the geometry can make a solution singular."""

import numpy as np

from golsfem.arrays import Flags
from golsfem.mesh.simplicial import Mesh


def corner_nodes(mesh: Mesh) -> Flags:
    """Flag the nodes (N,) where the boundary or an interface bends every way, or changes its
    part."""
    facets, d = mesh.facets, mesh.dimension
    is_edge = np.zeros(len(facets), dtype=bool)
    is_edge[facets.of_cells[mesh.regions != mesh.regions[facets.owner[facets.of_cells]]]] = True
    is_edge[mesh.boundary.facets] = True
    normals = mesh.scaled_normals(facets.owner[is_edge], facets.side[is_edge]).T
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    nodes, numbers = np.unique(facets.nodes[:, is_edge], return_inverse=True)
    spread = np.zeros((len(nodes), d, d))
    np.add.at(spread, numbers.reshape(d, -1), normals[:, :, None] * normals[:, None])
    flags = np.zeros(mesh.node_count, dtype=bool)
    flags[nodes] = np.linalg.det(spread) > 1e-8

    outer, parts = facets.nodes[:, mesh.boundary.facets], np.zeros(mesh.node_count, dtype=np.intp)
    parts[outer] = mesh.boundary.parts
    flags[outer[parts[outer] != mesh.boundary.parts]] = True
    return flags
