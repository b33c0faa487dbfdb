"""Point sources and point values, reduced to square-integrable data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError, place
from golsfem.expressions.tree import ZERO, Expression
from golsfem.mesh.refinement.insertion import holding, insert, reach
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.output import Point
from golsfem.problem.system import Shift
from golsfem.reduction.singular.copies import Copies, moved_to_first_copy, subtract_at_copies
from golsfem.reduction.singular.functions import times, total
from golsfem.reduction.singular.green.clearance import cleared, green_function, suits_whole_body
from golsfem.reduction.singular.green.cutoff import Cutoff
from golsfem.reduction.singular.green.function import Green
from golsfem.reduction.singular.green.integration import position_noise
from golsfem.reduction.singular.green.patch import find_patch
from golsfem.reduction.singular.green.point_function import PointFunction
from golsfem.reduction.singular.held_points import read_held_value
from golsfem.reduction.singular.jumps import reduce_jumps, reduce_jumps_along_edges
from golsfem.reduction.singular.nudging import nudged
from golsfem.reduction.singular.placing import place_point
from golsfem.reduction.singular.singularities import Singularities, at_point
from golsfem.reduction.singular.vertex_subtraction import PatchData
from golsfem.reduction.singular.whole_body import Unsuited, WholeBody


class Pole(NamedTuple):
    """A `point` of the primal (0) or the adjoint (1) `side`, at its straight `position` (d,)."""

    side: int
    position: Floats
    point: Point
    is_on_seam: bool = False


def reduce_points(
    state: Singularities, sources: Sequence[Point], probes: Sequence[Point], offset: Expression
) -> None:
    """Take off the singular parts of all points and jumps. u is `offset` plus the primal."""
    poles = _gather(state, sources, probes, offset)
    if poles and _take_off_whole_body(state, poles):
        poles = []

    def others(pole: Pole) -> list[Floats]:
        return [other.position for other in poles if other is not pole] + state.nodes

    on_seams = [pole for pole in poles if pole.is_on_seam]
    remaining = [
        pole
        for pole in poles
        if not (pole.is_on_seam or _take_off_green(state, pole, others(pole)))
    ]
    at_nodes: list[Pole] = []
    for pole in remaining:
        node = _insert_node(state, pole, others(pole))
        if any((node == other.position).all() for other in at_nodes):
            raise CheckError(f"two points have become one at {place(node)}", pole.point.key)
        at_nodes.append(pole._replace(position=node))
    # The jumps come between, so that their vertex patches keep clear of those nodes, and the other
    # way round.
    if state.mesh.dimension == 2:
        reduce_jumps(state, offset.value)
    for side, position, point, _ in on_seams:
        with at_point(point):
            subtract_at_copies(state, side, position, point.strength)
        state.count += 1
    for side, position, point, _ in at_nodes:
        with at_point(point):
            subtract = partial(PatchData.subtract, side=side, strength=point.strength)
            state.change_at(position, position, subtract)
        state.count += 1
    if state.mesh.dimension == 3:  # their functions reach everywhere, and must find no point left
        reduce_jumps_along_edges(state, offset.value)


def _gather(
    state: Singularities, sources: Sequence[Point], probes: Sequence[Point], offset: Expression
) -> list[Pole]:
    """The points that need a singular part, with those at one place joined."""
    poles: list[Pole] = []
    for side, points in enumerate((sources, probes)):
        for point in points:
            if point.strength is ZERO:
                continue
            with at_point(point):
                state.add_constant(times(side, point.strength, offset))
                pole = _place(state, side, point)
                if pole is None:
                    continue
                position = pole.position
                distances = [np.abs(other.position - position).max() for other in poles]
                if distances and min(distances) <= 2 * reach(state.mesh):
                    earlier = poles.pop(int(np.argmin(distances)))
                    if earlier.side != side:
                        raise InputError(
                            "a point source lies there too, where the value is infinite; ask "
                            "for the value at a point beside it, such as on the well's wall"
                        )
                    point = point._replace(strength=total(point.strength, earlier.point.strength))
                poles.append(pole._replace(point=point))
    poles = [pole for pole in poles if pole.point.strength.value]
    for pole in poles:
        if pole.is_on_seam:
            state.nodes.extend(Copies.at(state, pole.position).positions)
    return poles


def _take_off_whole_body(state: Singularities, poles: list[Pole]) -> bool:
    """Take Green's functions of all `poles` off the whole solid, if that suits them all."""
    true = state.true
    systems = state.systems
    if state.count or not suits_whole_body(true, systems):
        return False
    greens = []
    for pole in poles:
        green = green_function(true, systems, pole.position, float(pole.point.strength.value))
        if green is None:
            return False
        greens.append(green)
    room = cleared(true, systems[0], greens)
    if room is None:
        return False
    # The rounding of a strength changes all of its function alike.
    strengths = [pole.point.strength for pole in poles]
    noise = max(strength.constant.noise / abs(strength.value) for strength in strengths)
    room = room._replace(mesh=replace(room.mesh, blur=room.mesh.blur + noise))
    steps: list[WholeBody] = []
    for pole, green in zip(poles, greens, strict=True):
        try:
            steps.append(WholeBody(room, systems, pole.side, PointFunction(green)))
        except Unsuited:
            return False
        room = steps[-1].true
        systems = steps[-1].systems
    state.mesh = room.mesh
    state.systems = systems
    for number, step in enumerate(steps):
        state.check(step)
        state.add_constant(total(step.constant), step.radius)
        # A point of the other side that has not had its turn is still one of that side's loads.
        for later in range(number + 1, len(poles)):
            if poles[later].side != step.side:
                _add_point_load(state, greens[number], greens[later])
    state.poles += [pole.position for pole in poles]
    state.count += len(poles)
    return True


