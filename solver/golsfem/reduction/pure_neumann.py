"""Fluxes alone: where nothing fixes a piece, both sides' data must balance on it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers
from golsfem.data_bounds.first_mesh import resolve_data
from golsfem.data_bounds.resolution import (
    SPARE_CELLS,
    UnderResolved,
    under_resolved_cells,
    under_resolved_facets,
)
from golsfem.elements.blocks import Block, Simplices, cell_chunks, facet_blocks
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.elements.space import Space
from golsfem.errors import CoarseFitError, InputError, place
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import ONE
from golsfem.mesh.building.overlaps import disconnection_notes
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.insertion import holding
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Dirichlet, Floating
from golsfem.problem.fields import Field
from golsfem.problem.output import Point
from golsfem.problem.system import FirstOrderSystem
from golsfem.problem.validation import pure_neumann_pieces
from golsfem.reduction.singular.placing import place_point
from golsfem.reduction.stage import Stage

# Rounding explains an imbalance of this share of the sum of the loads' sizes.
_BALANCE_NOISE = 1e-12
# The arithmetic of that sum loses this share.
_SUM_NOISE = 32 * EPSILON
# Quadrature may leave this share of that sum in doubt. More could hide a true imbalance.
_QUADRATURE_TOLERANCE = 1e-9
# The fit of the shape may leave this share in doubt, and so may features that no rule has seen.
_DOUBT_TOLERANCE = 5e-4
# The error of quadrature is taken to be at most this many times the difference of two rules.
_QUADRATURE_SAFETY = 3
# A cell's perturbation changes its loads by at most this many times its own share.
_STRAIN_SAFETY = 10
# The balance must hold to many digits, so even a large mesh gets the rule of cubic elements.
_ELEMENT_DEGREE = 3
# The second rule is this many degrees higher, so that the difference shows the first one's error.
_EXTRA_DEGREES = 5
# Cells with less than this share of the largest difference of the rules are not worth refining.
_MARKED_SHARE = 0.01

_UNDER_RESOLVED_DATA = (
    "the data are too rough to tell whether they balance; draw their jumps in the geometry"
)
_UNDER_RESOLVED_SHAPE = (
    "the shape is known too roughly to tell whether the fluxes balance; mesh its sharp places more "
    "finely"
)


class _PointLoad(NamedTuple):
    """A point source of some `strength` in a `cell`."""

    cell: int
    strength: float


class _Balance(NamedTuple):
    """One side's loads on a piece."""

    net: float  # their sum
    size: float  # the sum of their absolute values
    rule_difference: float  # between two quadrature rules
    hidden: float  # how much the non-smooth remainders of the data could add
    strain_error: float  # how much the strain of each cell may have changed its own loads


def fix_gauge(stage: Stage) -> Stage:
    """Give each pure Neumann piece a gauge, provided that both sides' data balance there."""
    pieces = pure_neumann_pieces(stage.mesh, stage.systems[0])
    if not pieces:
        return stage
    _check_pieces(stage, pieces)
    systems = [_with_gauge(stage.mesh, system, pieces) for system in stage.systems]
    return replace(stage, systems=systems)


def check_balance(stage: Stage) -> None:
    """Refuse the problem unless each side's loads add up to zero over the whole mesh."""
    for side in (0, 1):
        if cause := _objection(_whole_balance(stage, side), side, stage.name):
            _refuse(stage.mesh, np.arange(stage.mesh.cell_count), cause)


def net_load(stage: Stage, side: int) -> Constant:
    """The sum of a `side`'s loads over the whole mesh, with its error."""
    balance = _whole_balance(stage, side)
    if not balance.hidden <= _DOUBT_TOLERANCE * balance.size:
        raise InputError(_UNDER_RESOLVED_DATA, "boundary")
    error = _QUADRATURE_SAFETY * balance.rule_difference + balance.hidden + balance.strain_error
    return Constant.of(balance.net, error + _SUM_NOISE * balance.size)


