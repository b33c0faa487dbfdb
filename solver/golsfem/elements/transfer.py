"""Carry functions of a coarse space into a finer one."""

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers, dot
from golsfem.elements.lifting import Lifting
from golsfem.elements.space import Space, rows_matrix
from golsfem.errors import InputError
from golsfem.mesh.bisection import Refinement
from golsfem.mesh.locate import barycentric, locate


def flux_transfer(layouts: Floats) -> Floats:
    """Matrices (..., d + 1, d + 1) from a parent's outward fluxes to a descendant's.

    The flux of phi_i through facet j of a subcell K' is |K'| / |K| * lambda'_j(x_i). For bisected
    cells these are dyadic fractions, so rounding makes them exact.
    """
    shares = np.abs(np.linalg.det(layouts))[..., None, None]
    return np.round(shares * np.linalg.inv(layouts).swapaxes(-1, -2) * 2**30) / 2**30


def prolongation(coarse: Space, fine: Space, refinement: Refinement) -> csr_array:
    """The embedding (fine.size, coarse.size) of the coarse space."""
    mesh, width = fine.mesh, fine.mesh.dimension + 1
    slots = np.empty(mesh.node_count, dtype=np.intp)
    slots[mesh.corners.ravel()] = np.arange(mesh.corners.size)
    corner, holder = np.divmod(slots, mesh.cell_count)
    values, columns = np.empty((fine.size, width)), np.empty((fine.size, width), dtype=np.int32)

    facets, rows = coarse.mesh.facets, slice(fine.flux_count)
    parents = refinement.parents[mesh.facets.owner]
    choice = refinement.shapes[mesh.facets.owner] * width + mesh.facets.side
    table = flux_transfer(refinement.layouts).reshape(-1, width)
    values[rows] = table.take(choice, axis=0) * facets.signs.T.copy().take(parents, axis=0)
    columns[rows] = facets.of_cells.T.astype(np.int32, order="C").take(parents, axis=0)

    rows = slice(fine.flux_count, None)
    choice = refinement.shapes[holder] * width + corner
    values[rows] = refinement.layouts.reshape(-1, width).take(choice, axis=0)
    columns[rows] = coarse.mesh.corners.take(refinement.parents[holder], axis=1).T
    columns[rows] += coarse.flux_count

    matrix = rows_matrix(values, columns, coarse.size)
    matrix.eliminate_zeros()
    return matrix


def interpolate(
    source: Space, coefficients: Floats, target: Space, lifting: Lifting | None
) -> Floats:
    """Coefficients on any mesh of the same domain; exact if it refines the source's mesh.

    Nodes take the potential's value, and facets the flux at their centre as their owner sees it.
    The `lifting` lets new boundary nodes meet the Dirichlet data without a steep layer.
    """
    if target.mesh is source.mesh:
        return coefficients.copy()
    old, new, facets = source.mesh, target.mesh, target.mesh.facets

    def nearest(points: Floats, cells: Integers) -> tuple[Integers, Floats]:
        # A point on a facet is looked up from a hair inside its own cell.
        inside = points + 1e-4 * (new.cell_vertices(cells).mean(axis=1) - points)
        found = locate(old, inside, tolerance=1e-7)
        if (found < 0).any():
            raise InputError("the two meshes do not cover the same domain")
        return found, barycentric(old, found, points)

    cells, weights = nearest(new.points.T[:, facets.nodes].mean(axis=1), facets.owner)
    outward, offsets = np.split(source.gather(coefficients, cells), 2)[0], old.offsets(cells)
    vectors = ((outward.sum(axis=0) * weights - outward) * offsets).sum(axis=1)
    fluxes = dot(vectors, new.scaled_normals(facets.owner, facets.side)) / (
        old.dimension * old.volumes[cells]
    )

    owners = np.empty(new.node_count, dtype=np.intp)
    owners[new.corners] = np.arange(new.cell_count)
    cells, weights = nearest(new.points.T, owners)
    values = dot(weights, source.potential(coefficients)[old.corners[:, cells]])
    return np.concatenate([fluxes, values + (lifting.at(cells, weights) if lifting else 0)])