def _add_point_load(state: Singularities, green: Green, other: Green) -> None:
    """Add the `other` point's strength times the value of the `green` function there."""
    values = green.terms(other.pole)
    distance = float(np.linalg.norm(green.pole - other.pole))
    noise = position_noise(state.mesh, replace(green, length=distance)) + state.mesh.blur.min()
    size = abs(other.strength) * np.abs(values).sum()
    state.add_constant(total(other.strength * float(values.sum())), 2 * noise * float(size))


def _take_off_green(state: Singularities, pole: Pole, others: list[Floats]) -> bool:
    """Reduce a point in a uniform material, clear of the `others`. Returns whether it is one."""
    true = state.true
    uniform = find_patch(true, state.systems, pole.side, pole.position, others)
    if uniform is None:
        return False
    cell = holding(state.mesh, pole.position)[0][:1]
    image = true.mapped(pole.position[:, None, None], cell)[1].ravel()
    patch = uniform.patch.narrowed(state.tensors)
    strength = pole.point.strength
    patch.mesh.blur[patch.cells] += strength.constant.noise / abs(strength.value)
    uniform = uniform._replace(patch=patch)
    done = Cutoff(true, state.systems, pole.side, uniform, image, float(strength.value))
    state.check(done)
    state.mesh = done.mesh
    state.systems = done.systems
    state.add_constant(total(done.constant), done.radius)
    state.poles.append(pole.position)
    state.count += 1
    return True


def _insert_node(state: Singularities, pole: Pole, others: list[Floats]) -> Floats:
    """Give a point a node, and return that node's position (d,)."""
    target = nudged(state.true, state.systems, pole.position, others)
    _charge(state, pole._replace(position=target), float(np.linalg.norm(target - pole.position)))
    state.mesh, node = insert(state.mesh, target)
    state.nodes.append(node)
    return node


def _charge(state: Singularities, pole: Pole, distance: float) -> None:
    """Count in the radius that a point is this `distance` off its place."""
    if distance:
        adjoint = state.systems[1]
        lever = distance * abs(float(pole.point.strength.value))
        shifts = (*adjoint.shifts, Shift(1 - pole.side, pole.position, lever))
        state.systems[1] = replace(adjoint, shifts=shifts)


def _place(state: Singularities, side: int, point: Point) -> Pole | None:
    """A point at its straight position, unless its part is held or floats."""
    position, cells, coordinates, shift = place_point(
        TrueShape(state.mesh, state.element_maps), point
    )
    _charge(state, Pole(side, position, point), shift)
    carriers = _carriers(state.mesh, cells, coordinates)
    constraints = state.systems[0].constraints(state.mesh)
    is_on_seam = len(carriers) == 1 and bool(
        len(_holders(state.mesh, constraints.is_seam, *carriers))
    )
    if is_on_seam:
        position = moved_to_first_copy(state, side, position, point.strength)
        carriers = _carriers(state.mesh, *holding(state.mesh, position))
    is_held = state.systems[0].constraints(state.mesh).has_value
    held = [_holders(state.mesh, is_held, carrier) for carrier in carriers]
    if all(map(len, held)):
        if not side:
            raise InputError(
                "it lies on a part that is held or floats, which takes up all of it; move it off "
                "that part, or give a floating part its net flux as {floating: Q}"
            )
        read_held_value(state, point.strength, position, np.concatenate(held))
        return None
    if len(carriers) > 1:
        raise InputError(
            "it lies on a wall or a joint, where the value has two sides; move it a little to "
            "the side that you mean"
        )
    return Pole(side, position, point, is_on_seam)


def _carriers(mesh: Mesh, cells: Integers, coordinates: Floats) -> set[frozenset[int]]:
    """The nodes of the smallest faces that hold a point. On a cut there are several.

    The point has these `coordinates` (d + 1, n) in the `cells` (n,).
    """
    faces = {
        frozenset(mesh.corners[weights > 0, cell].tolist())
        for cell, weights in zip(cells, coordinates.T, strict=True)
    }
    return {face for face in faces if not any(other < face for other in faces)}


def _holders(mesh: Mesh, chosen: Flags, carrier: frozenset[int]) -> Integers:
    """Those of the `chosen` (B,) boundary facets that hold all nodes of a `carrier`."""
    nodes = mesh.facets.nodes[:, mesh.boundary.facets]
    return np.flatnonzero(chosen & (np.isin(nodes, list(carrier)).sum(axis=0) == len(carrier)))
