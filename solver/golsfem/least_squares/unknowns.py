"""The constraint map, in terms of the unknowns of a space, and the values that it gives them."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Integers
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import sample


class Unknowns(NamedTuple):
    """A correction changes the `free` (n,) unknowns, with opposite values in the `ties` (2, k)."""

    free: Flags
    ties: Integers


def constrain(norm: EnergyNorm, quadrature: Quadrature, frozen: Flags | None) -> Unknowns:
    """What the conditions of the norm's system leave of the space, less the `frozen` (n,) ones."""
    space = quadrature.space
    constraints = norm.system.constraints(space.mesh)
    free = ~space.on_boundary(constraints.has_flux, constraints.has_value)
    if frozen is not None:
        free &= ~frozen
    for root in norm.gauges:  # one node of a pure Neumann piece stays as it is
        space.potential(free)[_first_corner(norm, space, root)] = False

    count = space.element.facet_fluxes.shape[1]
    pairs = np.zeros((2, 0), dtype=np.intp)
    for part, block, _ in quadrature.facets:
        if norm.system.boundary[part].is_linked:
            across = [block.dofs[:count].ravel(), block.twin.dofs[:count].ravel()]
            pairs = np.hstack([pairs, across])
    return Unknowns(free, pairs[:, pairs[0] < pairs[1]])


def _first_corner(norm: EnergyNorm, space: Space, root: int) -> int:
    """The node of the space's mesh at the first corner of the initial cell `root`."""
    mesh = space.mesh
    nodes = mesh.corners[:, mesh.forest.roots == root].ravel()
    corner = norm.mesh.points[norm.mesh.corners[0, root]]
    return int(nodes[np.abs(mesh.points[nodes] - corner).sum(axis=1).argmin()])


def impose_conditions(approximation: Approximation, quadrature: Quadrature) -> None:
    """Interpolate the values, project the fluxes and balance the links, in place."""
    coefficients = approximation.coefficients
    links = []
    for part, block, cache in quadrature.facets:
        condition = approximation.system.boundary[part]
        if condition.prescribes_value:
            block.set_potential(coefficients, approximation.boundary_values[part])
        elif condition.prescribes_flux:
            block.set_flux(coefficients, sample(condition.fields.flux, block, cache))
        elif condition.is_linked:
            links.append(block)
    for block, leak in zip(links, approximation.link_leaks(quadrature), strict=True):
        block.set_flux(coefficients, block.normal_flux(coefficients) - leak / 2)
