"""A periodic cell as the image of the unit square or cube, and the copies of its grain."""

from itertools import product

import numpy as np
import sympy

from benchmarks.front_door.formulas import Array
from benchmarks.front_door.seams.sheet import Sheet, listed

SIDES = (("west", "east"), ("south", "north"), ("floor", "lid"))
# No copy of the grain cuts a side, an edge or a corner by less than this share of its radius.
_LEAST_CUT = 0.2


class Cell:
    """The `phases` are the coordinates in the unit box. Those of the `joined` axes are periodic.

    A sector has its radius first and its angle second. `grains` are the centres of the copies.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        d = sheet.dimension
        self.joined = list(range(int("walls" in sheet), d))
        self.angle = 2 * np.pi / sheet.random.choice([5, 7, 8]) if "sector" in sheet else 0.0
        self.basis = np.diag([sheet.number(0.9, 1.3) for _ in range(d)])
        if "skew" in sheet:
            self.basis += np.array(
                [[sheet.number(-0.25, 0.25) * (i != j) for j in range(d)] for i in range(d)]
            )
        self.origin = np.array([sheet.number(0.5, 2) for _ in range(d)])
        offsets = sheet.place - sympy.Matrix(self.origin)
        self.phases = sympy.Matrix(np.linalg.inv(self.basis).T) * offsets
        if self.angle:
            x, y = offsets[:2]
            self.phases[0] = sympy.sqrt(x**2 + y**2) - 1
            self.phases[1] = sympy.atan2(y, x) / self.angle + 0.5
        self.radius = sheet.number(0.15, 0.27)
        self.grains = [] if "uniform" in sheet else self._place_grains()

    def points(self, phases: Array) -> Array:
        """The points (n, d) of the script with these `phases` (n, d)."""
        offsets = phases @ self.basis
        if self.angle:
            angles = self.angle * (phases[:, 1] - 0.5)
            offsets[:, :2] = (1 + phases[:, :1]) * np.column_stack([np.cos(angles), np.sin(angles)])
        return self.origin + offsets

    def _depths(self, centres: Array) -> Array:
        """How far (n, faces) the `centres` are from each side, edge and corner, by samples."""
        d = self._sheet.dimension
        steps = np.linspace(0, 1, 41)
        found = []
        for ends in product((0.0, 1.0, None), repeat=d):
            if any(end is not None for end in ends):
                phases = np.array(list(product(*(steps if end is None else [end] for end in ends))))
                found.append(
                    np.linalg.norm(centres[:, None] - self.points(phases), axis=2).min(axis=1)
                )
        return np.column_stack(found)

    def _place_grains(self) -> list[Array]:
        sheet = self._sheet
        d = sheet.dimension
        shifts = np.array(
            [*product(*((-1, 0, 1) if axis in self.joined else (0,) for axis in range(d)))]
        )
        while True:
            phases = np.array([sheet.number(0.45, 0.55) for _ in range(d)])
            if "crossing" in sheet:
                phases[self.joined] = [sheet.number(0, 1) for _ in self.joined]
            centres = self.points(phases + shifts)
            depths = self._depths(centres) / self.radius
            if "square_grain" in sheet:
                offsets = np.abs(centres - self.origin - self.basis.diagonal() / 2)
                beyond = (offsets - self.basis.diagonal() / 2) / self.radius
                if (np.abs(np.abs(beyond) - 1) > _LEAST_CUT).all():
                    return list(centres[(beyond < 1).all(axis=1)])
            elif (np.abs(depths - 1) > _LEAST_CUT).all():
                return list(centres[(depths.min(axis=1) < 1) | ~shifts.any(axis=1)])

    def level(self, centre: Array) -> sympy.Expr:
        """A formula that is negative in the grain around this `centre`, and zero on its rim."""
        sheet = self._sheet
        if "square_grain" in sheet:
            return (
                sympy.Max(*(abs(own - at) for own, at in zip(sheet.place, centre, strict=True)))
                - self.radius
            )
        return sheet.distance(centre) - self.radius

    def draw(self) -> None:
        """Write the script, and name the sides. Nothing makes their meshes match."""
        sheet = self._sheet
        d = sheet.dimension
        corners = np.pad([[0, 0], [1, 0], [1, 1], [0, 1.0]], ((0, 0), (0, d - 2)))
        places = [*self.points(corners), self.origin]
        lines = [f"Point({i}) = {{{listed(at)}}};" for i, at in enumerate(places, 1)]
        for i in range(1, 5):
            is_arc = self.angle and i % 2 == 0
            lines.append(
                f"Circle({i}) = {{{i}, 5, {i % 4 + 1}}};"
                if is_arc
                else f"Line({i}) = {{{i}, {i % 4 + 1}}};"
            )
        lines.append("Curve Loop(1) = {1:4}; Plane Surface(1) = {1};")
        if d == 3:
            lines.append(f"Extrude{{{listed(self.basis[2])}}}{{Surface{{1}};}}")
        kind = sheet.kind
        lines.append("pieces() = {};")
        for number, centre in enumerate(self.grains, 1):
            lines.append(f"g = {100 * number}; {self._grain(centre)}")
            lines.append(
                f"pieces() += BooleanIntersection{{{kind}{{g}}; Delete;}}{{{kind}{{1}};}};"
            )
        if self.grains:
            lines.append(f"BooleanFragments{{{kind}{{1}}; Delete;}}{{{kind}{{pieces()}}; Delete;}}")
        sheet.script += [
            *lines,
            f"host() = {kind}{{:}}; host() -= {{pieces()}};",
            f'Physical {kind}("host") = {{host()}}; Physical {kind}("cell") = {{{kind}{{:}}}};',
            f"ends() = PointsOf{{{kind}{{host()}};}};",
            f"MeshSize{{ends(0)}} = {sheet.number(0.15, 0.3)};",
        ]
        for axis in range(d):
            for end, name in enumerate(SIDES[axis]):
                sheet.name_facets(name, self.phases[axis] - end)

    def _grain(self, centre: Array) -> str:
        """The statements that draw one copy, with the tag g."""
        sheet = self._sheet
        is_solid = sheet.dimension == 3
        if "square_grain" in sheet:
            sizes = ", ".join([repr(2 * self.radius)] * sheet.dimension)
            box = "Box" if is_solid else "Rectangle"
            return f"{box}(g) = {{{listed(centre - self.radius)}, {sizes}}};"
        if not is_solid:
            return f"Disk(g) = {{{listed(centre)}, {self.radius}}};"
        turn = f"Rotate{{{{1, 2, 3}}, {{{listed(centre)}}}, {sheet.number(0, 3)}}}{{Volume{{g}};}}"
        return f"Sphere(g) = {{{listed(centre)}, {self.radius}}}; {turn}"
