"""The walls at which a reaction or a convection makes a layer, and how wide that is.

Beside a wall, the solution has a term exp(-n / width), where 1 / width is the larger root of

    A_nn lambda^2 - |b_n| lambda - (c + |b| / L) = 0.

With |b_n| that holds for the primal side at an outflow, and for the adjoint at an inflow. The term
with the domain's size L gives the layer along a wall that the flow only grazes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label, dot, sum_by
from golsfem.mesh.building.cuts import neighbours
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets
from golsfem.problem.system import FirstOrderSystem

# The coefficients are sampled where the opposite corner has this share of a cell.
_NEAR_WALL = 1e-3
# Two levels are the same if they differ by no more than this share of the largest.
_EVEN = 0.02


class Walls(NamedTuple):
    """n facets on the boundary or between regions, each seen from one of its `cells`.

    A facet's group is the number of its boundary part, or a higher one for its pair of regions. Its
    layer `is_weak` if only the slope must adapt there: on an insulated part, or between regions in
    which the source over the reaction is the same.
    """

    cells: Integers  # (n,)
    nodes: Integers  # (d, n)
    groups: Integers  # (n,)
    normals: Floats  # (d, n), of length 1 and into the cell
    heights: Floats  # (n,) of the cells
    widths: Floats  # (n,) of the layers
    is_weak: Flags  # (n,)

    @classmethod
    def of(cls, mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> "Walls":
        """Those of the primal and the adjoint system, as far as they have lower-order terms."""
        primal = systems[0]
        beyond = mesh.regions[neighbours(mesh)]
        has_terms = np.array([data.has_lower_order_terms for data in primal.regions])
        is_seam = np.array([condition.is_seam for condition in primal.boundary])[mesh.parts]
        is_border = np.where(mesh.parts >= 0, ~is_seam, beyond != mesh.regions)
        is_wall = is_border & has_terms[mesh.regions]
        sides, cells = np.nonzero(is_wall)
        parts = mesh.parts[sides, cells]
        pairs = np.sort([mesh.regions[cells], beyond[sides, cells]], axis=0)
        between = len(primal.boundary) + pairs[0] * len(primal.regions) + pairs[1]
        slopes = mesh.gradients(cells)[sides, :, np.arange(len(cells))].T
        heights = 1 / np.linalg.norm(slopes, axis=0)
        normals = slopes * heights
        widths, levels = _widths_and_levels(mesh, systems, cells, sides, normals)

        facets = mesh.facets.of_cells[sides, cells]
        signed = levels * mesh.facets.signs[sides, cells]
        jumps = np.abs([sum_by(facets, side)[facets] for side in signed])
        is_even = (jumps <= _EVEN * np.abs(levels).max(axis=1, initial=0)[:, None]).all(axis=0)
        is_even &= np.bincount(facets)[facets] == 2
        is_insulated = np.all([_insulated_parts(system) for system in systems], axis=0)
        return cls(
            cells=cells,
            nodes=mesh.corners[local_facets(mesh.dimension)[sides].T, cells],
            groups=np.where(parts >= 0, parts, between),
            normals=normals,
            heights=heights,
            widths=widths,
            is_weak=np.where(parts >= 0, is_insulated[parts], is_even),
        )

    def among(self, chosen: Flags) -> "Walls":
        """The `chosen` (n,) ones."""
        return Walls._make(array[..., chosen] for array in self)


def _insulated_parts(system: FirstOrderSystem) -> list[bool]:
    return [each.prescribes_flux and not each.fields.flux for each in system.boundary]


def _widths_and_levels(
    mesh: Mesh,
    systems: Sequence[FirstOrderSystem],
    cells: Integers,
    sides: Integers,
    normals: Floats,
) -> tuple[Floats, Floats]:
    """The layers' widths (n,), and about what (2, n) each solution would be without them."""
    rates = np.zeros(len(cells))
    levels = np.zeros((len(systems), len(cells)))
    space = slice(mesh.dimension)
    for region, members in by_label(mesh.regions[cells]):
        data = systems[0].regions[region]
        own = cells[members]
        normal = normals[:, members]
        on_wall = mesh.facet_sites(own, sides[members]).mean(axis=1, keepdims=True)
        sites = mesh.cell_sites(own).mean(axis=1, keepdims=True)
        sites[space] = on_wall[space] + _NEAR_WALL * (sites - on_wall)[space]
        diffusion = data.diffusion(sites)[..., 0, :]
        if data.diffusion.shape:
            diffusion = dot(normal, dot(normal, diffusion))
        decay = np.maximum(data.reaction(sites)[0], 0)
        across = np.zeros(len(own))
        if data.convection:
            velocity = data.convection(sites)[:, 0]
            across = np.abs(dot(normal, velocity))
            decay = decay + np.linalg.norm(velocity, axis=0) / mesh.extent
        rates[members] = (across + np.hypot(across, 2 * np.sqrt(diffusion * decay))) / diffusion / 2
        for own_levels, system in zip(levels, systems, strict=True):
            source = system.regions[region].source(sites)[0]
            own_levels[members] = source / (decay + diffusion / mesh.extent**2)
    return 1 / np.maximum(rates, 1 / mesh.extent), levels
