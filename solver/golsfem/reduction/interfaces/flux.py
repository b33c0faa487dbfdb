"""A transfer across an interface that does not part the domain in two.

The equation is tested with a function omega that falls by 1 across the interface, and is
continuous elsewhere. That is to take omega off the adjoint; docs/theory/reductions.md derives it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.mesh.building.cuts import neighbours, sectors
from golsfem.mesh.refinement.insertion import reach
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets
from golsfem.problem.boundary import Condition
from golsfem.problem.output import InterfaceFlux, Point
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.relabel import single_out
from golsfem.reduction.singular.claims import Continuity, Subtraction
from golsfem.reduction.singular.functions import affine, inner, times, total
from golsfem.reduction.singular.placing import place_point
from golsfem.reduction.singular.remainder import matrix_entries, plus
from golsfem.reduction.singular.singularities import Singularities, at_point
from golsfem.reduction.singular.vertex_patch import VertexPatch
from golsfem.reduction.singular.vertex_subtraction import PatchData

ON_INTERFACE = (
    "this lies on the interface of a transfer, so its share is not defined; move it to one side"
)
# Each sweep carries omega across one more interface at a node. Around a tip it never settles.
_MAX_SWEEPS = 32
# omega steps by 1 at the interface, so values that differ by less than this are on one side of it.
_SHARE_TOLERANCE = 1e-4
# A source this close to a tip, over the size of the domain, is on it. omega has no value there.
_AT_A_TIP = 1e-9


def subtract_step_function(
    state: Singularities, interface_flux: InterfaceFlux, sources: Sequence[Point]
) -> None:
    """Take omega off the adjoint. This comes first, since it takes the primal data as given."""
    tips = _find_tips(state.mesh, interface_flux)
    state.nodes += tips
    for tip in tips:  # the collar needs the vertex patches at their final size
        with at_point(Point(tuple(tip), ONE, interface_flux.key)):
            state.change_at(tip, tip, lambda site: site.require_closed_form(1))
    _subtract_collar(state, interface_flux)
    for tip in tips:
        with at_point(Point(tuple(tip), ONE, interface_flux.key)):
            patch = VertexPatch.around(state.mesh, tip, tip, [], clear_axis=False)
            site = PatchData.of(patch, state.systems, state.check)
            _subtract_tip(site, interface_flux)
        state.mesh, state.systems = site.result()
    state.check(_steps_claim(state.mesh, state.systems[1], interface_flux))
    state.count += 1
    for source in sources:
        _add_share(state, source, tips)


def _add_share(state: Singularities, source: Point, tips: list[Floats]) -> None:
    """A point source adds its strength times omega to the transfer."""
    mesh = state.mesh
    position, cells, _, _ = place_point(TrueShape(mesh, state.element_maps), source)
    regions = [state.systems[1].regions[label] for label in mesh.regions[cells]]
    shares = np.ravel(evaluate([data.geometry.singular.entries[0] for data in regions], position))
    is_at_tip = any(
        np.allclose(tip, position, rtol=0, atol=_AT_A_TIP * mesh.extent) for tip in tips
    )
    if is_at_tip or not np.ptp(shares) < _SHARE_TOLERANCE:
        raise InputError(ON_INTERFACE, source.key)
    # The source may yet be moved by a hair, onto a facet.
    share_radius = np.ptp(shares) + shares.any() * reach(mesh) * mesh.steepness(cells).max()
    amount = times(source.strength, shares[0].item())
    state.add_constant(amount, abs(source.strength.value) * share_radius)


def _signs(mesh: Mesh, interface_flux: InterfaceFlux) -> Integers:
    """1 for the cells (M,) of `from`, -1 for those of `to`, and else 0."""
    is_start = np.isin(mesh.regions, list(mesh.region_groups[interface_flux.start].labels))
    is_end = np.isin(mesh.regions, list(mesh.region_groups[interface_flux.end].labels))
    return is_start.astype(np.intp) - is_end


def _heights(mesh: Mesh, interface_flux: InterfaceFlux) -> tuple[Floats, Integers]:
    """omega at the corners (d + 1, M), and the tips: the nodes at which no values will do."""
    signs = _signs(mesh, interface_flux)
    across = neighbours(mesh)
    is_interface = (across >= 0) & (signs * signs[across] < 0)
    cut = replace(mesh, parts=np.where(is_interface, 0, mesh.parts))
    numbers = sectors(cut, [(corner,) for corner in range(len(across))])
    sides, cells = np.nonzero(is_interface & (signs > 0))
    others = across[sides, cells]
    # At each node of an interface facet, omega is 1 more in the `high` sector than in the `low`.
    is_shared = mesh.corners[:, None, cells] == mesh.corners[:, others]
    own_corners, other_corners, facets = np.nonzero(is_shared)
    high = numbers[own_corners, cells[facets]]
    low = numbers[other_corners, others[facets]]
    values = np.zeros(numbers.max() + 1)
    for _ in range(_MAX_SWEEPS):
        np.maximum.at(values, high, values[low] + 1)
        np.maximum.at(values, low, values[high] - 1)
    nodes = mesh.corners[own_corners, cells[facets]]
    tips = np.unique(nodes[values[high] - values[low] != 1])
    return np.where(np.isin(mesh.corners, tips), 0, values[numbers]), tips


def _find_tips(mesh: Mesh, interface_flux: InterfaceFlux) -> list[Floats]:
    """The positions at which the interface ends inside the domain."""
    tips = list(mesh.points[_heights(mesh, interface_flux)[1]])
    if tips and mesh.dimension == 3:
        raise InputError(
            f"the interface ends at {place(tips[0])} on an edge with a third region, and in 3D "
            "golsfem has no closed form for that; put the third region into one group with one of "
            "the two, or give the interface a contact conductance",
            interface_flux.key,
        )
    return tips


def _subtract_collar(state: Singularities, interface_flux: InterfaceFlux) -> None:
    """Take off the collar, which is the part of omega that is linear on each cell.

    Its step fades towards each tip.
    """
    mesh = state.mesh
    heights = _heights(mesh, interface_flux)[0]
    boundary = mesh.boundary
    _refuse_steps_at_seams(state, heights, interface_flux.key)
    cells = np.flatnonzero(heights.any(axis=0))
    formulas = {cell: affine(mesh, cell, heights[:, cell]) for cell in cells.tolist()}
    is_lifted = heights.sum(axis=0)[boundary.cells] > heights[boundary.sides, boundary.cells]
    facets = np.flatnonzero(is_lifted | is_lifted[mesh.twins])
    labels = single_out(mesh, cells, facets)
    primal, adjoint = map(labels.apply, state.systems)
    regions = list(adjoint.regions)
    parts = list(adjoint.boundary)
    for cell, label in zip(formulas, labels.mesh.regions[cells], strict=True):
        regions[label] = _on_cell(regions[label], primal.regions[label], formulas[cell], mesh)
    for facet, label in zip(facets, labels.mesh.boundary.parts[facets], strict=True):
        twin = mesh.twins[facet]
        own = formulas[boundary.cells[facet]] if is_lifted[facet] else ZERO
        other = formulas[boundary.cells[twin]] if is_lifted[twin] else ZERO
        parts[label] = _on_facet(
            parts[label], primal.boundary[label], own, other, interface_flux.key
        )
    after = [primal, replace(adjoint, regions=tuple(regions), boundary=tuple(parts), exact=None)]
    if formulas:
        state.check(Subtraction(labels.mesh, [primal, adjoint], after, 1, formulas))
    state.mesh = labels.mesh
    state.systems = after


def _refuse_steps_at_seams(state: Singularities, heights: Floats, key: str) -> None:
    """The collar, with its `heights` (d + 1, M) at the corners, must pass on across seams."""
    mesh = state.mesh
    boundary = mesh.boundary
    seams = state.systems[0].constraints(mesh).seams
    corners = local_facets(mesh.dimension)[boundary.sides[seams]]
    cells = boundary.cells[seams][..., None]
    own, facing = np.take_along_axis(
        heights[corners, cells], np.argsort(mesh.corners[corners, cells]), 2
    )
    if (differs := (own != facing).any(axis=1)).any():
        raise InputError(
            f"the interface ends near {mesh.place(cells[:, differs.argmax()].min())}, on a "
            "periodic side or an open boundary, where golsfem has no closed form for that",
            key,
        )


def _steps_claim(
    mesh: Mesh, adjoint: FirstOrderSystem, interface_flux: InterfaceFlux
) -> Continuity:
    """omega, which is all that has been taken off the `adjoint`, steps at the interface alone."""
    omegas = [data.geometry.singular.entries[0] for data in adjoint.regions]
    cells = np.flatnonzero(np.array([omega is not ZERO for omega in omegas])[mesh.regions])
    formulas = {cell: omegas[mesh.regions[cell]] for cell in cells.tolist()}
    return Continuity(mesh, formulas, _signs(mesh, interface_flux))


def _subtract_tip(site: PatchData, interface_flux: InterfaceFlux) -> None:
    """Take off chi S, whose step is 1 - z_1^3, and turn the collar's step z_1 into z_1^3."""
    patch = site.patch
    mesh = site.patch.mesh
    signs = _signs(mesh, interface_flux)[patch.cells]
    site.subtract(1, None, signs)
    for cell, rim in zip(patch.cells[signs > 0].tolist(), patch.rims[signs > 0], strict=True):
        label = mesh.regions[cell]
        corners = mesh.corners[:, cell]
        on_interface = rim[np.isin(rim, patch.rims[signs < 0])]
        hat = affine(mesh, cell, 1.0 * np.isin(corners, on_interface))
        z_1 = affine(mesh, cell, 1.0 * (corners != patch.node))
        bubble = apply("-", apply("**", z_1, 2), 1)
        adjoint = site.cells[1][label]
        primal = site.cells[0][label]
        site.cells[1][label] = _on_cell(adjoint, primal, times(hat, bubble), mesh)


