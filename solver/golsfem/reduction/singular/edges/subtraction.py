"""Take the jumps along straight edges off one side's Dirichlet data."""

from dataclasses import replace
from functools import partial

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError
from golsfem.expressions.tree import ZERO, Expression, apply, enveloped, evaluate
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.layers import Layers, leaving_edges
from golsfem.mesh.refinement.splits import InTurn
from golsfem.mesh.search.locate import barycentric
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.relabel import split
from golsfem.reduction.singular.edges.corners import CORE, CornerLifting, polar_envelope
from golsfem.reduction.singular.edges.junctions import Junction
from golsfem.reduction.singular.edges.placement import cleared, fin_on, seats_of, sort_ends
from golsfem.reduction.singular.edges.solid_angles import SolidAngles
from golsfem.reduction.singular.functions import inner, smooth, times, total
from golsfem.reduction.singular.green.clearance import is_own_material, suits_whole_body
from golsfem.reduction.singular.green.patch import constant_diffusion
from golsfem.reduction.singular.narrowing import narrowing
from golsfem.reduction.singular.remainder import matrix_entries, plus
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

    stars = _with_own_stars(true.mesh, ends.all)
    nodes = _nodes_at(stars, ends.corners)
    mesh, kinds = _with_cores(stars, nodes)
    is_foreign = ~is_own_material(primal, diffusion)
    is_core = np.isin(mesh.corners, nodes).any(axis=0)
    true = cleared(true._replace(mesh=mesh), junctions, fins, is_foreign, is_core)
    kinds = kinds[true.mesh.forest.roots]
    true = true._replace(mesh=true.mesh.as_initial())

    seats, off = seats_of(true, junctions, fins)
    try:
        done = WholeBody(
            true, state.systems, side, SolidAngles(fins, diffusion, seats, ends.all, off)
        )
    except Unsuited as error:
        raise InputError(str(error)) from None
    state.check(done)

    labels = split(done.mesh, kinds, kinds[done.mesh.boundary.cells])
    systems = [labels.apply(system) for system in done.systems]
    given = labels.apply(done.before[side])
    largest = max(junction.jump for junction in junctions)
    for kind, node in enumerate(nodes, start=1):
        mismatches = _mismatches(
            labels.mesh, kinds == kind, given, systems[side], stars.points[node]
        )
        data = partial(_on_facet, labels.mesh, kinds == kind, mismatches, stars)
        lifting = CornerLifting.fitted(stars, node, data)
        if not lifting.miss <= _LARGEST_MISS * largest:
            raise InputError("the faces at one of its corners are too narrow for the closed form")
        _lift(systems, side, labels.mesh, kinds == kind, given, lifting, mismatches)
    mesh = replace(labels.mesh, poles=(*labels.mesh.poles, *ends.all))
    is_lifted = np.array([kind > 0 for _, kind in labels.regions])
    state.mesh = InTurn(narrowing(mesh, ends.all, is_lifted)).of(mesh)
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
            "part or a function that cannot be traced"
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


def _nodes_at(mesh: Mesh, points: Floats) -> Integers:
    return np.array(
        [(mesh.points == point).all(axis=1).argmax() for point in points], dtype=np.intp
    )


def _with_own_stars(mesh: Mesh, ends: Floats) -> Mesh:
    """A refinement in which no cell holds two of the `ends` (n, 3)."""
    while (is_shared := np.isin(mesh.corners, _nodes_at(mesh, ends)).sum(axis=0) > 1).any():
        mesh = refine(mesh, is_shared).fine
    return mesh.as_initial()


def _with_cores(mesh: Mesh, nodes: Integers) -> tuple[Mesh, Integers]:
    """The mesh with the cells at the `nodes` cut at `CORE`, and kinds (M,) that number those stars."""
    kinds = np.zeros_like(mesh.regions)
    for kind, node in enumerate(nodes, start=1):
        kinds[(mesh.corners == node).any(axis=0)] = kind
    if not len(nodes):
        return mesh, kinds
    chosen = np.isin(np.arange(mesh.node_count), nodes)
    shares = np.full((1, leaving_edges(mesh, chosen).shape[1]), CORE)
    # The kinds ride through the cuts as labels.
    count = int(mesh.regions.max()) + 1
    fine = Layers(chosen, shares).of(replace(mesh, regions=mesh.regions + count * kinds))
    return replace(fine, regions=fine.regions % count), fine.regions // count


