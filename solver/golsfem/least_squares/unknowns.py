"""The constraint map, in terms of the unknowns of a space, and the values that it gives them."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, components
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.linalg.tied import Ties
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import sample


class Unknowns(NamedTuple):
    """A correction changes the `free` (n,) unknowns.

    Each of the `followers` (k,) changes by its one of the `signs` (k,) times that of the `leaders`.
    """

    free: Flags
    followers: Integers
    leaders: Integers
    signs: Floats

    def ties(self, size: int) -> Ties:
        """The ties among the first `size` unknowns, which include all that follow and lead."""
        ties = Ties(np.arange(size), np.ones(size))
        ties.sources[self.followers] = self.leaders
        ties.signs[self.followers] = self.signs
        return ties


def constrain(norm: EnergyNorm, quadrature: Quadrature, frozen: Flags | None) -> Unknowns:
    """What the conditions of the norm's system leave of the space, less the `frozen` (n,) ones."""
    space = quadrature.space
    constraints = norm.system.constraints(space.mesh)
    free = ~space.on_boundary(constraints.has_flux, constraints.has_value)
    if frozen is not None:
        free &= ~frozen
    followers, leaders = _tied_potentials(norm.system, quadrature)
    for root in norm.gauges:  # one node of a pure Neumann piece stays as it is
        node = constraints.node_ties.leaders[_first_corner(norm, space, root)]
        space.potential(free)[node] = False
    free[followers] = free[leaders]

    count = space.element.facet_fluxes.shape[1]
    fluxes = np.zeros((2, 0), dtype=np.intp)
    for part, block, _ in quadrature.facets:
        if norm.system.boundary[part].is_linked:
            across = [block.dofs[:count].ravel(), block.twin.dofs[:count].ravel()]
            fluxes = np.hstack([fluxes, across])
    firsts, seconds = fluxes[:, fluxes[0] < fluxes[1]]
    signs = np.repeat([1.0, -1.0], [len(leaders), len(firsts)])
    return Unknowns(free, np.append(followers, seconds), np.append(leaders, firsts), signs)


def _tied_potentials(system: FirstOrderSystem, quadrature: Quadrature) -> tuple[Integers, Integers]:
    """The unknowns (k,) of the potential that seams tie to others, and those others (k,).

    Among unknowns that are one, the first with a prescribed value leads, or else the first of all.
    Those with such a value follow none.
    """
    space = quadrature.space
    pairs = [
        [block.potential_dofs.ravel(), block.twin.potential_dofs.ravel()]
        for part, block, _ in quadrature.facets
        if system.boundary[part].is_seam
    ]
    if not pairs:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    tied, numbers = np.unique(np.hstack(pairs), return_inverse=True)
    classes = components(len(tied), numbers.reshape(2, -1))
    has_value = system.constraints(space.mesh).has_value
    is_held = space.on_boundary(np.zeros_like(has_value), has_value)[tied]
    heads = tied.copy()
    heads[classes[is_held][::-1]] = tied[is_held][::-1]
    follows = ~is_held & (heads[classes] != tied)
    return tied[follows], heads[classes][follows]


def _first_corner(norm: EnergyNorm, space: Space, root: int) -> int:
    """The node of the space's mesh at the first corner of the initial cell `root`."""
    mesh = space.mesh
    nodes = mesh.corners[:, mesh.forest.roots == root].ravel()
    corner = norm.mesh.points[norm.mesh.corners[0, root]]
    return int(nodes[np.abs(mesh.points[nodes] - corner).sum(axis=1).argmin()])


def impose_conditions(approximation: Approximation, quadrature: Quadrature) -> None:
    """Interpolate the values, project the fluxes, balance the links and close seams, in place."""
    coefficients = approximation.coefficients
    system = approximation.system
    links = []
    for part, block, cache in quadrature.facets:
        condition = system.boundary[part]
        if condition.prescribes_value:
            block.set_potential(coefficients, approximation.boundary_values[part])
        elif condition.prescribes_flux:
            block.set_flux(coefficients, sample(condition.fields.flux, block, cache))
        elif condition.is_linked:
            links.append(block)
    surplus = approximation.link_surplus(quadrature)
    for block in links:
        block.set_flux(coefficients, block.normal_flux(coefficients) - block.net_flux(surplus) / 2)
    followers, leaders = _tied_potentials(system, quadrature)
    if len(followers):
        offsets = np.zeros(quadrature.space.size)
        quadrature.space.potential(offsets)[:] = system.constraints(
            quadrature.mesh
        ).node_ties.offsets
        coefficients[followers] = coefficients[leaders] + (offsets[followers] - offsets[leaders])