def _on_cell(
    data: Coefficients, primal: Coefficients, omega: Expression, mesh: Mesh
) -> Coefficients:
    """The adjoint's `data` on a cell, with `omega` taken off its potential."""
    d = mesh.dimension
    slope = [derivative(omega, i) for i in range(d)]
    matrix = matrix_entries(data.diffusion, d)
    drift = data.drift.entries if data.drift else [ZERO] * d
    flux = [
        total(inner(matrix[i * d : i * d + d], slope), times(drift[i], omega)) for i in range(d)
    ]
    flux_load = inner(primal.flux_source.entries, slope) if primal.flux_source else ZERO
    return replace(
        data,
        source=plus(data.source, times(-1, data.reaction.entries[0], omega)),
        flux_source=plus(data.flux_source, *flux),
        known=plus(data.known, apply("-", times(primal.source.entries[0], omega), flux_load)),
        geometry=replace(data.geometry, singular=plus(data.geometry.singular, omega, *[ZERO] * d)),
    )


def _on_facet(
    data: Condition, primal: Condition, omega: Expression, beyond: Expression, key: str
) -> Condition:
    """The adjoint's condition with `omega` taken off, which is `beyond` across a joint."""
    if data.prescribes_value:
        return data.having(value=plus(data.fields.value, times(-1, omega), key=key))
    step = apply("-", omega, beyond) if data.is_linked else omega
    return data.having(
        flux=plus(data.fields.flux, times(data.fields.coefficient.entries[0], step)),
        known=plus(data.known, times(-1, primal.fields.flux.entries[0], omega)),
    )
