"""A cycle for the lowest order on a mesh that has no coarser one, after Hiptmair and Xu.

Every flux is a smooth vector field, plus a curl, plus what the smoother removes. In 3D the curl is
that of a vector field too. So a few scalar Laplacians on the nodes do, by algebraic multigrid.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import LinearOperator

from golsfem.arrays import Flags, Floats, Integers, dot, sum_by
from golsfem.elements.lowest import facet_ridges
from golsfem.linalg.algebraic import AlgebraicCycle
from golsfem.linalg.multigrid import VCycle
from golsfem.linalg.sparse import rows_matrix
from golsfem.linalg.system import LinearSystem
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import parallel_map

# Gradients are formed for this many cells at once, to bound the memory that they take.
_CHUNK = 50_000
# A mass term of this relative size keeps the curls' matrices definite.
_REGULARISATION = 1e-4


def _laplacian(mesh: Mesh, stiffness: Floats, mass: Floats, free: Flags) -> csr_array:
    """P1's matrix for the coefficients `stiffness` (M,) or (d, d, M), and `mass` (M,), lumped."""
    first, second = np.triu_indices(mesh.dimension + 1, 1)
    couplings = np.empty((len(first), mesh.cell_count))
    for start in range(0, mesh.cell_count, _CHUNK):
        cells = slice(start, start + _CHUNK)
        slopes = mesh.gradients(cells).swapaxes(0, 1)
        if stiffness.ndim == 1:
            flows: Floats = stiffness[cells] * slopes
        else:
            flows = dot(stiffness[:, :, None, cells], slopes[:, None])
        couplings[:, cells] = dot(flows[:, first], slopes[:, second]) * mesh.volumes[cells]
    on_edges = sum_by(mesh.edges.of_cells, couplings)
    ends = mesh.edges.nodes
    corners = len(mesh.corners)
    diagonal = sum_by(mesh.corners, np.tile(mass * mesh.volumes / corners, corners))
    diagonal -= sum_by(ends, np.tile(on_edges, 2))
    half = coo_array((on_edges * free[ends].all(axis=0), tuple(ends)), shape=(mesh.node_count,) * 2)
    return csr_array(half + half.T + diags_array(diagonal))


class _Moments:
    """Maps a nodal vector field (d, N) to its moments (n,) on facets or edges.

    A moment is the field's mean over the `nodes` (k, n), dotted with one of the `vectors` (d, n).
    """

    def __init__(self, mesh: Mesh, nodes: Integers, vectors: Floats) -> None:
        self._mean = rows_matrix(np.full(nodes.T.shape, 1 / len(nodes)), nodes.T, mesh.node_count)
        self._vectors = np.ascontiguousarray(vectors.T)

    def __call__(self, field: Floats) -> Floats:
        return np.einsum("nd,nd->n", self._mean @ field.T, self._vectors)

    def transposed(self, moments: Floats) -> Floats:
        return (self._mean.T @ (self._vectors * moments[:, None])).T


class _Walls:
    """The n boundary `facets` whose flux is fixed or nearly so, with their `cells`.

    A vector field may slide along a wall. That is told apart best, as a plate needs, in the
    principal `axes` (d, d) of the walls' normals. `crossing` (d, n) weighs how far each axis
    crosses each wall.
    """

    def __init__(self, mesh: Mesh, is_wall: Flags) -> None:
        boundary = mesh.boundary
        self._mesh = mesh
        self.facets = boundary.facets[is_wall]
        self.cells = boundary.cells[is_wall]
        self._nodes = mesh.facets.nodes[:, self.facets]
        normals = mesh.scaled_normals(self.cells, boundary.sides[is_wall])
        _, eigenvectors = np.linalg.eigh(normals / mesh.boundary_areas[is_wall] @ normals.T)
        self.axes = eigenvectors.T
        self.crossing = (self.axes @ normals) ** 2 / mesh.volumes[self.cells]

    def penalty(self, coefficients: Floats, crossing: Floats) -> csr_array:
        """The lumped matrix (N, N) of `coefficients` (M,) times `crossing` (n,) on the walls."""
        d = self._mesh.dimension
        by_node = np.tile(coefficients[self.cells] * crossing / d, d)
        return csr_array(diags_array(sum_by(self._nodes, by_node, self._mesh.node_count)))


