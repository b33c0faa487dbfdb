"""The curl and the prolongation of the lowest order, on which the multigrid cycle runs."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers, Selection, pick
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets

# Bisection gives dyadic fractions. Rounding to this denominator makes them exact.
_DYADIC_SCALE = 2**30


def index_type(largest: int) -> type[np.int32] | type[np.int64]:
    """The narrowest type for the indices of a sparse matrix."""
    return np.int32 if largest < 2**31 else np.int64


def rows_matrix(values: Floats, columns: Integers, width: int) -> csr_array:
    """The sparse matrix whose row i has `values[i]` in `columns[i]`, both (n, k)."""
    index = index_type(max(values.size, width))
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=index)
    entries = (values.ravel(), columns.astype(index, order="C", copy=False).ravel(), starts)
    return csr_array(entries, shape=(len(values), width))


@cache
def local_curl(dimension: int) -> Floats:
    """Outward fluxes (d + 1, ridges) of the curls of a cell's ridge functions, up to sign.

    Each ridge lies in two facets, and its curl enters through one and leaves through the other.
    """
    pairs = np.array(list(combinations(range(dimension + 1), 2)))
    identity = np.eye(dimension + 1)
    return (identity[pairs[:, 0]] - identity[pairs[:, 1]]).T


def facet_ridges(mesh: Mesh, facets: Selection = slice(None)) -> Integers:
    """The ridges (d, n) of `facets`: nodes in 2D, edges in 3D. Ridge j omits node j."""
    nodes = pick(mesh.facets.nodes, facets)
    if mesh.dimension == 2:
        return nodes[::-1]
    keys = mesh.edges.nodes[0] * mesh.node_count + mesh.edges.nodes[1]
    wanted = [nodes[i] * mesh.node_count + nodes[j] for i, j in local_facets(2)]
    return np.array([np.searchsorted(keys, of_ridge) for of_ridge in wanted])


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


def flux_transfer(layouts: Floats) -> Floats:
    """Matrices (..., d + 1, d + 1) from a parent's outward fluxes to a descendant's.

    The flux of phi_i through facet j of a subcell K' is |K'| / |K| * lambda'_j(x_i).
    """
    shares = np.abs(np.linalg.det(layouts))[..., None, None]
    matrices = shares * np.linalg.inv(layouts).swapaxes(-1, -2)
    return np.round(matrices * _DYADIC_SCALE) / _DYADIC_SCALE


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