def _whole_balance(stage: Stage, side: int) -> _Balance:
    points = stage.output.points if side else stage.stated.sources
    fine = resolve_data(stage.mesh, stage.systems)
    strengths = [float(point.strength.value) for point in points]
    return _balance(fine, stage.systems[side], np.arange(fine.cell_count), strengths)


def _point_loads(stage: Stage, points: Sequence[Point]) -> list[_PointLoad]:
    return [
        _PointLoad(place_point(stage.true_shape, point).cells[0], point.strength.value)
        for point in points
    ]


def _check_pieces(stage: Stage, pieces: list[Integers]) -> None:
    """Refuse the `pieces` whose loads do not add up to zero."""
    points = stage.stated.sources, stage.output.points
    point_loads = [_point_loads(stage, of_side) for of_side in points]
    mesh = stage.mesh
    systems = stage.systems
    fine = resolve_data(mesh, systems)
    fine_pieces = pure_neumann_pieces(fine, systems[0])
    for cells in pieces:
        if any(systems[0].regions[label].convection for label in np.unique(mesh.regions[cells])):
            _refuse(mesh, cells, "with convection, golsfem needs a value fixed somewhere")
        inside = holding(fine, _first_centre(mesh, cells))[0][0]
        members = next((piece for piece in fine_pieces if inside in piece), None)
        if members is None:
            _refuse(mesh, cells, "its reaction is too narrow for the mesh; draw it in the geometry")
        for side, system in enumerate(systems):
            strengths = [load.strength for load in point_loads[side] if load.cell in cells]
            balance = _balance(fine, system, members, strengths)
            if cause := _objection(balance, side, stage.name):
                _refuse(mesh, cells, cause)


def _objection(balance: _Balance, side: int, output: str) -> str | None:
    """Why one side's loads cannot be taken to balance, or None if they can."""
    net = balance.net
    quadrature_error = _QUADRATURE_SAFETY * balance.rule_difference
    if abs(net) > quadrature_error + _BALANCE_NOISE * balance.size + balance.strain_error:
        if side:
            return f"adding 1 changes the output {output!r} by {net:.6g}; ask for a difference"
        way = "enters than leaves" if net > 0 else "leaves than enters"
        return f"the fluxes do not balance either: {abs(net):.6g} more {way}"
    is_unsettled = balance.rule_difference > _QUADRATURE_TOLERANCE * balance.size
    if is_unsettled or balance.hidden > _DOUBT_TOLERANCE * balance.size:
        return _UNDER_RESOLVED_DATA
    if balance.strain_error > _DOUBT_TOLERANCE * balance.size:
        return _UNDER_RESOLVED_SHAPE
    return None


def _balance(
    mesh: Mesh, system: FirstOrderSystem, cells: Integers, strengths: list[float]
) -> _Balance:
    """Add up the loads on the `cells` and the points' `strengths`, refining where rules differ."""
    degree = affordable_degree(mesh.dimension, mesh.cell_count, _ELEMENT_DEGREE)
    limit = mesh.cell_count + SPARE_CELLS
    is_member = np.isin(np.arange(mesh.cell_count), cells)
    while True:
        by_lower_rule = _loads(mesh, system, degree) * is_member
        loads = _loads(mesh, system, degree + _EXTRA_DEGREES) * is_member
        differences = np.abs(loads - by_lower_rule).sum(axis=0)
        size = np.abs(loads).sum() + np.abs(strengths).sum()
        hidden = _hidden_loads(mesh, system, is_member)
        is_unsettled = differences.sum() > _BALANCE_NOISE * size
        is_unresolved = hidden.sum() > _DOUBT_TOLERANCE * size
        if not (is_unsettled or is_unresolved) or mesh.cell_count > limit:
            strains = mesh.blur + system.gap_strains(mesh)
            return _Balance(
                net=loads.sum() + sum(strengths),
                size=size,
                rule_difference=differences.sum(),
                hidden=hidden.sum(),
                strain_error=_STRAIN_SAFETY * np.abs(loads).sum(axis=0) @ strains,
            )
        doubts = hidden if is_unresolved else differences
        step = refine(mesh, doubts > _MARKED_SHARE * doubts.max())
        mesh = step.fine
        is_member = is_member[step.parents]


