"""Data derived from a chosen solution `u` and flux `s`, each smooth within a layer.

The two are chosen apart, so that they can meet any inner condition on any shape. Then

    f2 = -s - A grad u,    f1 = div s + b . grad u + c u.

Across a part, `u` or `s . n` jumps, so a solver that ignores the part solves another problem.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.front_door import conditions
from benchmarks.front_door.features import Draw
from benchmarks.front_door.formulas import (
    ONE,
    ZERO,
    Formula,
    Vector,
    X,
    Y,
    Z,
    call,
    cancelled,
    derivative,
    dot,
    gradient,
    values_at,
)
from benchmarks.front_door.layout import Slot
from benchmarks.front_door.levels import ring_centre
from benchmarks.front_door.problem import Condition, Estimate, Output, Problem, Term
from benchmarks.front_door.quadrature import Rule, cell_rule, edge_rule
from benchmarks.front_door.section import INTERFACE_NAMES, Section, Side

# Covers the quadrature, the fifteen digits of the files, and their rounding far from the origin.
_RELATIVE_SLACK = 1e-10


def wave(draw: Draw, purpose: str) -> Formula:
    """A smooth function between about -1 and 1. On a half section, it is even in the radius."""
    first, second, third, phase = (
        draw.number(f"{purpose} {index}", 0.3, 1.2) for index in range(4)
    )
    across = 0.4 * call("square", X) if "on_axis" in draw else X - ring_centre(draw)[0] * 0.5
    argument = first * across - second * Y + phase + (third * Z if draw.dimension == 3 else ZERO)
    return (
        0.15 * argument if draw.happens(f"{purpose} is polynomial", 0.7) else call("sin", argument)
    )


def _normal_flux(section: Section, flux: Vector, normal: Vector) -> Formula:
    """`s . n` for a normal of the section. On a revolved body, `s` lies in the meridian planes."""
    if "revolved" not in section.draw:
        return dot(flux[:2], normal)
    # Keeping the radius out of the denominators keeps the data finite on the axis.
    slope = cancelled(normal[0], X)
    moment = slope * call("square", X) if slope else normal[0] * X
    return flux[0] / X * section.in_space(moment) + flux[1] * normal[1]


@dataclass
class Solution:
    """`u` and `s` in each of the three layers."""

    section: Section
    values: list[Formula]
    fluxes: list[Vector]

    def outflow(self, side: Side) -> Formula:
        """`s . n`, with the normal that points out of the side's cell."""
        face = next(face for face in self.section.faces.values() if side.edge in face.edges)
        return side.sign * _normal_flux(self.section, self.fluxes[side.cell.layer], face.normal)

    def _integrands(self, term: Term) -> list[tuple[Formula, Rule]]:
        weight = term.weight[0]
        if term.probe:
            rule = Rule(term.probe.position[None], np.ones(1))
            return [(weight * self.values[term.probe.cell.layer], rule)]
        found = []
        for cell in term.cells:
            value = self.values[cell.layer]
            fields = gradient(value, len(term.weight)) if term.kind == "gradient" else (value,)
            found.append((dot(term.weight, fields), cell_rule(self.section, cell)))
        for side in term.sides:
            value = self.outflow(side) if term.kind == "flux" else self.values[side.cell.layer]
            found.append((weight * value, edge_rule(self.section, side.edge)))
        return found

    def truth(self, output: Output) -> Estimate:
        """The output's value, by quadrature."""
        shares = np.concatenate(
            [
                values_at(integrand, rule.points) * rule.weights
                for term in output.terms
                for integrand, rule in self._integrands(term)
            ]
        )
        return Estimate(float(shares.sum()), _RELATIVE_SLACK * (1 + float(np.abs(shares).sum())))

    def floating(self, name: str) -> Condition:
        """The condition of a floating part with this face: its net inflow."""
        sides = tuple(self.section.sides(self.section.faces[name].edges))
        return Condition("floating", ONE * self.truth(Output([Term("flux", sides=sides)])).value)


def _level_function(section: Section, level: int) -> Formula:
    function = section.levels[level].function
    assert function, "a level that needs a function is drawn without knots"
    return section.in_space(function)


def _middle_value(section: Section) -> Formula:
    """A solution that takes one value on all levels where it has to be constant."""
    variation = wave(section.draw, "value") + 0.3 * Y + 0.5
    for slot in section.slots:
        if slot.constant_level is not None:
            variation *= _level_function(section, slot.constant_level)
    return variation + section.draw.number("offset", 1, 4)


def _middle_flux(section: Section) -> Vector:
    """A flux that vanishes on a wall, and crosses any other level from its right to its left."""
    draw = section.draw
    strength = 0.3 * wave(draw, "flux") + 1
    for slot in section.slots:
        if slot.part == "wall":
            strength *= (-1 if slot.index else 1) * _level_function(section, slot.interface)
    is_round = bool(draw.among("rings", "inclusion"))
    direction = (X - ring_centre(draw)[0], Y) if is_round else (0.06 * X, ONE)
    spread = direction[0] / X * Z if "revolved" in draw else ZERO
    return tuple(component * strength for component in (*direction, spread)[: draw.dimension])


