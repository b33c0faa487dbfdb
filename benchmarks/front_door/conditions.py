"""The coefficients, and the kind of condition on each face, chosen to give a well-posed problem."""

import numpy as np

from benchmarks.front_door.features import Draw
from benchmarks.front_door.formulas import ONE, ZERO, Array, Formula, Vector, X, Y, call
from benchmarks.front_door.problem import Problem
from benchmarks.front_door.section import END_NAMES, INTERFACE_NAMES, Face, Section

_INNER_KINDS = {
    "joint": "contact",
    "wall": "insulated",
    "electrode": "dirichlet",
    "inner_neumann": "neumann",
    "inner_robin": "robin",
    "floating_sheet": "floating",
}
_END_KINDS = {
    "floating_side": "floating",
    "dirichlet_jump": "dirichlet",
    "touching_flux": "dirichlet",
}


def outer_faces(section: Section) -> list[Face]:
    """The faces that bound the material, also towards a region that is left out."""
    return [
        face
        for face in section.faces.values()
        if len(section.sides(face.edges[:1])) == 1
        and all(section.role(side.cell) in ("", "left_out_region") for side in face.edges[0].sides)
    ]


def side_at_end(section: Section, index: int) -> str:
    """The name of the plate's side that touches an end, away from the axis."""
    return f"{section.cells[-index].region}_right"


def has_lid(section: Section) -> bool:
    """Whether a jump of Dirichlet data lies at a corner, and not in the middle of an end."""
    return "plate" in section.draw and section.draw.happens("lid")


def _forced_kinds(section: Section) -> dict[str, str]:
    kinds = {}
    for slot in section.slots:
        if slot.part in _INNER_KINDS:
            kinds[INTERFACE_NAMES[slot.index]] = _INNER_KINDS[slot.part]
        elif slot.part in _END_KINDS:
            kinds[END_NAMES[slot.index]] = _END_KINDS[slot.part]
        if slot.part == "touching_flux" or (slot.part == "dirichlet_jump" and has_lid(section)):
            kinds[side_at_end(section, slot.index)] = "dirichlet"
    return kinds


def connected_layers(section: Section) -> list[set[int]]:
    """The layers of each piece into which walls and inner Neumann parts cut the body."""
    pieces = [{1}]
    for slot in section.slots:
        if slot.part in ("wall", "inner_neumann") and not slot.is_slit:
            pieces.append({slot.layer})
        else:
            pieces[0].add(slot.layer)
    return pieces


def _touches(section: Section, name: str, layers: set[int]) -> bool:
    return any(side.cell.layer in layers for side in section.sides(section.faces[name].edges))


def anchors(section: Section, kinds: dict[str, str], layers: set[int]) -> int:
    """How many parts tie the solution in these layers to a value."""
    held = sum(slot.part == "held_region" and slot.layer in layers for slot in section.slots)
    tied = [name for name, kind in kinds.items() if kind in ("dirichlet", "robin")]
    return held + sum(_touches(section, name, layers) for name in tied)


def kinds_of_conditions(section: Section) -> dict[str, str]:
    """The kind of condition on each face that has one.

    Only ends are fixed at random: two Dirichlet parts that touch are a feature of their own.
    """
    draw = section.draw
    kinds = _forced_kinds(section)
    free = [face.name for face in outer_faces(section) if face.name not in kinds]
    draw.stream("faces").shuffle(free)
    kinds |= dict.fromkeys(free, "neumann")
    if "fluxes_alone" in draw:
        return kinds
    if free and draw.among("robin", "conditional"):
        kinds[free.pop()] = "robin"
    ends = [name for name in free if name in END_NAMES + INTERFACE_NAMES]
    kinds |= {name: "dirichlet" for name in ends if draw.happens(f"fixed {name}", 0.65)}
    for layers in connected_layers(section):
        reachable = [name for name in ends + free if _touches(section, name, layers)]
        if reachable and not anchors(section, kinds, layers):
            kinds[reachable[0]] = "dirichlet" if reachable[0] in ends else "robin"
    return kinds


def _diffusion(draw: Draw, region: str) -> Array:
    """A matrix (dimension, dimension) whose eigenvalues are at least 0.5."""
    random = draw.stream(f"diffusion {region}")
    size = random.choice([0.5, 1, 1, 2, 3.5, 8, 40])
    if "anisotropy" not in draw:
        return size * np.eye(draw.dimension)
    stretches = [round(random.uniform(1.7, 6), 1) for _ in range(3)]
    coupling = round(random.uniform(-0.35, 0.35), 2)
    matrix = np.diag(stretches[: draw.dimension])
    if draw.dimension == 3 and "manufactured" in draw:
        matrix += coupling * (1 - np.eye(3))
    elif "revolved" in draw:
        matrix[2, 2] = matrix[0, 0]
    elif "on_axis" not in draw:
        matrix[0, 1] = matrix[1, 0] = 2 * coupling
    return size * matrix


def _convection(draw: Draw) -> Vector:
    """A uniform flow, slow enough for the problem to stay coercive where it enters freely."""
    if "convection" not in draw:
        return ()
    is_axial = draw.is_axisymmetric or "revolved" in draw
    sideways = ZERO if is_axial else ONE * draw.number("drift", -0.08, 0.08)
    return (sideways, ONE * draw.number("flow", 0.04, 0.15), ZERO)[: draw.dimension]


def coefficients(section: Section, kinds: dict[str, str]) -> Problem:
    """A problem with no data yet. A piece that no face can tie to a value gets a reaction."""
    draw = section.draw
    is_uniform = "anisotropy" not in draw and draw.happens("one material", 0.3)
    diffusion = {name: _diffusion(draw, "" if is_uniform else name) for name in section.materials}
    loose = [layers for layers in connected_layers(section) if not anchors(section, kinds, layers)]
    reaction = {}
    for name, cells in section.materials.items():
        is_loose = "fluxes_alone" not in draw and any(cells[0].layer in layers for layers in loose)
        if is_loose or "reaction" in draw:
            growth = call("square", Y) if draw.happens("varying reaction", 0.3) else ZERO
            reaction[name] = growth + draw.number(f"reaction {name}", 0.5, 6)
    return Problem(diffusion, _convection(draw), reaction)


def switch_points(
    section: Section, problem: Problem, name: str, shares: list[float]
) -> tuple[Formula, list[float]]:
    """The coordinate along which a face extends most, and its values at those shares of the way.

    They are noted in `problem.switches`.
    """
    samples = np.linspace(0, 1, 9)
    points = np.vstack([edge.curve.at(samples) for edge in section.faces[name].edges])
    axis = int(np.argmax(np.ptp(points, axis=0)))
    values = np.round(points[:, axis].min() + np.ptp(points[:, axis]) * np.array(shares), 4)
    problem.switches[name] = [(axis, value) for value in values.tolist()]
    return section.in_space((X, Y)[axis]), values.tolist()


def film_coefficient(section: Section, problem: Problem, name: str) -> Formula:
    """The Robin coefficient of an outer face. With conditionals, it differs in two zones."""
    draw = section.draw
    film = draw.number(f"film {name}", 1, 8)
    if "conditional" not in draw or any(c.kind == "robin" for c in problem.conditions.values()):
        return ONE * film
    coordinate, limits = switch_points(section, problem, name, [0.13, 0.37, 0.71])
    band = call("and", call(">", coordinate, limits[0]), call("<", coordinate, limits[1]))
    zones = call("or", band, call("not", call("<", coordinate, limits[2])))
    return call("where", zones, film, 2 * film)