def _hidden_loads(mesh: Mesh, system: FirstOrderSystem, is_member: Flags) -> Floats:
    """What (M,) the non-smooth remainders could add to the loads of the cells that are members.

    A datum with no bound does not count, since it withdraws the guarantee anyway.
    """

    def heights(found: UnderResolved, density: Field) -> Floats:
        in_core = np.nan_to_num(found.core.nonsmooth(density), posinf=0)
        in_sliver = np.nan_to_num(found.whole.nonsmooth(density), posinf=0)
        return 2 * (in_core + mesh.dimension * found.thickness * in_sliver)

    on_cells = np.zeros(mesh.cell_count)
    on_facets = np.zeros(len(mesh.boundary.parts))
    for found in under_resolved_cells(mesh, [system], is_member):
        on_cells[found.members] = heights(found, system.regions[found.label].source)
    for found in under_resolved_facets(mesh, [system], is_member):
        on_facets[found.members] = heights(found, system.boundary[found.label].fields.flux)
    loads = on_cells * mesh.volumes + mesh.to_cells(on_facets * mesh.boundary_areas)
    return loads * system.measure.largest_weights(mesh)


def _loads(mesh: Mesh, system: FirstOrderSystem, degree: int) -> Floats:
    """The source, the inflow and minus the outflow (3, M) of each cell."""
    space = Space(mesh)
    rule = simplex_rule(mesh.dimension, degree)
    on_cells = np.zeros(mesh.cell_count)
    on_facets = np.zeros(len(mesh.boundary.parts))

    def integral(block: Simplices, density: Field, weight: Field | None) -> Floats:
        return block.integrate((density * (weight or Field((ONE,))))(block.points))

    for region, chunk in cell_chunks(space, rule):
        data = system.regions[region]
        on_cells[chunk] = integral(Block(space, chunk, rule), data.source, data.geometry.weight)
    for part, block in facet_blocks(space, degree):
        outflow = system.boundary[part].fields.flux
        on_facets[block.members] = -integral(block, outflow, system.weight(mesh, block.cells[0]))
    by_direction = np.array([on_facets.clip(0), on_facets.clip(None, 0)])
    return np.vstack([on_cells, mesh.to_cells(by_direction)])


def _with_gauge(mesh: Mesh, system: FirstOrderSystem, pieces: list[Integers]) -> FirstOrderSystem:
    """The system with a gauge. A piece with floating parts has one held at zero instead."""
    constraints = system.constraints(mesh)
    # The last floating part of each piece, or -1 for a piece that has none.
    held = {
        int(constraints.terminals[np.isin(mesh.boundary.cells, cells)].max()) for cells in pieces
    }
    still_floating = sorted(set(range(constraints.terminal_count)) - held)

    def renumbered(condition: Condition) -> Condition:
        if not isinstance(condition, Floating):
            return condition
        if condition.number in held:
            return Dirichlet(condition.value, known=condition.known)
        return replace(condition, number=still_floating.index(condition.number))

    return replace(system, boundary=tuple(map(renumbered, system.boundary)), has_gauge=-1 in held)


def _first_centre(mesh: Mesh, cells: Integers) -> Floats:
    """The centre (d,) of the first of the `cells`."""
    return mesh.cell_vertices(cells[:1]).mean(axis=1)[:, 0]


def _refuse(mesh: Mesh, cells: Integers, cause: str) -> NoReturn:
    is_whole = len(cells) == mesh.cell_count
    near = place(_first_centre(mesh, cells))
    piece = "the domain" if is_whole else f"the piece at {near}"
    notes = " ".join(disconnection_notes(mesh, is_whole))
    kind = CoarseFitError if cause is _UNDER_RESOLVED_SHAPE else InputError
    raise kind(
        f"the solution is not fixed on {piece}: it has no Dirichlet or Robin part and no reaction, "
        f"so any constant could be added, and {cause}{notes and '. '}{notes}",
        "boundary",
    )
