"""Data as an engineer gives them: a few constants, whose solution is singular at most corners.

Nothing depends on the third coordinate or on the angle, so the section has the body's solution.
"""

import numpy as np

from benchmarks.front_door import conditions
from benchmarks.front_door.formulas import ONE, ZERO, Y, call
from benchmarks.front_door.problem import Condition, Probe, Problem
from benchmarks.front_door.quadrature import size_of
from benchmarks.front_door.section import END_NAMES, INTERFACE_NAMES, MIDDLE, Section


def _condition(section: Section, problem: Problem, name: str, kind: str) -> Condition:
    draw = section.draw
    # Each face has a range of its own, so that something flows between any two.
    order = (END_NAMES[0], *INTERFACE_NAMES, END_NAMES[1])
    rank = order.index(name) if name in order else 4
    value = ONE * draw.number(f"value {name}", rank + 0.5, rank + 1)
    is_inner = len(section.sides(section.faces[name].edges[:1])) == 2
    match kind:
        case "dirichlet":
            return Condition(kind, value)
        case "robin" if not is_inner:
            return Condition(kind, value, conditions.film_coefficient(section, problem, name))
        case "robin" | "contact":
            conductance = ONE * draw.number(f"conductance {kind}", 0.5, 9)
            return Condition(kind, value if kind == "robin" else ZERO, conductance)
        case "floating":
            return Condition(kind, -0.3 * value if draw.happens(f"charged {name}") else ZERO)
        case "neumann" if name in order or draw.happens(f"heated {name}", 0.25):
            return Condition(kind, -0.3 * value)
    return Condition("insulated")


def _add_parts(section: Section, problem: Problem) -> None:
    for slot in section.slots:
        end = END_NAMES[slot.index]
        region = section.cells[-slot.index].region
        if slot.part in ("held_region", "floating_region"):
            kind = "dirichlet" if slot.part == "held_region" else "floating"
            name = INTERFACE_NAMES[slot.index]
            problem.conditions[region] = _condition(section, problem, name, kind)
        elif slot.part == "touching_flux":
            side = conditions.side_at_end(section, slot.index)
            problem.conditions[side] = problem.conditions[end]
        elif slot.part == "dirichlet_jump" and conditions.has_lid(section):
            points = np.vstack([edge.curve.points for edge in section.faces[end].edges])
            lid = None
            if np.ptp(points[:, 1]) == 0:
                ordered = (Y, points[0, 1]) if slot.index else (points[0, 1], Y)
                lid = call("where", call(">=", *ordered), 1, 0)
            side = conditions.side_at_end(section, slot.index)
            problem.conditions[end] = Condition("dirichlet", ONE, spelling=lid)
            problem.conditions[side] = Condition("dirichlet", ZERO, spelling=lid)
        elif slot.part == "dirichlet_jump":
            coordinate, limits = conditions.switch_points(section, problem, end, [0.43])
            step = call("where", call("<", coordinate, limits[0]), 6, 5)
            problem.conditions[end] = Condition("dirichlet", step)


def _point_source(section: Section) -> tuple[Probe, float]:
    """A source in the first column. In a revolved body it lies on the axis."""
    draw = section.draw
    cells = [cell for cell in section.cells if cell.column == 0 and not section.role(cell)]
    cell = draw.stream("source cell").choice(cells)
    along = 0 if "revolved" in draw else draw.number("source along", 0.12, 0.25)
    x, y = cell.at(along, draw.number("source across", 0.4, 0.6))
    position = np.array([x, y, 0.4 * section.depth if "extruded" in draw else 0])
    return Probe(position[: draw.dimension], cell), draw.number("strength", 0.5, 3)


def _balance(section: Section, problem: Problem) -> None:
    """Set the one source that carries away the net inflow, or misses that by 0.1% to 5%."""
    inflow = problem.point_source[1] if problem.point_source else 0.0
    for name, condition in problem.conditions.items():
        if condition.kind == "neumann":
            inflow -= condition.value.value * size_of(section, section.faces[name].edges)
        elif condition.kind == "floating":
            inflow -= condition.value.value
    if "unbalanced" in section.draw:
        inflow *= 1 + 10 ** section.draw.number("imbalance", -3, -1.3)
    problem.source = {MIDDLE: ONE * (-inflow / size_of(section, section.regions[MIDDLE]))}


def plain_problem(section: Section) -> Problem:
    """A problem on the section. Any piece that has fewer than two fixed values has a source."""
    draw = section.draw
    kinds = conditions.kinds_of_conditions(section)
    problem = conditions.coefficients(section, kinds)
    for name, kind in kinds.items():
        problem.conditions[name] = _condition(section, problem, name, kind)
    _add_parts(section, problem)
    if "point_source" in draw:
        problem.point_source = _point_source(section)
    if "fluxes_alone" in draw:
        heated = next((name for name, kind in kinds.items() if kind == "neumann"), None)
        if heated:
            problem.conditions[heated] = Condition("neumann", -ONE)
        _balance(section, problem)
        return problem
    is_driven = not draw.among("electrode", "touching_flux") and all(
        conditions.anchors(section, kinds, layers) > 1
        for layers in conditions.connected_layers(section)
    )
    if not is_driven or draw.happens("source"):
        problem.source = {
            name: ONE * draw.number(f"source {name}", 0.5, 4) for name in section.materials
        }
    return problem
