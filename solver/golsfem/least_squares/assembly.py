"""The matrix and the load of the least-squares functional

    LS(tau, w) = |A^-1/2 R|^2 + |weight^1/2 rho|^2 + |h^-1/2 S|^2 on the Robin parts.

Dirichlet and Neumann conditions are built into the space.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from golsfem.arrays import Flags, Floats, Integers, dot
from golsfem.elements.blocks import Block, by_label
from golsfem.elements.space import local_curl, rows_matrix
from golsfem.least_squares.discretisation import Approximation, Discretisation
from golsfem.least_squares.sampling import Cache, CellData, FacetData, sample
from golsfem.linalg.system import LinearSystem
from golsfem.problem.system import FirstOrderSystem


def impose_conditions(
    level: Discretisation, system: FirstOrderSystem, coefficients: Floats
) -> None:
    """Write the Dirichlet data at the nodes, and the Neumann data's integrals, into `coefficients`."""
    mesh = level.mesh
    for part, block in level.quadrature.facets(system.facets(mesh, "neumann")):
        totals = block.integrate(sample(system.boundary[part].flux, block))
        coefficients[mesh.boundary.facets[block.members]] = totals
    for part, members in by_label(mesh.boundary.parts):
        if (data := system.boundary[part].dirichlet) is not None:
            nodes = mesh.facets.nodes[:, mesh.boundary.facets[members]]
            level.space.potential(coefficients)[nodes] = data(mesh.points.T[:, nodes])


def free_unknowns(level: Discretisation, system: FirstOrderSystem) -> Flags:
    """Flag the unknowns that no boundary condition fixes."""
    mesh = level.mesh
    return ~level.space.on_boundary(
        system.facets(mesh, "neumann"), system.facets(mesh, "dirichlet")
    )


def _local_matrices(data: CellData, block: Block, weights: Floats) -> tuple[Floats, Floats]:
    """The local matrices (2 d + 2, 2 d + 2, m), and their flux blocks without the divergence."""
    flux, divergence = block.flux_basis()
    potential, gradient = block.potential_basis()
    flow, loss = data.flow(potential, gradient), data.loss(potential, gradient)
    resisted = data.resist(flux)
    mass = block.pairings(resisted, flux)
    coupling = block.pairings(resisted, flow)
    stiffness = block.pairings(data.resist(flow), flow)
    weighted = (weights * divergence)[:, None]
    if loss is not None:
        coupling += block.pairings(weighted, loss[:, None])
        stiffness += weights * block.pairings(loss[:, None], loss[:, None])
    split = len(flux)
    local = np.empty((2 * split, 2 * split, len(weights)))
    local[:split, :split] = mass + block.pairings(weighted, divergence[:, None])
    local[:split, split:], local[split:, :split] = coupling, coupling.swapaxes(0, 1)
    local[split:, split:] = stiffness
    return local, mass