def _continue_into(solution: Solution, slot: Slot) -> Condition | None:
    """Set `u` and `s` in a slot's layer, and give the condition that they meet on its interface."""
    section = solution.section
    draw = section.draw
    level = section.levels[slot.interface]
    value = solution.values[1]
    crossing = _normal_flux(section, solution.fluxes[1], level.normal)
    outwards = 1 if slot.index else -1
    # A joint's `drop` is `s . n / h`. One of the two is constant, and the other follows.
    number = draw.number(f"conductance {slot.part}", 0.6, 5)
    drop = outwards * (crossing / number if level.has_polynomial_normal else ONE / number)
    conductance = ONE * number if level.has_polynomial_normal else crossing * number
    ratio = draw.number(f"flux ratio {slot.part}", -1.5, 0.4)
    step = ZERO
    condition = None
    match slot.part:
        case "joint":
            ratio = 1
            step = -drop
            condition = Condition("contact", coefficient=conductance)
        case "inner_robin":
            step = -(1 + ratio) * drop
            condition = Condition("robin", value - drop, conductance)
        case "inner_neumann":
            ratio = -1
            step = ONE * number
            condition = Condition("neumann", outwards * crossing)
        case "wall":
            step = wave(draw, "beyond the wall") + number
            condition = Condition("insulated")
        case "electrode":
            condition = Condition("dirichlet", value)
        case "held_region" | "floating_region":
            value = ONE * draw.number("offset", 1, 4)
        case "floating_sheet":
            step = 0.2 * number * _level_function(section, slot.interface)
        case _:
            ratio = 1
    solution.values[slot.layer] = value + step
    solution.fluxes[slot.layer] = tuple(ratio * component for component in solution.fluxes[1])
    return condition


def _needs_no_flux_source(section: Section, problem: Problem) -> bool:
    """Whether `s = -A grad u` meets all inner conditions, and is finite with its divergence."""
    first, *others = problem.diffusion.values()
    return (
        bool(section.draw.among("plane", "off_axis"))
        and all(np.array_equal(first, other) for other in others)
        and not section.draw.among("joint", "wall", "inner_robin", "floating_sheet")
        and not section.draw.among("inner_neumann", "electrode")
    )


def _add_sources(solution: Solution, problem: Problem, has_flux_source: bool) -> None:
    draw = solution.section.draw
    for name, cells in solution.section.materials.items():
        value = solution.values[cells[0].layer]
        flux = solution.fluxes[cells[0].layer]
        slopes = gradient(value, draw.dimension)
        source = sum((derivative(component, axis) for axis, component in enumerate(flux)), ZERO)
        if draw.is_axisymmetric:
            source += flux[0] / X
        if problem.convection:
            source += dot(problem.convection, slopes)
        problem.source[name] = source + problem.reaction.get(name, ZERO) * value
        if has_flux_source:
            rows = zip(flux, problem.diffusion[name], strict=True)
            problem.flux_source[name] = tuple(-own - dot(row, slopes) for own, row in rows)


def _face_condition(solution: Solution, problem: Problem, name: str, kind: str) -> Condition:
    section = solution.section
    side = section.sides(section.faces[name].edges)[0]
    value = solution.values[side.cell.layer]
    if kind == "floating":
        return solution.floating(name)
    if kind == "robin":
        film = conditions.film_coefficient(section, problem, name)
        return Condition(kind, value - solution.outflow(side) / film, film)
    return Condition(kind, value if kind == "dirichlet" else solution.outflow(side))


def manufactured_problem(section: Section) -> tuple[Problem, Solution]:
    """A problem on the section, and its solution."""
    kinds = conditions.kinds_of_conditions(section)
    problem = conditions.coefficients(section, kinds)
    value = _middle_value(section)
    flux = _middle_flux(section)
    has_flux_source = not _needs_no_flux_source(section, problem)
    if not has_flux_source:
        flux = tuple(
            -dot(row, gradient(value, 2)) for row in next(iter(problem.diffusion.values()))
        )
    solution = Solution(section, [value] * 3, [flux] * 3)
    inner = {}
    for slot in section.slots:
        name = INTERFACE_NAMES[slot.index]
        region = section.cells[-slot.index].region
        if condition := _continue_into(solution, slot):
            inner[name] = condition
        elif slot.part == "held_region":
            inner[region] = Condition("dirichlet", solution.values[slot.layer])
        elif slot.part == "floating_region":
            inner[region] = solution.floating(name)
    for name, kind in kinds.items():
        if name not in inner:
            problem.conditions[name] = _face_condition(solution, problem, name, kind)
    problem.conditions |= inner
    _add_sources(solution, problem, has_flux_source)
    return problem, solution
