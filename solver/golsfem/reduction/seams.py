"""A transfer across an interface that does not part the domain in two.

The equation is tested with a function omega that falls by 1 across the interface, and is
continuous elsewhere. That is to take omega off the adjoint; docs/reductions.md derives it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.mesh.cuts import neighbours, sectors
from golsfem.mesh.insertion import reach
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.output import Point, Seam
from golsfem.problem.system import Coefficients, Condition, FirstOrderSystem
from golsfem.reduction.checks.subtraction import Subtraction, check_steps
from golsfem.reduction.fans import Fan
from golsfem.reduction.kernels import affine, inner, times, total
from golsfem.reduction.placing import place_point
from golsfem.reduction.relabel import split
from golsfem.reduction.remainder import matrix_entries, plus
from golsfem.reduction.singular import Site
from golsfem.reduction.singularities import Singularities, at_point

ON_INTERFACE = (
    "this lies on the interface of a transfer, so its share is not defined; move it to one side"
)
_MAX_SECTORS = 32
_SHARE_NOISE = 1e-4


def open_seam(state: Singularities, seam: Seam, sources: Sequence[Point]) -> None:
    """Take omega off the adjoint. This comes first, since it takes the primal data as given."""
    tips = _find_tips(state.mesh, seam)
    state.nodes += tips
    for tip in tips:  # the collar needs the fans at their final size
        with at_point(Point(tuple(tip), ONE, seam.key)):
            state.change_at(tip, tip, lambda site: site.check(1))
    state.mesh, state.systems = _subtract_collar(state.mesh, state.systems, seam)
    for tip in tips:
        with at_point(Point(tuple(tip), ONE, seam.key)):
            site = Site.of(Fan.around(state.mesh, tip, tip, [], False), state.systems)
            _subtract_tip(site, seam)
        state.mesh, state.systems = site.result()
    check_seam(state.mesh, state.systems[1], seam)
    state.count += 1
    for source in sources:
        _add_share(state, source, tips)


def _add_share(state: Singularities, source: Point, tips: list[Floats]) -> None:
    """A point source adds its strength times omega to the transfer."""
    mesh = state.mesh
    position, cells, _, _ = place_point(TrueShape(mesh, state.charts), source)
    regions = [state.systems[1].regions[label] for label in mesh.regions[cells]]
    shares = np.ravel(evaluate([data.geometry.singular.entries[0] for data in regions], position))
    is_at_tip = any(np.allclose(tip, position, 0, 1e-9 * mesh.extent) for tip in tips)
    if is_at_tip or not np.ptp(shares) < _SHARE_NOISE:
        raise InputError(ON_INTERFACE, source.key)
    # The source may yet be moved by a hair, onto a facet.
    doubt = np.ptp(shares) + shares.any() * reach(mesh) * mesh.steepness(cells).max()
    state.add_constant(times(source.strength, shares[0].item()), abs(source.strength.value) * doubt)


def _signs(mesh: Mesh, seam: Seam) -> Integers:
    """1 for the cells (M,) of `from`, -1 for those of `to`, and else 0."""
    start, end = (np.isin(mesh.regions, list(mesh.region_groups[x].labels)) for x in seam[:2])
    return start.astype(np.intp) - end


def _heights(mesh: Mesh, seam: Seam) -> tuple[Floats, Integers]:
    """omega at the corners (d + 1, M), and the tips: the nodes at which no values will do."""
    signs, across = _signs(mesh, seam), neighbours(mesh)
    is_seam = (across >= 0) & (signs * signs[across] < 0)
    numbers = sectors(
        replace(mesh, parts=np.where(is_seam, 0, mesh.parts)), [(i,) for i in range(len(across))]
    )
    sides, cells = np.nonzero(is_seam & (signs > 0))
    others = across[sides, cells]
    own, its, facets = np.nonzero(mesh.corners[:, None, cells] == mesh.corners[:, others])
    high, low = numbers[own, cells[facets]], numbers[its, others[facets]]
    values = np.zeros(numbers.max() + 1)
    for _ in range(_MAX_SECTORS):
        np.maximum.at(values, high, values[low] + 1)
        np.maximum.at(values, low, values[high] - 1)
    tips = np.unique(mesh.corners[own, cells[facets]][values[high] - values[low] != 1])
    return np.where(np.isin(mesh.corners, tips), 0, values[numbers]), tips


def _find_tips(mesh: Mesh, seam: Seam) -> list[Floats]:
    """The positions at which the interface ends inside the domain."""
    tips = list(mesh.points[_heights(mesh, seam)[1]])
    if tips and mesh.dimension == 3:
        raise InputError(
            f"the interface ends at {place(tips[0])} on an edge with a third region, and in 3D "
            "golsfem has no closed form for that; put the third region into one group with one of "
            "the two, or give the interface a contact conductance", seam.key,
        )  # fmt: skip
    return tips


def _subtract_collar(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], seam: Seam
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """Take off the part of omega that is linear on each cell. Its step fades towards each tip."""
    heights, boundary = _heights(mesh, seam)[0], mesh.boundary
    cells = np.flatnonzero(heights.any(axis=0))
    formulas = {cell: affine(mesh, cell, heights[:, cell]) for cell in cells.tolist()}
    is_lifted = heights.sum(axis=0)[boundary.cells] > heights[boundary.sides, boundary.cells]
    facets = np.flatnonzero(is_lifted | is_lifted[mesh.twins])
    cell_kinds, facet_kinds = np.zeros_like(mesh.regions), np.zeros_like(boundary.parts)
    cell_kinds[cells], facet_kinds[facets] = 1 + np.arange(len(cells)), 1 + np.arange(len(facets))
    labels = split(mesh, cell_kinds, facet_kinds)
    primal, adjoint = map(labels.apply, systems)
    regions, parts = list(adjoint.regions), list(adjoint.boundary)
    for cell, label in zip(formulas, labels.mesh.regions[cells], strict=True):
        regions[label] = _on_cell(regions[label], primal.regions[label], formulas[cell], mesh)
    for facet, label in zip(facets, labels.mesh.boundary.parts[facets], strict=True):
        own, other = (
            formulas[boundary.cells[x]] if is_lifted[x] else ZERO
            for x in (facet, mesh.twins[facet])
        )
        parts[label] = _on_facet(parts[label], primal.boundary[label], own, other, seam.key)
    after = [primal, replace(adjoint, regions=tuple(regions), boundary=tuple(parts), exact=None)]
    if formulas:
        Subtraction(labels.mesh, [primal, adjoint], after, 1, formulas).check_source(0.0)
    return labels.mesh, after


def check_seam(mesh: Mesh, adjoint: FirstOrderSystem, seam: Seam) -> None:
    """omega, which is all that has been taken off the `adjoint`, steps at the interface alone."""
    omegas = [data.geometry.singular.entries[0] for data in adjoint.regions]
    cells = np.flatnonzero(np.array([omega is not ZERO for omega in omegas])[mesh.regions])
    formulas = {cell: omegas[mesh.regions[cell]] for cell in cells.tolist()}
    check_steps(mesh, formulas, _signs(mesh, seam))


def _subtract_tip(site: Site, seam: Seam) -> None:
    """Take off chi S, whose step is 1 - z_1^3, and turn the collar's step z_1 into z_1^3."""
    fan, mesh = site.fan, site.fan.mesh
    signs = _signs(mesh, seam)[fan.cells]
    site.subtract(1, None, signs)
    for cell, rim in zip(fan.cells[signs > 0].tolist(), fan.rims[signs > 0], strict=True):
        label, corners = mesh.regions[cell], mesh.corners[:, cell]
        hat = affine(mesh, cell, 1.0 * np.isin(corners, rim[np.isin(rim, fan.rims[signs < 0])]))
        bubble = apply("-", apply("**", affine(mesh, cell, 1.0 * (corners != fan.node)), 2), 1)
        adjoint, primal = site.cells[1][label], site.cells[0][label]
        site.cells[1][label] = _on_cell(adjoint, primal, times(hat, bubble), mesh)