def assemble_matrix(level: Discretisation, system: FirstOrderSystem, free: Flags) -> LinearSystem:
    """The Hessian of LS / 2 on the `free` unknowns."""
    space, mesh, size = level.space, level.mesh, level.space.local_size
    matrices = np.empty((mesh.cell_count, size, size))
    dofs = np.empty((mesh.cell_count, size), dtype=np.int32)
    curl = local_curl(mesh.dimension)
    to_curls = np.kron(curl.T, curl.T)
    curl_sums = np.empty((curl.shape[1], mesh.cell_count))

    def signed(local: Floats, block: Block) -> Floats:
        factors = space.signs(block.cells) * free.take(space.dofs(block.cells))
        local *= factors
        local *= factors[:, None]
        return np.moveaxis(local, -1, 0)

    def row_sums(mass: Floats) -> Floats:
        """Of the curl block. It leaves out the divergence term, which would only add rounding."""
        on_curls = np.abs(to_curls @ mass.reshape(to_curls.shape[1], -1))
        return on_curls.reshape(len(curl_sums), len(curl_sums), -1).sum(axis=1)

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(system.regions[region].homogeneous, block, cache)
        local, mass = _local_matrices(data, block, level.weights[block.cells])
        matrices[block.cells] = signed(local, block)
        dofs[block.cells] = space.dofs(block.cells).T
        curl_sums[:, block.cells] = row_sums(mass)

    level.operator_quadrature(system).sweep(visit)
    for part, block in level.quadrature.facets(system.facets(mesh, "robin")):
        robin = FacetData(system.boundary[part], block)
        basis = robin.basis()[:, None]
        local = block.pairings(basis / robin.transfer, basis)
        curl_sums[:, block.cells] += row_sums(local[: size // 2, : size // 2])
        matrices[block.cells] += signed(local, block)

    diagonal = np.bincount(dofs.ravel(), np.einsum("mii->mi", matrices).ravel())
    curl_diagonal = np.bincount(space.cell_ridges.ravel(), curl_sums.ravel())
    curl_diagonal[space.facet_ridges[:, ~free[: space.flux_count]]] = 0
    matrix = _sum_local_matrices(matrices, dofs, space.size)
    return LinearSystem(matrix, free, (size // 2) * diagonal, space.curl, curl_diagonal)


def _sum_local_matrices(matrices: Floats, dofs: Integers, size: int) -> csr_array:
    """Add up (M, k, k) local matrices. As a sparse product, this needs no sorting."""
    width = dofs.shape[1]
    rows = rows_matrix(matrices.reshape(-1, width), np.repeat(dofs, width, axis=0), size)
    starts = np.arange(dofs.size + 1, dtype=rows.indptr.dtype)
    adder = csc_array((np.ones(dofs.size), dofs.ravel(), starts), shape=(size, dofs.size))
    return adder.tocsr() @ rows


class Load(NamedTuple):
    """At a given approximation: -grad LS / 2, LS, and the part of LS that rho's variation makes."""

    vector: Floats
    functional: float
    oscillation: float


def assemble_load(level: Discretisation, start: Approximation) -> Load:
    """The load for the correction to `start`.

    It comes from the pointwise residuals, not from a product with the matrix. Rounding in the
    matrix then disturbs only the small correction, not the whole solution.
    """
    mesh, split = level.mesh, level.space.local_size // 2
    local = np.empty((2 * split, mesh.cell_count))
    squares = np.empty((2, mesh.cell_count))

    def visit(region: int, block: Block, cache: Cache) -> None:
        data, weights = (
            CellData(start.system.regions[region], block, cache),
            level.weights[block.cells],
        )
        constitutive, balance = data.residuals(start.fields(block))
        resisted, weighted = data.resist(constitutive), weights * balance
        vector, scalar = constitutive, None if data.reaction is None else data.reaction * weighted
        if data.convection is not None:
            vector = vector + data.convection * weighted
        if data.drift is not None:
            scalar = dot(data.drift, resisted) + (0 if scalar is None else scalar)
        local[:split, block.cells] = block.test_flux(resisted, weighted)
        local[split:, block.cells] = block.test_potential(vector, scalar)
        imbalance = block.integrate(weighted * balance)
        squares[0, block.cells] = block.integrate(dot(resisted, constitutive)) + imbalance
        squares[1, block.cells] = imbalance - block.mean(weighted) * block.integrate(balance)

    level.quadrature.sweep(visit)
    for part, block in level.quadrature.facets(start.system.facets(mesh, "robin")):
        robin = FacetData(start.system.boundary[part], block)
        residual = robin.residual(start.local(block), start.fields(block).potential)
        local[:, block.cells] += block.integrate(robin.basis() * (residual / robin.transfer))
        squares[0, block.cells] += block.integrate(residual**2 / robin.transfer)
    return Load(-level.space.scatter(local), *squares.sum(axis=1))