def _auxiliary_matrices(
    mesh: Mesh, walls: _Walls, free_ridges: Flags, resistivity: Floats, weights: Floats
) -> list[csr_array]:
    """A Laplacian (N, N) for each component of the vector field, and then of the curl's stream."""
    mean = np.einsum("iim->m", resistivity) / mesh.dimension
    everywhere = np.ones(mesh.node_count, dtype=bool)
    smooth = _laplacian(mesh, weights, mean, everywhere)
    matrices = [smooth + walls.penalty(weights, crossing) for crossing in walls.crossing]
    slight_mass = _REGULARISATION * mean / mesh.extent**2
    if mesh.dimension == 2:  # a curl is the gradient, turned
        turned = resistivity[::-1, ::-1] * np.array([[1, -1], [-1, 1]])[..., None]
        return [*matrices, _laplacian(mesh, turned, slight_mass, free_ridges)]
    solenoidal = _laplacian(mesh, mean, slight_mass, everywhere)
    for crossing in walls.crossing:
        tangential = walls.crossing.sum(axis=0) - crossing
        matrices.append(solenoidal + walls.penalty(mean, tangential))
    return matrices


def auxiliary_cycle(
    mesh: Mesh, system: LinearSystem, resistivity: Floats, weights: Floats, robin: Floats
) -> VCycle:
    """The auxiliary-space preconditioner of the lowest order's `system`.

    `resistivity` (d, d, M) is about A^-1, and `weights` (M,) multiplies the squared divergence.
    `robin` (B,) is the coefficient of each Robin facet, and infinite on the others.
    """
    facets = mesh.facets
    d = mesh.dimension
    flux_count = len(facets)
    curls = system.smoother.curl
    # A Robin facet acts as a wall on all scales below the diffusion over its coefficient.
    cells = mesh.boundary.cells
    middle_scales = np.sqrt(mesh.volumes[cells] / mesh.boundary_areas * mesh.extent)
    is_weak = robin * middle_scales * np.trace(resistivity[..., cells]) < d
    walls = _Walls(mesh, is_weak | ~system.free[mesh.boundary.facets])
    free_ridges = np.ones(curls.shape[1], dtype=bool)
    free_ridges[facet_ridges(mesh, walls.facets)] = False

    matrices = _auxiliary_matrices(mesh, walls, free_ridges, resistivity, weights)
    matrices.append(system.block(slice(flux_count, None)))  # that of the potential
    cycles = parallel_map(lambda matrix: AlgebraicCycle(matrix, d), matrices)
    shape = (len(cycles), mesh.node_count)

    normals = mesh.scaled_normals(facets.owner, facets.side)
    across = _Moments(mesh, facets.nodes, walls.axes @ normals)
    along = None
    if d == 3:
        tangents = np.diff(mesh.points[mesh.edges.nodes], axis=0)[0].T
        along = _Moments(mesh, mesh.edges.nodes, walls.axes @ tangents)

    def prolong(vector: Floats) -> Floats:
        fields = vector.reshape(shape)
        stream = (along(fields[d:-1]) if along else fields[d]) * free_ridges
        return np.concatenate([across(fields[:d]) + curls @ stream, fields[-1]]) * system.free

    def restrict(residual: Floats) -> Floats:
        residual = residual * system.free
        stream = curls.T @ residual[:flux_count] * free_ridges
        fields = [
            across.transposed(residual[:flux_count]),
            along.transposed(stream) if along else stream,
            residual[flux_count:],
        ]
        return np.vstack(fields).ravel()

    def coarse(load: Floats) -> Floats:
        pairs = zip(cycles, load.reshape(shape), strict=True)
        return np.concatenate([cycle(own_load) for cycle, own_load in pairs])

    transfer_shape = (len(system.free), len(cycles) * mesh.node_count)
    transfer = LinearOperator(transfer_shape, prolong, restrict, dtype=float)
    return VCycle(system, transfer, coarse)
