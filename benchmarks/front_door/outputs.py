"""The outputs of a case: how the problem file asks for each, and what that means."""

from collections.abc import Callable

import numpy as np

from benchmarks.front_door.conditions import outer_faces, side_at_end
from benchmarks.front_door.features import CURVES, OUTPUTS
from benchmarks.front_door.formulas import ONE, ZERO, Array, Formula, Y
from benchmarks.front_door.manufactured import wave
from benchmarks.front_door.problem import Output, Probe, Problem, Term
from benchmarks.front_door.quadrature import size_of
from benchmarks.front_door.section import (
    END_NAMES,
    INTERFACE_NAMES,
    MIDDLE,
    Cell,
    Edge,
    Section,
    Side,
)

OUTLINE = "outline"


def _bare_slot(section: Section) -> int:
    return [slot.part for slot in section.slots].index("bare")


def outline(section: Section) -> list[str]:
    """The faces of the group that is partly inner and partly outer."""
    return [INTERFACE_NAMES[_bare_slot(section)], END_NAMES[_bare_slot(section)]]


class _Questions:
    """Makes the output that a feature names, with that feature's random numbers."""

    def __init__(self, section: Section, problem: Problem, name: str) -> None:
        self.section = section
        self.draw = section.draw
        self.problem = problem
        self.name = name
        self.random = section.draw.stream(name)

    def _weight(self) -> Formula:
        if self.random.random() < 0.5:
            return ONE
        return wave(self.draw, self.name) + 2 if "manufactured" in self.draw else 0.3 * Y + 1

    def _sides(self, name: str) -> tuple[Side, ...]:
        return tuple(self.section.sides(self.section.faces[name].edges))

    def _faces_with(self, *kinds: str) -> list[str]:
        found = self.problem.conditions.items()
        return [name for name, given in found if given.kind in kinds and name in self.section.faces]

    def volume(self) -> Output:
        weight = (self._weight(),)
        if "left_out_region" not in self.draw and self.random.random() < 0.5:
            terms = [Term("volume", weight, tuple(self.section.cells))]
            return Output(terms, {"volume": {"": weight}})
        region, cells = self.random.choice(list(self.section.materials.items()))
        return Output([Term("volume", weight, tuple(cells))], {"volume": {region: weight}})

    def gradient(self) -> Output:
        sideways = ZERO if "revolved" in self.draw else ONE * 0.4
        weight = (sideways, self._weight() + 0.5 * Y, ZERO)[: self.draw.dimension]
        region, cells = self.random.choice(list(self.section.materials.items()))
        return Output([Term("gradient", weight, tuple(cells))], {"gradient": {region: weight}})

    def trace(self) -> Output:
        names = self._faces_with("neumann", "robin", "insulated", "contact", "floating")
        name = self.random.choice(names or self._faces_with("dirichlet"))
        weight = (self._weight(),)
        return Output([Term("trace", weight, sides=self._sides(name))], {"trace": {name: weight}})

    def _flux_through(self, group: str, face: str) -> Output:
        is_free = group == face and self.problem.conditions[group].kind != "floating"
        weight = (self._weight() if is_free and "manufactured" in self.draw else ONE,)
        return Output([Term("flux", weight, sides=self._sides(face))], {"flux": {group: weight}})

    def flux(self) -> Output:
        faces = {name: name for name in self._faces_with("dirichlet", "robin")}
        for slot in self.section.slots:
            if slot.part == "held_region":
                faces[self.section.cells[-slot.index].region] = INTERFACE_NAMES[slot.index]
            elif slot.part == "dirichlet_jump":  # the flux is infinite beside the jump
                del faces[END_NAMES[slot.index]]
                faces.pop(side_at_end(self.section, slot.index), None)
        for kinds in (("neumann", "floating"), ("insulated",)):
            faces = faces or {name: name for name in self._faces_with(*kinds)}
        return self._flux_through(*self.random.choice(list(faces.items())))

    def touching_flux(self) -> Output:
        end = END_NAMES[[slot.part for slot in self.section.slots].index("touching_flux")]
        return self._flux_through(end, end)

    def transfer(self) -> Output:
        joints = [s.index for s in self.section.slots if s.part == "joint" and not s.is_slit]
        index = self.random.choice([_bare_slot(self.section), *joints])
        regions = [MIDDLE, self.section.cells[-index].region]
        self.random.shuffle(regions)
        sides = tuple(
            side
            for side in self._sides(INTERFACE_NAMES[index])
            if side.cell.region == regions[0]
            and {other.cell.region for other in side.edge.sides} == set(regions)
        )
        return Output([Term("flux", sides=sides)], transfer=(regions[0], regions[1]))

    def _region_mean(self, region: str, weight: Formula) -> Term:
        cells = self.section.regions[region]
        return Term("volume", (weight / size_of(self.section, cells),), tuple(cells))

    def _gauged(self, output: Output, region: str = MIDDLE) -> Output:
        """With fluxes alone, the output less the mean over a region."""
        if "fluxes_alone" in self.draw:
            output.terms.append(self._region_mean(region, -ONE))
            output.weights.setdefault("mean", {})[region] = (-ONE,)
        return output

    def mean_regions(self) -> Output:
        regions = [
            name
            for name, cells in self.section.regions.items()
            if self.section.role(cells[0]) != "left_out_region"
            and (name != MIDDLE or "fluxes_alone" not in self.draw)
        ]
        if not regions:
            return self.mean_outer()
        region = self.random.choice(regions)
        weight = ONE if "fluxes_alone" in self.draw else self._weight()
        output = Output([self._region_mean(region, weight)], {"mean": {region: (weight,)}})
        return self._gauged(output)

    def _face_mean(self, group: str, names: list[str]) -> Output:
        weight = ONE if "fluxes_alone" in self.draw else self._weight()
        size = size_of(self.section, [e for name in names for e in self.section.faces[name].edges])
        terms = []
        for name in names:
            sides = self._sides(name)
            share = len(self.section.faces[name].edges) / len(sides)
            terms.append(Term("trace", (weight * (share / size),), sides=sides))
        return self._gauged(Output(terms, {"mean": {group: (weight,)}}))

    def mean_outer(self) -> Output:
        names = [face.name for face in outer_faces(self.section)]
        free = [name for name in names if self.problem.conditions[name].kind != "dirichlet"]
        name = self.random.choice(free or names)
        return self._face_mean(name, [name])

    def mean_inner(self) -> Output:
        names = [INTERFACE_NAMES[_bare_slot(self.section)], *self._faces_with("contact")]
        name = self.random.choice(names)
        return self._face_mean(name, [name])

    def mean_mixed(self) -> Output:
        return self._face_mean(OUTLINE, outline(self.section))

    def _value_at(self, point: Array, cell: Cell) -> Output:
        position = point
        if "extruded" in self.draw:
            position = np.append(point, self.section.depth * self.random.uniform(0.55, 0.8))
        elif "revolved" in self.draw:
            angle = self.random.uniform(0, 2 * np.pi)
            position = np.array([point[0] * np.cos(angle), point[1], point[0] * np.sin(angle)])
        probe = Probe(position, cell)
        return self._gauged(Output([Term("point", probe=probe)], probe=probe))

    def point(self) -> Output:
        cell = self.random.choice([c for c in self.section.cells if not self.section.role(c)])
        is_straight = self.draw.among("plate", "cone") and not self.draw.among(*CURVES)
        may_lie_on_axis = "on_axis" in self.draw and is_straight and cell.column == 0
        along = self.random.uniform(0.55, 0.85)
        if may_lie_on_axis and self.random.random() < 0.5:
            along = 0
        return self._value_at(cell.at(along, self.random.uniform(0.25, 0.75)), cell)

    def _beside(self, side: Side, distance: float) -> Output:
        parameter = np.array([self.random.uniform(0.52, 0.62)])
        run, rise = side.edge.curve.tangent(parameter)[0]
        outwards = side.sign * np.array([-rise, run]) / np.hypot(run, rise)
        return self._value_at(side.edge.curve.at(parameter)[0] - distance * outwards, side.cell)

    def _near(self, edges: list[Edge]) -> Output:
        # The reference finds a point's element only to about 1e-6 of its size.
        closest = -7 if "manufactured" in self.draw and self.draw.dimension == 2 else -4
        side = self.random.choice(self.section.sides(edges))
        return self._beside(side, 10 ** self.random.uniform(closest, -2.5))

    def point_near_boundary(self) -> Output:
        return self._near([edge for face in outer_faces(self.section) for edge in face.edges])

    def point_near_interface(self) -> Output:
        names = [name for name in INTERFACE_NAMES if name in self.section.faces]
        with_condition = [name for name in names if name in self.problem.conditions]
        return self._near(self.section.faces[self.random.choice(with_condition or names)].edges)

    def point_near_mesh_line(self) -> Output:
        cuts = [edge for edge in self.section.edges if edge.level is None and len(edge.sides) == 2]
        side = self.random.choice(self.section.sides(cuts))
        return self._beside(side, 10 ** self.random.uniform(-10, -6))

    def point_on_interface(self) -> Output:
        sides = self._sides(INTERFACE_NAMES[_bare_slot(self.section)])
        return self._beside(self.random.choice(sides), 0)

    def point_at_corner(self) -> Output:
        cell = self.section.regions["block"][0]
        return self._value_at(cell.at(0, _bare_slot(self.section)), cell)


def outputs_of(section: Section, problem: Problem) -> dict[str, Output]:
    """The outputs, each under the name of its feature."""
    outputs = {}
    for name in section.draw.among(*OUTPUTS, "touching_flux"):
        make: Callable[[], Output] = getattr(_Questions(section, problem, name), name)
        outputs[name] = make()
    return outputs
