"""The ridges of facets, and the fluxes that a cell inherits, at the lowest order."""

import numpy as np

from golsfem.arrays import Floats, Integers, Selection, pick
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets

# Bisection gives dyadic fractions. Rounding to this denominator makes them exact.
_DYADIC_SCALE = 2**30


def facet_ridges(mesh: Mesh, facets: Selection = slice(None)) -> Integers:
    """The ridges (d, n) of `facets`: nodes in 2D, edges in 3D. Ridge j omits node j."""
    nodes = pick(mesh.facets.nodes, facets)
    if mesh.dimension == 2:
        return nodes[::-1]
    keys = mesh.edges.nodes[0] * mesh.node_count + mesh.edges.nodes[1]
    wanted = [nodes[i] * mesh.node_count + nodes[j] for i, j in local_facets(2)]
    return np.array([np.searchsorted(keys, of_ridge) for of_ridge in wanted])


def flux_transfer(layouts: Floats) -> Floats:
    """Matrices (..., d + 1, d + 1) from a parent's outward fluxes to a descendant's.

    The flux of phi_i through facet j of a subcell K' is |K'| / |K| * lambda'_j(x_i).
    """
    shares = np.abs(np.linalg.det(layouts))[..., None, None]
    matrices = shares * np.linalg.inv(layouts).swapaxes(-1, -2)
    return np.round(matrices * _DYADIC_SCALE) / _DYADIC_SCALE
