"""A cycle for the lowest order on a mesh that has no coarser one, after Hiptmair and Xu.

Every flux is a smooth vector field, plus a curl, plus what the smoother removes. In 3D the curl is
that of a vector field too. So a few scalar Laplacians on the nodes do, by algebraic multigrid.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import LinearOperator

from golsfem.arrays import Flags, Floats, Integers, dot, sum_by
from golsfem.elements.lowest import facet_ridges, rows_matrix
from golsfem.linalg.algebraic import AlgebraicCycle
from golsfem.linalg.multigrid import VCycle
from golsfem.linalg.system import LinearSystem
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

_CHUNK = 50_000


def _laplacian(mesh: Mesh, stiffness: Floats, mass: Floats, free: Flags) -> csr_array:
    """P1's matrix for the coefficients `stiffness` (M,) or (d, d, M), and `mass` (M,), lumped."""
    first, second = np.triu_indices(mesh.dimension + 1, 1)
    couplings = np.empty((len(first), mesh.cell_count))
    for cells in (slice(start, start + _CHUNK) for start in range(0, mesh.cell_count, _CHUNK)):
        slopes = mesh.gradients(cells).swapaxes(0, 1)
        flows = (
            stiffness[cells] * slopes
            if stiffness.ndim == 1
            else dot(stiffness[:, :, None, cells], slopes[:, None])
        )
        couplings[:, cells] = dot(flows[:, first], slopes[:, second]) * mesh.volumes[cells]
    on_edges, ends = sum_by(mesh.edges.of_cells, couplings), mesh.edges.nodes
    diagonal = sum_by(
        mesh.corners, np.tile(mass * mesh.volumes / len(mesh.corners), len(mesh.corners))
    )
    diagonal -= sum_by(ends, np.tile(on_edges, 2))
    half = coo_array((on_edges * free[ends].all(axis=0), tuple(ends)), shape=(mesh.node_count,) * 2)
    return csr_array(half + half.T + diags_array(diagonal))


class _Moments:
    """Maps nodal vectors (d, N) to their means over some facets or edges, times a vector for
    each."""

    def __init__(self, mesh: Mesh, nodes: Integers, vectors: Floats) -> None:
        self._mean = rows_matrix(np.full(nodes.T.shape, 1 / len(nodes)), nodes.T, mesh.node_count)
        self._vectors = np.ascontiguousarray(vectors.T)

    def __call__(self, field: Floats) -> Floats:
        return np.einsum("nd,nd->n", self._mean @ field.T, self._vectors)

    def transposed(self, moments: Floats) -> Floats:
        return (self._mean.T @ (self._vectors * moments[:, None])).T


def auxiliary_cycle(
    mesh: Mesh, system: LinearSystem, resistivity: Floats, weights: Floats
) -> VCycle:
    """`resistivity` (d, d, M) is about A^-1, and `weights` (M,) multiplies the squared
    divergence."""
    facets, d, split, boundary = mesh.facets, mesh.dimension, len(mesh.facets), mesh.boundary
    walls = ~system.free[boundary.facets]
    cells, wall_nodes = boundary.cells[walls], facets.nodes[:, boundary.facets[walls]]
    normals = mesh.scaled_normals(cells, boundary.sides[walls])
    # A vector field may slide along a wall. In these axes that is told apart best, as a plate
    # needs.
    axes = np.linalg.eigh(normals / mesh.boundary_areas[walls] @ normals.T)[1].T
    crossing = (axes @ normals) ** 2 / mesh.volumes[cells]

    def at_walls(penalties: Floats) -> csr_array:
        return csr_array(
            diags_array(sum_by(wall_nodes, np.tile(penalties / d, d), mesh.node_count))
        )

    mean, everywhere = np.einsum("iim->m", resistivity) / d, np.ones(mesh.node_count, dtype=bool)
    smooth, open_ridges = (
        _laplacian(mesh, weights, mean, everywhere),
        np.ones(system.smoother.curl.shape[1], dtype=bool),
    )
    open_ridges[facet_ridges(mesh, boundary.facets[walls])] = False
    matrices = [smooth + at_walls(weights[cells] * x) for x in crossing]
    slight = 1e-4 * mean / mesh.extent**2  # keeps the curls' matrix definite
    if d == 2:  # a curl is the gradient, turned
        turned = resistivity[::-1, ::-1] * np.array([[1, -1], [-1, 1]])[..., None]
        matrices.append(_laplacian(mesh, turned, slight, open_ridges))
        along = None
    else:
        solenoidal = _laplacian(mesh, mean, slight, everywhere)
        matrices += [
            solenoidal + at_walls(mean[cells] * (crossing.sum(axis=0) - x)) for x in crossing
        ]
        along = _Moments(
            mesh, mesh.edges.nodes, axes @ np.diff(mesh.points[mesh.edges.nodes], axis=0)[0].T
        )
    cycles = parallel_map(
        lambda x: AlgebraicCycle(x, d), [*matrices, system.block(slice(split, None))]
    )
    curls, shape = system.smoother.curl, (len(cycles), mesh.node_count)
    across = _Moments(mesh, facets.nodes, axes @ mesh.scaled_normals(facets.owner, facets.side))

    def prolong(vector: Floats) -> Floats:
        fields = vector.reshape(shape)
        stream = (along(fields[d:-1]) if along else fields[d]) * open_ridges
        return np.concatenate([across(fields[:d]) + curls @ stream, fields[-1]]) * system.free

    def restrict(residual: Floats) -> Floats:
        residual = residual * system.free
        stream = curls.T @ residual[:split] * open_ridges
        fields = [
            across.transposed(residual[:split]),
            along.transposed(stream) if along else stream,
            residual[split:],
        ]
        return np.vstack(fields).ravel()

    def coarse(load: Floats) -> Floats:
        return np.concatenate(
            [cycle(x) for cycle, x in zip(cycles, load.reshape(shape), strict=True)]
        )

    transfer = LinearOperator(
        (len(system.free), shape[0] * shape[1]), prolong, restrict, dtype=float
    )
    return VCycle(system, transfer, coarse)
