"""The curl and the prolongation of the lowest order, on which the multigrid cycle runs."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers
from golsfem.elements.lowest import facet_ridges, flux_transfer
from golsfem.linalg.sparse import rows_matrix
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.mesh.simplicial import Mesh


@cache
def local_curl(dimension: int) -> Floats:
    """Outward fluxes (d + 1, ridges) of the curls of a cell's ridge functions, up to sign.

    Each ridge lies in two facets, and its curl enters through one and leaves through the other.
    """
    pairs = np.array(list(combinations(range(dimension + 1), 2)))
    identity = np.eye(dimension + 1)
    return (identity[pairs[:, 0]] - identity[pairs[:, 1]]).T


def cell_ridges(mesh: Mesh) -> Integers:
    """The ridges (d (d + 1) / 2, M) of each cell, in the order of `local_curl`."""
    return (mesh.corners if mesh.dimension == 2 else mesh.edges.of_cells)[::-1]


def curl(mesh: Mesh) -> csr_array:
    """Fluxes (F, ridges) of the curls of the P1 hats (2D) or of the edge functions (3D).

    By Stokes' theorem this is the incidence matrix of facets and ridges, with each facet's
    ascending node order compared with the orientation that its owner's normal induces.
    """
    facets = mesh.facets
    ridges = facet_ridges(mesh)
    odd = mesh.signed_volumes < 0
    for first, second in combinations(mesh.corners, 2):
        odd ^= first > second
    # Sorted cells induce the sign (-1)^i on the facet that omits their i-th smallest node.
    opposite = mesh.corners.take(facets.side.astype(np.intp) * mesh.cell_count + facets.owner)
    odd = np.logical_xor.reduce([odd[facets.owner], *(facets.nodes < opposite)])
    values = np.outer(1.0 - 2.0 * odd, (-1.0) ** np.arange(mesh.dimension))
    return rows_matrix(values, ridges.T, int(ridges.max()) + 1)


def prolongation(refinement: Refinement) -> csr_array:
    """The embedding of the coarse fluxes and nodal values in the fine ones."""
    coarse = refinement.coarse
    mesh = refinement.fine
    width = mesh.dimension + 1
    size = len(mesh.facets) + mesh.node_count
    slots = np.empty(mesh.node_count, dtype=np.intp)
    slots[mesh.corners.ravel()] = np.arange(mesh.corners.size)
    corner, holder = np.divmod(slots, mesh.cell_count)
    values = np.empty((size, width))
    columns = np.empty((size, width), dtype=np.int32)

    # The flux through a fine facet combines those of its owner's parent.
    facets = coarse.facets
    rows = slice(len(mesh.facets))
    parents = refinement.parents[mesh.facets.owner]
    choice = refinement.shapes[mesh.facets.owner] * width + mesh.facets.side
    table = flux_transfer(refinement.layouts).reshape(-1, width)
    values[rows] = table.take(choice, axis=0) * facets.signs.T.copy().take(parents, axis=0)
    columns[rows] = facets.of_cells.T.astype(np.int32, order="C").take(parents, axis=0)

    # The value at a fine node combines those at the corners of a coarse cell that holds it.
    rows = slice(len(mesh.facets), None)
    choice = refinement.shapes[holder] * width + corner
    values[rows] = refinement.layouts.reshape(-1, width).take(choice, axis=0)
    columns[rows] = coarse.corners.take(refinement.parents[holder], axis=1).T
    columns[rows] += len(facets)

    matrix = rows_matrix(values, columns, len(facets) + coarse.node_count)
    matrix.eliminate_zeros()
    return matrix
