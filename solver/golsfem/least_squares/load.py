"""The essential conditions and the load of the least-squares functional

    LS(tau, w) = |A^-1/2 R|^2 + |weight^1/2 rho|^2 + |h^-1/2 S|^2 on the Robin parts.

Dirichlet and Neumann conditions are built into the space.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, dot
from golsfem.elements.blocks import Block, by_label
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.discretisation import Approximation, Discretisation, Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, sample


def impose_conditions(
    quadrature: Quadrature, system: FirstOrderSystem, coefficients: Floats
) -> None:
    """Write nodal Dirichlet values and integrated Neumann fluxes into `coefficients`."""
    mesh = quadrature.mesh
    for part, block in quadrature.facets(system.facets(mesh, "neumann")):
        totals = block.integrate(sample(system.boundary[part].flux, block))
        coefficients[mesh.boundary.facets[block.members]] = totals
    for part, members in by_label(mesh.boundary.parts):
        if (data := system.boundary[part].dirichlet) is not None:
            nodes = mesh.facets.nodes[:, mesh.boundary.facets[members]]
            quadrature.space.potential(coefficients)[nodes] = data(mesh.points.T[:, nodes])


def free_unknowns(level: Discretisation, system: FirstOrderSystem) -> Flags:
    """Flag the unknowns that no boundary condition fixes."""
    mesh = level.mesh
    return ~level.space.on_boundary(
        system.facets(mesh, "neumann"), system.facets(mesh, "dirichlet")
    )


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
