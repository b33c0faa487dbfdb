"""Tell whether Green's functions can be taken off a whole solid, and make room for that.

They can if each point lies in a uniform material, the other materials differ little from it, and
nothing but diffusion acts. Whatever gets data from a function must look narrow from its charges.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.data_bounds.balls import sampled
from golsfem.elements.true_shape import TrueShape
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.insertion import holding
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.curved.map_families import Derivatives
from golsfem.reduction.singular.functions import REACH
from golsfem.reduction.singular.green.function import Green, Mirror
from golsfem.reduction.singular.green.patch import (
    Star,
    are_flat,
    constant_diffusion,
    flatness,
    given_diffusion,
)

# What is left in another material is larger by the contrast, and at a Robin side by the Biot
# number. Beyond these, a cutoff around the point does better.
_MOST_CONTRAST = 30
_MOST_BIOT_NUMBER = 1e3
# What looks wider than this is bisected. The margin is for the estimate of that width.
WIDEST = 0.7 * REACH
# A point that needs more rounds of bisection than this is as good as on a facet.
_MAX_ROUNDS = 45


def suits_whole_body(true: TrueShape, systems: Sequence[FirstOrderSystem]) -> bool:
    """Whether the problem is a solid's, with diffusion alone and nothing joined or floating."""
    primal = systems[0]
    has_terms = any(data.has_lower_order_terms for data in primal.regions)
    has_ties = any(each.is_linked or each.terminal is not None for each in primal.boundary)
    is_opaque = any(field.is_opaque for system in systems for field in system.fields())
    return true.mesh.dimension == 3 and not (has_terms or has_ties or is_opaque)


def green_function(
    true: TrueShape, systems: Sequence[FirstOrderSystem], position: Floats, strength: float
) -> Green | None:
    """That of the point at the straight `position` (d,), mirrored in a flat side close by.

    There is none if the point lies on anything else, or if the materials differ too much.
    """
    mesh = true.mesh
    cells, coordinates = holding(mesh, position)
    tightest = np.count_nonzero(coordinates, axis=0).argmin()
    star = Star(true, systems, mesh.corners[coordinates[:, tightest] > 0, cells[tightest]])
    if not (star.is_plain() and _is_moderate(true, systems[0], star.diffusion())):
        return None
    pole = true.mapped(position[:, None, None], cells[:1])[1].ravel()
    green = Green(pole, star.diffusion(), strength, False, None, mesh.extent)
    sizes = green.apparent_sizes(true_facets(true))
    if sizes.max() <= WIDEST:
        return green
    nearest = mesh.facets.nodes[:, mesh.boundary.facets[sizes.argmax()]]
    return replace(green, mirror=star.mirror() or Star(true, systems, nearest).mirror())


def _is_moderate(true: TrueShape, system: FirstOrderSystem, diffusion: Floats) -> bool:
    """Whether no material and no Robin coefficient is far from this `diffusion` (d, d)."""
    mesh = true.mesh
    boundary = mesh.boundary
    own = np.linalg.norm(diffusion, 2)
    for region, cells in by_label(mesh.regions):
        contrasts = (
            sampled(given_diffusion(system.regions[region]), mesh.cell_sites(cells)).size / own
        )
        if max(contrasts.max(), 1 / contrasts.min()) > _MOST_CONTRAST:
            return False
    for part, members in by_label(boundary.parts):
        sites = mesh.facet_sites(boundary.cells[members], boundary.sides[members])
        coefficient = sampled(system.boundary[part].fields.coefficient, sites).size.max()
        if coefficient * mesh.extent > _MOST_BIOT_NUMBER * own:
            return False
    return True


def true_corners(true: TrueShape, cells: Integers) -> Floats:
    """The true positions (d, d + 1, m) of the corners of some `cells`."""
    return true.positions(true.mesh.cell_sites(cells))


def true_facets(true: TrueShape) -> Floats:
    """The true positions (d, d, B) of the corners of all boundary facets."""
    boundary = true.mesh.boundary
    return true.positions(true.mesh.facet_sites(boundary.cells, boundary.sides))


def in_mirror(true: TrueShape, system: FirstOrderSystem, mirror: Mirror | None) -> Flags:
    """Flag the boundary facets (B,) in the `mirror` whose condition Green's function meets."""
    mesh = true.mesh
    boundary = mesh.boundary
    flags = np.zeros(len(boundary.parts), dtype=bool)
    if mirror is None:
        return flags
    constraints = system.constraints(mesh)
    is_alike = constraints.has_value if mirror.is_held else constraints.has_flux
    normals = mesh.scaled_normals(boundary.cells, boundary.sides) / mesh.boundary_areas
    candidates = np.flatnonzero(is_alike & (mirror.normal @ normals > 0.5))
    flags[candidates] = are_flat(true, candidates, mirror.point, mirror.normal)
    return flags


def is_own_material(system: FirstOrderSystem, diffusion: Floats) -> Flags:
    """Flag the regions that have this constant `diffusion` (d, d)."""
    found = [constant_diffusion(data, len(diffusion)) for data in system.regions]
    return np.array([matrix is not None and (matrix == diffusion).all() for matrix in found])


def cleared(true: TrueShape, system: FirstOrderSystem, greens: Sequence[Green]) -> TrueShape | None:
    """A refinement in which all that gets data from the `greens` looks narrow from them."""
    for _ in range(_MAX_ROUNDS):
        mesh = true.mesh
        cells = true_corners(true, np.arange(mesh.cell_count))
        facets = true_facets(true)
        marked = np.zeros(mesh.cell_count, dtype=bool)
        for green in greens:
            gets_data = ~is_own_material(system, green.diffusion)[mesh.regions]
            if green.mirror is not None:  # the image must stay clear of what lies beyond
                gets_data |= _reach_beyond(true, green.mirror)
            marked[gets_data] |= green.apparent_sizes(cells[..., gets_data]) > WIDEST
            is_wide = green.apparent_sizes(facets) > WIDEST
            marked[mesh.boundary.cells[is_wide & ~in_mirror(true, system, green.mirror)]] = True
        if not marked.any():
            return true._replace(mesh=mesh.as_initial())
        true = true._replace(mesh=refine(mesh, marked).fine)
    return None


def _reach_beyond(true: TrueShape, mirror: Mirror) -> Flags:
    """Flag the cells (M,) that may have points on the far side of the `mirror`."""
    mesh = true.mesh
    hulls = mesh.cell_vertices()
    if true.element_maps is not None:
        hulls = Derivatives(true.element_maps).hull(mesh.cell_sites())
    heights = np.tensordot(mirror.normal, hulls - mirror.point[:, None, None], 1)
    return heights.max(axis=0) > flatness(mesh)
