"""The Hessian of half the least-squares functional."""

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.elements.blocks import Block
from golsfem.elements.pattern import Pattern
from golsfem.least_squares.relaxation import LocalMatrices, Relaxation
from golsfem.linalg.system import LinearSystem
from golsfem.parallel import both
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.discretisation import Discretisation
from golsfem.residuals.sampling import Cache, CellData, FacetData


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


def assemble_matrix(
    level: Discretisation, pattern: Pattern, system: FirstOrderSystem, free: Flags
) -> LinearSystem:
    """The matrix on the `free` unknowns, with its smoother."""
    space, mesh = level.space, level.mesh
    entries = np.zeros((len(pattern.rows), mesh.cell_count))
    relaxation = Relaxation(space, system, free)

    def add(block: Block, parts: LocalMatrices) -> None:
        relaxation.add(block, parts)
        factors = space.signs(block.cells) * free.take(space.dofs(block.cells))
        for target, i, j, share in zip(
            entries, pattern.rows, pattern.columns, pattern.shares, strict=True
        ):
            target[block.cells] += share * factors[i] * factors[j] * parts.whole[i, j]

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(system.regions[region].homogeneous, block, cache)
        add(block, _local_matrices(data, block, level.weights[block.cells]))

    level.operator_quadrature(system).sweep(visit)
    fluxes, potentials = slice(space.local_size // 2), slice(space.local_size // 2, None)
    for part, block in level.quadrature.facets(system.facets(mesh, "robin")):
        robin = FacetData(system.boundary[part], block)
        basis = robin.basis()[:, None]
        local = block.pairings(basis / robin.transfer, basis)
        add(block, LocalMatrices(local, local[fluxes, fluxes], local[potentials, potentials]))

    has_lower_order = any(field for data in system.regions for field in data.operator[1:])
    half, smoother = both(lambda: pattern.assemble(entries, has_lower_order), relaxation.smoother)
    return LinearSystem(half, free, smoother)
