"""The Hessian of half the least-squares functional."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from golsfem.arrays import Flags, Floats, Integers
from golsfem.elements.blocks import Block
from golsfem.elements.space import rows_matrix
from golsfem.least_squares.discretisation import Discretisation
from golsfem.least_squares.relaxation import LocalMatrices, Relaxation
from golsfem.least_squares.sampling import Cache, CellData, FacetData
from golsfem.linalg.system import LinearSystem
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem


def _local_matrices(data: CellData, block: Block, weights: Floats) -> LocalMatrices:
    flux, divergence = block.flux_basis()
    potential, gradient = block.potential_basis()
    flow, loss = data.flow(potential, gradient), data.loss(potential, gradient)
    resisted, split = data.resist(flux), len(flux)
    mass, stiffness = block.pairings(resisted, flux), block.pairings(data.resist(flow), flow)
    weighted = (weights * divergence)[:, None]
    whole = np.empty((2 * split, 2 * split, len(weights)))
    whole[:split, :split] = mass + block.pairings(weighted, divergence[:, None])
    whole[:split, split:], whole[split:, split:] = block.pairings(resisted, flow), stiffness
    if loss is not None:
        whole[:split, split:] += block.pairings(weighted, loss[:, None])
        whole[split:, split:] += weights * block.pairings(loss[:, None], loss[:, None])
    whole[split:, :split] = whole[:split, split:].swapaxes(0, 1)
    return LocalMatrices(whole, mass, stiffness)


def assemble_matrix(level: Discretisation, system: FirstOrderSystem, free: Flags) -> LinearSystem:
    """The matrix on the `free` unknowns, with its smoother."""
    space, mesh, size = level.space, level.mesh, level.space.local_size
    matrices = np.empty((mesh.cell_count, size, size))
    dofs = np.empty((mesh.cell_count, size), dtype=np.int32)
    relaxation = Relaxation(space, system, free)

    def signed(block: Block, parts: LocalMatrices) -> Floats:
        """The local matrices (m, k, k) in terms of the global free unknowns."""
        numbers = space.dofs(block.cells)
        dofs[block.cells] = numbers.T
        relaxation.add(block, parts)
        factors = space.signs(block.cells) * free.take(numbers)
        local = parts.whole * factors
        local *= factors[:, None]
        return np.moveaxis(local, -1, 0)

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(system.regions[region].homogeneous, block, cache)
        matrices[block.cells] = signed(block, _local_matrices(data, block, level.weights[block.cells]))

    level.operator_quadrature(system).sweep(visit)
    for part, block in level.quadrature.facets(system.facets(mesh, "robin")):
        robin = FacetData(system.boundary[part], block)
        basis = robin.basis()[:, None]
        local = block.pairings(basis / robin.transfer, basis)
        fluxes, potentials = slice(size // 2), slice(size // 2, None)
        parts = LocalMatrices(local, local[fluxes, fluxes], local[potentials, potentials])
        matrices[block.cells] += signed(block, parts)

    tasks = (lambda: _sum_local_matrices(matrices, dofs, space.size), relaxation.smoother)
    matrix, smoother = parallel_map(lambda task: task(), tasks)
    return LinearSystem(matrix, free, smoother)


def _sum_local_matrices(matrices: Floats, dofs: Integers, size: int) -> csr_array:
    """Add up (M, k, k) local matrices. As a sparse product, this needs no sorting."""
    width = dofs.shape[1]
    rows = rows_matrix(matrices.reshape(-1, width), np.repeat(dofs, width, axis=0), size)
    starts = np.arange(dofs.size + 1, dtype=rows.indptr.dtype)
    adder = csc_array((np.ones(dofs.size), dofs.ravel(), starts), shape=(size, dofs.size))
    return adder.tocsr() @ rows
