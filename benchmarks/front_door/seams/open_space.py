"""Charges in open space. Their potential is known everywhere, and gives all data and truths.

One charge lies in a hole, and one may be a point source. Flat sides mirror them. A grain has data
of its own that keep the flux as it is, or else it floats, and then holds Kelvin's images.
"""

from itertools import product

import numpy as np
import sympy

from benchmarks.front_door.cases import Variant
from benchmarks.front_door.formulas import Array
from benchmarks.front_door.seams.sheet import Sheet, listed, written

_HOLE = 0.22
_GRAIN = 0.2


def open_problem(sheet: Sheet) -> Variant:
    """The two files for the features of the `sheet`."""
    space = _Space(sheet)
    space.draw()
    space.set_conditions()
    space.ask()
    return sheet.variant(0.3 * space.radius if sheet.dimension == 2 else 0.45 * space.radius)


class _Space:
    """A ball of some `radius`, or the part of one on the positive side of the `mirrors`' axes.

    All places are relative to its centre. A charge q has the outward flux q in the upper material.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        d = sheet.dimension
        self._space_dimension = d + sheet.is_axisymmetric
        self.radius = sheet.number(2.1, 3.5)
        self._centre = np.array([sheet.number(-2, 2) for _ in range(d)])
        self._centre[0] *= not sheet.is_axisymmetric
        self._sides = [1] * ("half" in sheet) + [1, 0] * ("quarter" in sheet)
        self._mirrors = self._sides or [1] * ("substrate" in sheet)
        self._hole, self._grain, self._source = (self._spot(height) for height in (0.45, 1.15, 1.6))
        self._conductivity = sheet.number(0.5, 4)
        self._far = sheet.number(-3, 300) * ("far_value" in sheet)
        self._charges = self._place_charges()
        self._value = self._far + sum(q * self._green(at) for at, q in self._charges)
        self._flux = -self._conductivity * sheet.gradient(self._value)

    def _spot(self, height: float) -> Array:
        sheet = self._sheet
        spot = np.array([sheet.number(0.35, 0.6) for _ in self._centre])
        spot[0] *= not sheet.is_axisymmetric
        spot[1] = height
        return spot

    def _green(self, at: Array) -> sympy.Expr:
        """The potential of a unit charge, whose flux goes with the scale as any other does."""
        distance = self._sheet.distance(self._centre + at)
        plain = 1 / (2 * distance) if self._space_dimension == 3 else -sympy.log(distance)
        return plain / (2 * sympy.pi * self._conductivity)

    def _place_charges(self) -> list[tuple[Array, float]]:
        """All of them, with their images. A floating infinity needs a sum of zero."""
        sheet = self._sheet
        self._strength = sheet.number(3, 9) * ("point_source" in sheet)
        self._in_grain = sheet.number(-9, 9) * ("floating" in sheet)
        self._in_hole = sheet.number(5, 20)
        if "floating_infinity" in sheet:
            self._in_hole = -self._strength - self._in_grain
        lever = np.eye(sheet.dimension)[1] * _HOLE / 8
        charges = [(self._hole + lever, 30 + self._in_hole), (self._hole - lever, -30)]
        charges += [(self._source, self._strength)] * bool(self._strength)
        if "floating" in sheet:
            images = []
            for at, q in charges:
                ratio = _GRAIN / np.linalg.norm(at - self._grain)
                image = self._grain + ratio**2 * (at - self._grain)
                images.append((image, -q * ratio ** (self._space_dimension - 2)))
            charges += [*images, (self._grain, self._in_grain - sum(q for _, q in images))]
        for axis in self._mirrors:
            flip = 1 - 2 * np.eye(sheet.dimension)[axis]
            sign = -1 if axis == 1 and "ground" in sheet else 1
            charges += [(flip * at, sign * q) for at, q in charges]
        return charges

    def _balls(self) -> dict[str, tuple[Array, float]]:
        """The centres and the radii of the holes and of the grain. A substrate has its own hole."""
        balls = {"hole": (self._hole, _HOLE)}
        if "substrate" in self._sheet:
            balls["other_hole"] = self._hole * (1 - 2 * np.eye(len(self._hole))[1]), _HOLE
        if "uniform" not in self._sheet:
            balls["grain"] = self._grain, _GRAIN
        return balls

    def draw(self) -> None:
        """Write the script, and name the groups."""
        sheet = self._sheet
        d = sheet.dimension
        kind = sheet.kind
        ball, box = ("Disk", "Rectangle") if d == 2 else ("Sphere", "Box")
        balls = [(0 * self._centre, self.radius), *self._balls().values()]
        kept = [*self._sides, *[0] * sheet.is_axisymmetric]
        lows = np.where(np.isin(range(d), kept), 0, -9.0)
        boxes = [(lows, 9 - lows)]
        if "substrate" in sheet:
            up = np.arange(d) == 1
            boxes = [(lows, np.where(up, 9, 18)), (np.where(up, 0, lows), np.where(up, 9, 18))]
        sheet.script.append("pieces() = {};")
        for tag, ((at, radius), (low, sizes)) in enumerate(product(balls, boxes), 1):
            if low[1] - radius < at[1] < low[1] + sizes[1] + radius:
                extents = ", ".join(str(float(size)) for size in sizes)
                sheet.script += [
                    f"a = {100 * tag}; b = a + 1;",
                    f"{ball}(a) = {{{listed(self._centre + at)}, {radius}}};",
                    f"{box}(b) = {{{listed(self._centre + low)}, {extents}}};",
                    f"pieces() += BooleanIntersection{{{kind}{{a}}; Delete;}}"
                    f"{{{kind}{{b}}; Delete;}};",
                ]
        sheet.script += [
            f"BooleanFragments{{{kind}{{pieces()}}; Delete;}}{{}}",
            f'Physical {kind}("space") = {{{kind}{{:}}}};',
        ]
        sheet.script.append("Mesh.MeshSizeFromCurvature = 9; Mesh.MeshSizeExtendFromBoundary = 0;")
        sheet.name_facets("sky", sheet.distance(self._centre) - self.radius)
        for name, (at, radius) in self._balls().items():
            sheet.name_region(name, sheet.distance(self._centre + at) - radius)
            sheet.name_facets(f"{name}_rim", sheet.distance(self._centre + at) - radius)

    def set_conditions(self) -> None:
        """The equation and the boundary conditions."""
        sheet = self._sheet
        height = sheet.place[1] - self._centre[1]
        self._below = sheet.number(0.2, 8) if "substrate" in sheet else 0.0
        sheet.set("diffusion", "default", self._conductivity)
        sheet.boundary["sky"] = {"open": "floating" if "floating_infinity" in sheet else self._far}
        if "ground" in sheet:
            sheet.name_facets("ground", height)
            sheet.boundary["ground"] = {"dirichlet": self._far}
        self._add_hole("hole", 1.0)
        if self._below:
            beside_hole = _HOLE - sheet.distance(self._centre + self._balls()["other_hole"][0])
            sheet.name_region("substrate", sympy.Max(height, beside_hole))
            sheet.set("diffusion", "substrate", self._below * self._conductivity)
            self._add_hole("other_hole", self._below)
        if self._strength:
            unit = sheet.scale ** (self._space_dimension - 2)
            sheet.mark("source", self._centre + self._source)
            sheet.equation["point_source"] = {"source": self._strength * unit}
            if self._below:
                sheet.mark(
                    "other_source",
                    self._centre + self._source * (1 - 2 * np.eye(sheet.dimension)[1]),
                )
                sheet.equation["point_source"]["other_source"] = self._below * self._strength * unit
        if "floating" in sheet:
            sheet.boundary["grain"] = {
                "floating": -self._in_grain * sheet.scale ** (self._space_dimension - 2)
            }
        elif "uniform" not in sheet:
            self._add_grain()

    def _add_hole(self, name: str, ratio: float) -> None:
        """A hole in a material that conducts `ratio` times as well as the upper one."""
        sheet = self._sheet
        inwards = (sympy.Matrix(self._centre + self._balls()[name][0]) - sheet.place) / _HOLE
        outflow = ratio * self._flux.dot(inwards)
        film = 5 / sheet.scale
        condition: dict[str, object] = {"dirichlet": written(self._value)}
        if "neumann_hole" in sheet:
            condition = {"neumann": written(outflow)}
        elif "robin_hole" in sheet:
            condition = {
                "robin": {"coefficient": film, "ambient": written(self._value - outflow / film)}
            }
        sheet.set("diffusion", name, 0)
        sheet.boundary[f"{name}_rim"] = condition

    def _add_grain(self) -> None:
        """Another material, with data that keep the flux. A joint adds a drop of mean zero."""
        sheet = self._sheet
        value = self._value
        if "joint" in sheet:
            conductance = 6 / sheet.scale
            outwards = (sheet.place - sympy.Matrix(self._centre + self._grain)) / _GRAIN
            value += self._flux.dot(outwards) / conductance
            sheet.boundary["grain_rim"] = {"contact": conductance}
        tensor = sheet.tensor()
        reaction = ("reaction" in sheet) * sheet.number(1, 30) / sheet.scale**2
        sheet.set("diffusion", "grain", tensor if "anisotropy" in sheet else tensor[0, 0])
        sheet.set("flux_source", "grain", -self._flux - tensor * sheet.gradient(value))
        sheet.set("reaction", "grain", reaction)
        sheet.set("source", "grain", reaction * value)

    def ask(self) -> None:
        """The outputs. Where a constant is free, each has the value at one more point taken off."""
        sheet = self._sheet
        is_free = (
            "floating_infinity" in sheet and "neumann_hole" in sheet and "reaction" not in sheet
        )
        for name, reach in (("point", sheet.number(0.88, 0.99)), ("point_on_seam", 1)):
            if name in sheet:
                places = [self._towards_sky(reach), *[self._towards_sky(0.9)] * is_free]
                sheet.probe(name, self._value, places)
        lengths = self._space_dimension - 2
        unit = sheet.scale**lengths
        if "hole_flux" in sheet:
            sheet.ask("hole_flux", {"flux": {"hole_rim": -1}}, unit * self._in_hole, lengths)
        total = self._in_hole + self._strength + self._in_grain
        if "sky_flux" in sheet:
            sheet.ask("sky_flux", {"flux": {"sky": 1}}, unit * total * (1 + self._below), lengths)
        on_sky = self._far
        if lengths:
            on_sky += (
                total * 2 ** len(self._mirrors) / (4 * np.pi * self._conductivity * self.radius)
            )
        if "sky_mean" in sheet and not is_free:
            sheet.ask("sky_mean", {"mean": {"sky": 1}}, on_sky)
        if "grain_mean" in sheet or (is_free and "sky_mean" in sheet):
            self._ask_for_grain(on_sky if is_free else None)

    def _ask_for_grain(self, on_sky: float | None) -> None:
        """The mean over the grain, or else the value at its place, less that `on_sky` if given."""
        sheet = self._sheet
        place = (
            self._centre + self._grain + ("floating" in sheet) * _GRAIN * np.eye(sheet.dimension)[1]
        )
        truth = sheet.at(self._value, place[None])[0] - (on_sky or 0)
        means = {} if on_sky is None else {"sky": -1}
        if "uniform" in sheet:
            sheet.ask("grain_mean", {"point": (sheet.scale * place).tolist(), "mean": means}, truth)
        else:
            sheet.ask("grain_mean", {"mean": means | {"grain": 1}}, truth)

    def _towards_sky(self, reach: float) -> Array:
        """A point (d,) at this share of the radius, clear of the charges."""
        direction = np.array([self._sheet.number(0.1, 1) for _ in self._centre])
        direction[0] += 0.8
        return self._centre + reach * self.radius * direction / np.linalg.norm(direction)
