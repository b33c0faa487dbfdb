"""Say why a form is not known to be coercive, and whether an estimate can be believed."""

from collections.abc import Sequence

import numpy as np

from golsfem.arrays import Flags, by_label
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.errors import place
from golsfem.expressions.tree import evaluate
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem


def weakest_term(norm: EnergyNorm) -> str:
    """Name the negative term of the form that weighs most, and its place."""
    mesh = norm.mesh
    lower = norm.lower
    facets = mesh.facets
    on_facets = lower.beta * lower.constants.areas(facets.owner, facets.side)
    on_cells = lower.kappa * mesh.volumes
    if on_cells[on_cells < 0].sum() < on_facets[on_facets < 0].sum():
        cell = on_cells.argmin()
        cause = "the reaction is negative"
        if norm.system.regions[mesh.regions[cell]].convection:
            cause = "b jumps" if lower.young[cell] else "the reaction c - div(b)/2 is negative"
        return f"{cause} near {mesh.place(cell)}"
    facet = on_facets.argmin()
    part = mesh.parts[facets.side[facet], facets.owner[facet]]
    if part < 0:
        cause = "b . n jumps"
    elif norm.system.boundary[part].is_seam:
        cause = "b . n differs between the two periodic sides"
    elif norm.system.boundary[part].fields.coefficient:
        cause = "there is inflow, and h + b . n / 2 is negative, on a Robin part"
    else:
        cause = "there is inflow (b . n < 0) through a Neumann part"
    return f"{cause} near {place(mesh.points[facets.nodes[:, facet]].mean(axis=0))}"


def degeneracy(norm: EnergyNorm, systems: Sequence[FirstOrderSystem]) -> str:
    """Say if A may vanish where it could block the flux.

    An affine A may vanish on a wall that nothing crosses, as on an axis.
    """
    mesh = norm.mesh
    on_wall = _wall_nodes(mesh, systems)
    for region, cells in by_label(mesh.regions, norm.lower.vanishes):
        diffusion = systems[0].regions[region].diffusion
        is_zero = evaluate(diffusion.entries[:1], mesh.cell_sites(cells))[0] <= 0
        is_harmless = (
            diffusion.degree <= 1
            and is_zero.any(axis=0).all()
            and on_wall[mesh.corners[:, cells][is_zero]].all()
        )
        if not is_harmless:
            return f"{diffusion.key} may vanish, and block the flux in a layer that no mesh sees"
    return ""


def _wall_nodes(mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> Flags:
    """Flag the nodes (N,) of the facets that neither side's flux crosses."""
    by_part = zip(*(system.boundary for system in systems), strict=True)
    is_wall = [
        all(condition.prescribes_flux and not condition.fields.flux for condition in sides)
        for sides in by_part
    ]
    walls = mesh.boundary.facets[np.array(is_wall)[mesh.boundary.parts]]
    flags = np.zeros(mesh.node_count, dtype=bool)
    flags[mesh.facets.nodes[:, walls]] = True
    return flags