def _on_cell(
    data: Coefficients, primal: Coefficients, omega: Expression, mesh: Mesh
) -> Coefficients:
    d = mesh.dimension
    slope, matrix = [derivative(omega, i) for i in range(d)], matrix_entries(data.diffusion, d)
    drift = data.drift.entries if data.drift else [ZERO] * d
    flux = [
        total(inner(matrix[i * d : i * d + d], slope), times(drift[i], omega)) for i in range(d)
    ]
    pull = inner(primal.flux_source.entries, slope) if primal.flux_source else ZERO
    return replace(
        data,
        source=plus(data.source, times(-1, data.reaction.entries[0], omega)),
        flux_source=plus(data.flux_source, *flux),
        known=plus(data.known, apply("-", times(primal.source.entries[0], omega), pull)),
        geometry=replace(data.geometry, singular=plus(data.geometry.singular, omega, *[ZERO] * d)),
    )


def _on_facet(
    data: Condition, primal: Condition, omega: Expression, beyond: Expression, key: str
) -> Condition:
    if data.dirichlet is not None:
        return replace(data, dirichlet=plus(data.dirichlet, times(-1, omega), key=key))
    step = apply("-", omega, beyond) if data.is_joint else omega
    return replace(
        data,
        flux=plus(data.flux, times(data.transfer.entries[0], step)),
        known=plus(data.known, times(-1, primal.flux.entries[0], omega)),
    )
