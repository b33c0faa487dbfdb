"""The load of the least-squares functional

    LS(tau, w) = |A^-1/2 R|^2 + |weights^1/2 rho|^2 + |h^-1/2 S|^2 on the Robin parts.

Dirichlet and Neumann conditions are built into the space.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, dot
from golsfem.elements.blocks import Block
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
    squares = np.empty((2, quadrature.mesh.cell_count))

    def visit(region: int, block: Block, cache: Cache) -> None:
        data, cells = CellData(start.system.regions[region], block, cache), block.cells
        constitutive, balance = data.residuals(start.fields(block))
        resisted, mean = data.resist(constitutive), block.mean(balance)
        steady, varying = weights.mean[cells] * mean, balance - mean
        weighted = weights.varying[cells] * varying
        squares[1, cells] = block.integrate(weighted * varying)
        squares[0, cells] = (
            block.integrate(dot(resisted, constitutive)) + steady * mean * block.measures
        )

        vector, scalar = (
            constitutive,
            None if data.reaction is None else data.reaction * (weighted + steady),
        )
        if data.convection is not None:
            vector = vector + data.convection * (weighted + steady)
        if data.drift is not None:
            scalar = dot(data.drift, resisted) + (0 if scalar is None else scalar)
        # The mean goes by itself, because on a tiny cell its weight would bury the rest in
        # rounding.
        local[:, cells] = block.test(resisted, steady[None], scalar, vector)
        if block.space.degree > 1:
            local[:, cells] += block.test(None, weighted, None, None)

    quadrature.sweep(visit)
    functional, oscillation = squares.sum(), squares[1].sum()
    for part, block, cache in quadrature.facets:
        if start.system.boundary[part].transfer:
            robin = FacetData(start.system.boundary[part], block, cache)
            residual = robin.residual(*start.traces(block))
            np.add.at(
                local,
                (block.rows, block.cells),
                block.integrate(robin.basis() * (residual / robin.transfer)),
            )
            functional += block.integrate(residual**2 / robin.transfer).sum()
    return Load(-quadrature.space.scatter(local), functional, oscillation)
