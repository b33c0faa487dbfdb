"""A level's potentials and fluxes as polynomials in each cell's barycentric coordinates."""

from dataclasses import replace
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np

from golsfem.adaptivity.level import Level, ingredients_of
from golsfem.arrays import Floats
from golsfem.bound.equilibration import FluxCorrection
from golsfem.bound.integrals import Integrals
from golsfem.elements.blocks import Block, cell_chunks
from golsfem.elements.lifting import Lifting
from golsfem.elements.quadrature import Rule
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature


def coefficient_count(mesh: Mesh, degree: int) -> int:
    """That of one polynomial on one cell."""
    return comb(degree + mesh.dimension, degree)


def zero_side(mesh: Mesh, degree: int) -> dict[str, Any]:
    """The entries of a proof for fields that vanish."""
    zeros = [0.0] * coefficient_count(mesh, degree)
    return {
        "offset": 0.0,
        "potential": [zeros] * mesh.cell_count,
        "flux": [[zeros] * mesh.dimension] * mesh.cell_count,
        "absorbed": [0.0] * mesh.cell_count,
    }


def both_sides(level: Level, degree: int) -> list[dict[str, Any]]:
    """A proof's entries for the primal and the adjoint fields, in polynomials of a `degree`."""
    pair, dual_norm, offset = ingredients_of(level)
    pair = [_conforming(side) for side in pair]
    highest = max(side.system.residual_degree(degree) for side in pair)
    integrals = Integrals.of(pair, Quadrature(pair[0].space, int(highest)))
    corrections = dual_norm.flux_corrections(integrals)
    return [
        {"offset": own} | _side(side, correction, degree)
        for own, side, correction in zip((offset, 0.0), pair, corrections, strict=True)
    ]


def _conforming(side: Approximation) -> Approximation:
    """With a lifting that matches the Dirichlet data, as the checker will."""
    degree = int(side.system.dirichlet_degree)
    if degree <= side.space.degree:
        return side
    return replace(
        side, lifting=Lifting(side.space, side.coefficients, side.boundary_values, degree)
    )


def _side(side: Approximation, correction: FluxCorrection, degree: int) -> dict[str, Any]:
    """The fields are interpolated at the barycentric coordinates `powers` / `degree`."""
    space = side.space
    mesh = space.mesh
    corners = mesh.dimension + 1
    choices = combinations_with_replacement(range(corners), degree)
    powers = np.array([np.bincount(choice, minlength=corners) for choice in choices])
    rule = Rule.at(powers / degree)
    values = np.empty((corners, len(powers), mesh.cell_count))
    for _, cells in cell_chunks(space, rule):
        fields = side.fields(Block(space, cells, rule))
        values[0][:, cells] = fields.potential
        values[1:, :, cells] = fields.flux
    # The elements see the corners in an order of their own. The proof has the mesh's.
    codes = (degree + 1) ** np.arange(corners)
    seen = powers @ codes[space.frames.ranks]
    order = np.argsort(powers @ codes)
    rows = order[np.searchsorted(powers @ codes, seen, sorter=order)]
    values = np.take_along_axis(values, rows[None], axis=1)
    values[1:] -= rule.points @ _at_corners(mesh, correction.fluxes)
    coefficients = np.linalg.solve((rule.points[:, None] ** powers).prod(axis=2), values)
    return {
        "potential": coefficients[0].T.tolist(),
        "flux": np.moveaxis(coefficients[1:], -1, 0).tolist(),
        "absorbed": (-correction.absorbed).tolist(),
    }


def _at_corners(mesh: Mesh, outflows: Floats) -> Floats:
    """The values (d, d + 1, M) of the Raviart-Thomas field with these `outflows` (M, d + 1).

    The field is the sum of outflow_i (x - corner_i) / (d |K|).
    """
    corners = mesh.offsets(slice(None))
    sums = corners * outflows.sum(axis=1) - (corners * outflows.T).sum(axis=1, keepdims=True)
    return sums / (mesh.dimension * mesh.volumes)
