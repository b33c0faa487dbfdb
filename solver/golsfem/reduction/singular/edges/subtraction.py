"""Take the jumps along straight edges off one side's Dirichlet data."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError
from golsfem.mesh.refinement.splits import InTurn
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.relabel import split
from golsfem.reduction.singular.edges.junctions import Junction
from golsfem.reduction.singular.edges.placement import cleared, fin_on, seats_of, sort_ends
from golsfem.reduction.singular.edges.solid_angles import SolidAngles
from golsfem.reduction.singular.edges.stars import (
    CornerStar,
    nodes_at,
    with_cores,
    with_even_stars,
    with_own_stars,
)
from golsfem.reduction.singular.functions import total
from golsfem.reduction.singular.green.clearance import is_own_material, suits_whole_body
from golsfem.reduction.singular.green.patch import constant_diffusion
from golsfem.reduction.singular.narrowing import narrowing
from golsfem.reduction.singular.singularities import Singularities
from golsfem.reduction.singular.whole_body import Unsuited, WholeBody

# A corner's lifting must meet its data to this share of the largest jump.
_LARGEST_MISS = 1e-7


def subtract_junctions(state: Singularities, side: int, junctions: list[Junction]) -> None:
    """Take solid angles off the `side`, and lift what they leave at the corners."""
    true = state.true
    primal = state.systems[0]
    diffusion = _common_diffusion(true, state.systems, junctions)
    ends = sort_ends(true, primal, junctions, diffusion)
    fins = [fin_on(true, junction, diffusion, ends.on_walls) for junction in junctions]

    coarse = with_own_stars(true.mesh, ends.all)
    nodes = nodes_at(coarse, ends.corners)
    coarse = with_even_stars(coarse, nodes)
    mesh, stars = with_cores(coarse, nodes)
    is_foreign = ~is_own_material(primal, diffusion)
    is_core = np.isin(mesh.corners, nodes).sum(axis=0) > 0
    true = cleared(true._replace(mesh=mesh), primal, junctions, fins, is_foreign, is_core)
    stars = stars[true.mesh.forest.roots]
    true = true._replace(mesh=true.mesh.as_initial())

    seats, off = seats_of(true, primal, junctions, fins)
    function = SolidAngles(fins, diffusion, seats, ends.all, off)
    try:
        done = WholeBody(true, state.systems, side, function)
    except Unsuited as error:
        raise InputError(str(error)) from None
    state.check(done)

    labels = split(done.mesh, stars, stars[done.mesh.boundary.cells])
    systems = [labels.apply(system) for system in done.systems]
    given = labels.apply(done.before[side])
    largest = max(junction.jump for junction in junctions)
    for number, node in enumerate(nodes.tolist(), start=1):
        star = CornerStar(labels.mesh, stars == number, coarse, node, given, systems[side])
        if not star.lifting.miss <= _LARGEST_MISS * largest:
            raise InputError("the faces at one of its corners are too narrow for the closed form")
        systems = star.lifted(systems, side)
    mesh = replace(labels.mesh, poles=(*labels.mesh.poles, *ends.all))
    state.mesh = InTurn(narrowing(mesh, ends.all)).of(mesh)
    state.systems = systems
    state.add_constant(total(done.constant), done.radius)
    state.count += len(junctions)


def _common_diffusion(
    true: TrueShape, systems: list[FirstOrderSystem], junctions: list[Junction]
) -> Floats:
    """A (3, 3) along all the `junctions`, in a problem that has a closed form."""
    if not suits_whole_body(true, systems):
        raise InputError(
            "golsfem has a closed form only without a reaction, a convection, a joint, a floating "
            "part, an open or a periodic side, or a function that cannot be traced"
        )
    mesh = true.mesh
    nodes = np.concatenate([junction.nodes for junction in junctions])
    regions = np.unique(mesh.regions[np.isin(mesh.corners, nodes).any(axis=0)])
    diffusion = constant_diffusion(systems[0].regions[regions[0]], 3)
    if diffusion is None or not is_own_material(systems[0], diffusion)[regions].all():
        raise InputError(
            "golsfem has a closed form only for one constant diffusion along such edges"
        )
    return diffusion
