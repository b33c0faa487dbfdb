"""A body as a plane section of cells in layers and columns, with its named regions and faces.

The body is the section itself, or its extrusion along Z, or its revolution about the Y axis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np

from benchmarks.front_door.curves import Curve, line
from benchmarks.front_door.features import REGIONS, Draw
from benchmarks.front_door.formulas import ONE, Array, Formula, Vector, revolved
from benchmarks.front_door.layout import Slot, slots
from benchmarks.front_door.levels import Level, levels_of

MIDDLE = "middle"
END_NAMES = ("bottom", "top")
INTERFACE_NAMES = ("lower_seam", "upper_seam")


@dataclass(frozen=True, eq=False)
class Cell:
    """The image of the unit square under `(1 - t) lower(s) + t upper(s)`."""

    layer: int
    column: int
    region: str
    lower: Curve
    upper: Curve

    def at(self, along: float, across: float) -> Array:
        """The point (2,) with s = along and t = across."""
        parameter = np.array([along])
        return ((1 - across) * self.lower.at(parameter) + across * self.upper.at(parameter))[0]


@dataclass(frozen=True, eq=False)
class Edge:
    """A curve between two cells, or with a cell on one side. `level` is None across a layer."""

    curve: Curve
    right: Cell | None
    left: Cell | None
    level: int | None

    @property
    def sides(self) -> list["Side"]:
        """The edge as each of its cells has it."""
        return [Side(self, cell) for cell in (self.right, self.left) if cell]


class Side(NamedTuple):
    """An edge as part of a cell's boundary."""

    edge: Edge
    cell: Cell

    @property
    def sign(self) -> int:
        """1 if the normal to the edge's left points out of the cell, and otherwise -1."""
        return 1 if self.cell is self.edge.right else -1


@dataclass(frozen=True, eq=False)
class Face:
    """The edges of a physical group, and the unit normal to their left."""

    name: str
    edges: list[Edge]
    normal: Vector


def _straight_normal(edge: Edge) -> Vector:
    run, rise = (edge.curve.points[-1] - edge.curve.points[0]).tolist()
    return (ONE * (-rise / hypot(run, rise)), ONE * (run / hypot(run, rise)))


class Section:
    """The cells, edges and faces of a case. `depth` is the length of an extrusion."""

    def __init__(self, draw: Draw) -> None:
        self.draw = draw
        self.slots: tuple[Slot, ...] = slots(draw)
        self.levels: list[Level] = levels_of(draw, self.slots)
        self.depth = draw.number("depth", 0.5, 1.1)
        self.columns = len(self.levels[0].curves)
        outer = self.levels[2].curves
        self.is_closed = bool(np.allclose(outer[0].points[0], outer[-1].points[-1]))
        self.cells = [
            Cell(layer, column, self._region(layer, column), lower, upper)
            for layer in range(3)
            for column, (lower, upper) in enumerate(
                zip(self.levels[layer].curves, self.levels[layer + 1].curves, strict=True)
            )
        ]
        self.edges = self._edges()
        self.faces = {face.name: face for face in self._level_faces() + self._side_faces()}

    def _region(self, layer: int, column: int) -> str:
        if layer == 1:
            return "block" if "junction" in self.draw and column >= 2 else MIDDLE
        return MIDDLE if self.slots[layer // 2].is_merged else ("base", "cover")[layer // 2]

    def cell(self, layer: int, column: int) -> Cell | None:
        """The cell in that place, if there is one."""
        column = column % self.columns if self.is_closed else column
        is_inside = 0 <= layer < 3 and 0 <= column < self.columns
        return self.cells[layer * self.columns + column] if is_inside else None

    def _edges(self) -> list[Edge]:
        edges = [
            Edge(curve, self.cell(index - 1, column), self.cell(index, column), index)
            for index, level in enumerate(self.levels)
            for column, curve in enumerate(level.curves)
            if not curve.is_point
        ]
        for cell in self.cells:
            before = self.cell(cell.layer, cell.column - 1)
            edges.append(Edge(line(cell.lower.points[0], cell.upper.points[0]), cell, before, None))
            if not self.cell(cell.layer, cell.column + 1):
                last = line(cell.lower.points[-1], cell.upper.points[-1])
                edges.append(Edge(last, None, cell, None))
        return edges

    def edges_on(self, level: int) -> list[Edge]:
        """The edges of a level, by column."""
        return [edge for edge in self.edges if edge.level == level]

    def _level_faces(self) -> list[Face]:
        faces = []
        for slot in self.slots:
            end = self.edges_on(slot.end)
            if "inclusion" in self.draw and slot.index:
                faces += [
                    Face(f"rim_{number}", [edge], _straight_normal(edge))
                    for number, edge in enumerate(end[1:], 1)
                ]
                end = end[:1]
            if end:
                faces.append(Face(END_NAMES[slot.index], end, self.levels[slot.end].normal))
            seam = self.edges_on(slot.interface)
            if slot.is_slit:
                is_from_side = "revolved" in self.draw or self.draw.happens("slit from side", 0.3)
                seam = [seam[0 if is_from_side else 1]]
            if slot.is_slit or not slot.is_merged:
                normal = self.levels[slot.interface].normal
                faces.append(Face(INTERFACE_NAMES[slot.index], seam, normal))
        return faces

    def _side_faces(self) -> list[Face]:
        by_name: dict[str, list[Edge]] = {}
        for edge in self.edges:
            is_on_axis = self.draw.touches_axis and np.abs(edge.curve.points[:, 0]).max() < 1e-12
            if edge.level is None and len(edge.sides) == 1 and not is_on_axis:
                name = f"{edge.sides[0].cell.region}_{'left' if edge.right else 'right'}"
                by_name.setdefault(name, []).append(edge)
        return [Face(name, edges, _straight_normal(edges[0])) for name, edges in by_name.items()]

    def role(self, cell: Cell) -> str:
        """The cell's feature if its region is held, floats or is left out, and otherwise ""."""
        part = "" if cell.layer == 1 else self.slots[cell.layer // 2].part
        return part if part in REGIONS else ""

    @property
    def regions(self) -> dict[str, list[Cell]]:
        """The cells of each region."""
        names = dict.fromkeys(cell.region for cell in self.cells)
        return {name: [cell for cell in self.cells if cell.region == name] for name in names}

    @property
    def materials(self) -> dict[str, list[Cell]]:
        """The cells of each region that has an equation."""
        return {name: cells for name, cells in self.regions.items() if not self.role(cells[0])}

    def sides(self, edges: Iterable[Edge]) -> list[Side]:
        """The sides of the edges on which there is an equation."""
        return [side for edge in edges for side in edge.sides if not self.role(side.cell)]

    def in_space(self, formula: Formula) -> Formula:
        """A formula on the section as one on the body."""
        return revolved(formula) if "revolved" in self.draw else formula