def _mismatches(
    mesh: Mesh, in_star: Flags, before: FirstOrderSystem, after: FirstOrderSystem, corner: Floats
) -> dict[int, tuple[float, Expression]]:
    """For each boundary part in a corner's star: its datum at the `corner`, and that less S."""
    boundary = mesh.boundary
    mismatches = {}
    for part, facets in by_label(boundary.parts, in_star[boundary.cells]):
        (given,) = before.boundary[part].fields.value.entries
        site = mesh.sited(corner[:, None, None], boundary.cells[facets[:1]])
        limit = float(np.ravel(evaluate([given], site)[0])[0])
        (left,) = after.boundary[part].fields.value.entries
        mismatches[part] = limit, total(limit, apply("-", left, given))
    return mismatches


def _on_facet(
    mesh: Mesh,
    in_star: Flags,
    mismatches: dict[int, tuple[float, Expression]],
    stars: Mesh,
    rim: Integers,
    points: Floats,
) -> Floats:
    """The mismatch (q, n) at `points` (3, q, n) near a corner, in its facet with this `rim` (2,)."""
    boundary = mesh.boundary
    inside = CORE * points[:, 0].mean(axis=1) + (1 - CORE) * stars.points[rim].mean(axis=0)
    facets = np.flatnonzero(in_star[boundary.cells])
    centres = np.repeat(inside[:, None], len(facets), axis=1)
    coordinates = barycentric(mesh, boundary.cells[facets], centres)
    off_facet = np.abs(coordinates[boundary.sides[facets], np.arange(len(facets))])
    facet = facets[(coordinates.min(axis=0) - off_facet).argmax()]
    sites = mesh.sited(points, np.full(points.shape[-1], boundary.cells[facet]))
    return evaluate([mismatches[boundary.parts[facet]][1]], sites)[0]


def _lift(
    systems: list[FirstOrderSystem],
    side: int,
    mesh: Mesh,
    in_star: Flags,
    given: FirstOrderSystem,
    lifting: CornerLifting,
    mismatches: dict[int, tuple[float, Expression]],
) -> None:
    """Take the `lifting` off the `side`, in the list of `systems`."""
    value, slope = lifting.formulas()
    bounded = enveloped(value, partial(polar_envelope, lifting.corner))
    regions = [list(system.regions) for system in systems]
    for label in np.unique(mesh.regions[in_star]):
        own = regions[side][label]
        other = regions[1 - side][label]
        matrix = matrix_entries(own.diffusion, 3)
        carried = [inner(matrix[3 * row : 3 * row + 3], slope) for row in range(3)]
        geometry = replace(
            own.geometry, singular=plus(own.geometry.singular, bounded, ZERO, ZERO, ZERO)
        )
        regions[side][label] = replace(
            own, flux_source=plus(own.flux_source, *carried), geometry=geometry
        )
        load = times(other.source.entries[0], bounded)
        if other.flux_source:
            load = apply("-", load, inner(other.flux_source.entries, slope))
        regions[1][label] = replace(regions[1][label], known=plus(regions[1][label].known, load))
    boundary = list(systems[side].boundary)
    for part, (limit, mismatch) in mismatches.items():
        # Both terms vanish at the corner, where m has no value.
        datum = given.boundary[part].fields.value
        rest = smooth(apply("-", mismatch, value))
        boundary[part] = boundary[part].having(value=plus(datum, total(-limit, rest)))
    systems[:] = [
        replace(system, regions=tuple(own)) for system, own in zip(systems, regions, strict=True)
    ]
    systems[side] = replace(systems[side], boundary=tuple(boundary))
