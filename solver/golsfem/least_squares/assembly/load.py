"""The load of the least-squares functional

    LS(tau, w) = |A^-1/2 R|^2 + |weights^1/2 rho|^2 + |h^-1/2 S|^2 on the Robin parts.

Dirichlet and Neumann conditions are built into the space.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, dot
from golsfem.elements.blocks import Block
from golsfem.elements.forms import facet_traces, tested
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, Weights


class Load(NamedTuple):
    """At a given approximation: -grad LS / 2, LS, and the part of LS that rho's variation makes."""

    vector: Floats
    functional: float
    oscillation: float


def assemble_load(quadrature: Quadrature, weights: Weights, start: Approximation) -> Load:
    """The load for the correction to `start`.

    It comes from the pointwise residuals, not from a product with the matrix. Rounding in the
    matrix then disturbs only the small correction, not the whole solution.
    """
    local = np.empty(quadrature.space.dofs.shape)
    # By cell: the functional without the variation of rho, and what that variation adds.
    squares = np.empty((2, quadrature.mesh.cell_count))

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(start.system.regions[region], block, cache)
        cells = block.cells
        constitutive, balance = data.residuals(start.fields(block))
        resisted = data.resist(constitutive)
        mean = block.mean(balance)
        steady = weights.mean[cells] * mean
        varying = balance - mean
        weighted = weights.varying[cells] * varying
        squares[1, cells] = block.integrate(weighted * varying)
        energy = block.integrate(data.weigh(dot(resisted, constitutive)))
        squares[0, cells] = energy + steady * mean * block.measures

        # What multiplies each test function's flux, gradient and value.
        on_flux = data.weigh(resisted)
        on_slope = constitutive
        on_value = None
        if data.weight_slope is not None:
            on_flux = on_flux + data.weight_slope * (weighted + steady)
        if data.convection is not None:
            on_slope = on_slope + data.convection * (weighted + steady)
        if data.reaction is not None:
            on_value = data.weigh(data.reaction * (weighted + steady))
        if data.drift is not None:
            on_value = data.weigh(dot(data.drift, resisted)) + (0 if on_value is None else on_value)
        # The mean goes by itself: on a tiny cell, its weight would bury the rest in rounding.
        local[:, cells] = tested(
            block, on_flux, data.weigh(steady[None]), on_value, data.weigh(on_slope)
        )
        if block.space.degree > 1 or data.weight_slope is not None:
            local[:, cells] += tested(block, None, data.weigh(weighted), None, None)

    quadrature.sweep(visit)
    functional = squares.sum()
    oscillation = squares[1].sum()
    vector = quadrature.space.scatter(local)
    for part, block, cache in quadrature.facets:
        condition = start.system.boundary[part]
        if condition.fields.coefficient:
            robin = FacetData(start.system, part, block, cache)
            normal_flux = block.normal_flux(start.coefficients)
            residual = robin.residual(normal_flux, start.drop(block, condition))
            basis, dofs = mismatch_basis(robin)
            np.add.at(vector, dofs, robin.integrate(basis * (residual * robin.resistance)))
            functional += robin.integrate(residual**2 * robin.resistance).sum()
    return Load(-vector, functional, oscillation)


def mismatch_basis(data: FacetData) -> tuple[Floats, Integers]:
    """S + psi, (k, q, m), for each basis function that enters it, and their unknowns (k, m)."""
    normal, potential = facet_traces(data.block)
    own = normal - data.coefficient * potential
    if not data.is_linked:
        return own, data.block.dofs
    other = np.broadcast_to(data.coefficient * potential, own.shape)
    return np.concatenate([own, other]), np.vstack([data.block.dofs, data.block.twin.dofs])
