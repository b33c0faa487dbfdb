"""A section drawn from points, curves and loops in either kernel, and extruded for a solid."""

from dataclasses import dataclass, field
from itertools import count

from benchmarks.front_door.features import Draw
from benchmarks.front_door.formulas import Array
from benchmarks.front_door.layout import keeps_cuts
from benchmarks.front_door.placement import Placement, listed
from benchmarks.front_door.section import Cell, Edge, Section, Side

# Each kernel lists the results of an extrusion in an order of its own, so they are looked up.
_FIND_EXTRUDED = """\
faces() = Surface{{:}};
faces() -= {{{surfaces}}};
For i In {{0 : #faces() - 1}}
  around() = Abs(Boundary{{ Surface{{faces(i)}}; }});
  For j In {{0 : #around() - 1}}
    wall~{{around(j)}} = faces(i);
  EndFor
EndFor
solids() = Volume{{:}};
For i In {{0 : #solids() - 1}}
  around() = Abs(Boundary{{ Volume{{solids(i)}}; }});
  For j In {{0 : #around() - 1}}
    solid~{{around(j)}} = solids(i);
  EndFor
EndFor"""


@dataclass
class Drawing:
    """Statements, and the entities of each face and region as expressions of the script.

    `hosts` has the entity in which each cell lies. `slit` is the face that bounds no entity, if
    there is one, and `embedding` has the statement that puts it into its host.
    """

    lines: list[str] = field(default_factory=list)
    faces: dict[str, list[str]] = field(default_factory=dict)
    regions: dict[str, list[str]] = field(default_factory=dict)
    hosts: dict[Cell, str] = field(default_factory=dict)
    slit: str = ""
    embedding: list[str] = field(default_factory=list)


def entity_kinds(draw: Draw) -> tuple[str, str]:
    """What a script calls the entities of a face, and those of a region."""
    return ("Curve", "Surface") if draw.dimension == 2 else ("Surface", "Volume")


def joined(tags: list[int] | list[str]) -> str:
    """Entities for a list of the script."""
    return ", ".join(map(str, tags))


def _key(point: Array) -> tuple[float, ...]:
    return tuple(round(coordinate, 9) for coordinate in point.tolist())


def loops(sides: list[Side]) -> list[list[Side]]:
    """The sides chained into loops with the cells on their left, the outer loop first."""

    def corner(side: Side, is_start: bool) -> tuple[float, ...]:
        return _key(side.edge.curve.points[0 if is_start == (side.sign < 0) else -1])

    by_start = {corner(side, True): side for side in sides}
    found = []
    while by_start:
        loop = [by_start.pop(max(by_start))]
        while corner(loop[-1], False) in by_start:
            loop.append(by_start.pop(corner(loop[-1], False)))
        found.append(loop)
    return found


class _Draughtsman:
    """Numbers the entities as it draws them. With `Coherence Mesh`, each layer has its own."""

    def __init__(self, section: Section) -> None:
        self.section = section
        self.draw = section.draw
        self.drawing = Drawing()
        self.points: dict[tuple[float, ...], int] = {}
        self.curves: dict[tuple[Edge, int], int] = {}
        self.surfaces: dict[int, list[Cell]] = {}
        self.numbers = {kind: list(range(1, 300)) for kind in ("point", "curve", "surface")}
        # OpenCASCADE gives the numbers after the highest so far to loops of its own.
        self.loop_numbers = count(10, 10)
        self.random = self.draw.stream("renumbered")
        if "renumbered" in self.draw:
            for numbers in self.numbers.values():
                self.random.shuffle(numbers)

    def _point(self, point: Array, piece: int) -> int:
        key = (*_key(point), piece)
        if key not in self.points:
            self.points[key] = self.numbers["point"].pop(0)
            self.drawing.lines.append(f"Point({self.points[key]}) = {{{listed(point)}, 0}};")
        return self.points[key]

    def curve(self, side: Side) -> int:
        """The curve's number, negative if it is drawn against the edge's direction."""
        piece = side.cell.layer if "coherence_mesh" in self.draw else 0
        if (side.edge, piece) not in self.curves:
            curve = side.edge.curve
            points = [self._point(point, piece) for point in curve.points]
            tag = self.numbers["curve"].pop(0)
            is_reversed = "renumbered" in self.draw and self.random.random() < 0.5
            if is_reversed and "coherence_mesh" not in self.draw:
                inner = points[1:-1] if curve.command == "Ellipse" else points[-2:0:-1]
                points = [points[-1], *inner, points[0]]
                tag = -tag
            self.drawing.lines.append(f"{curve.command}({abs(tag)}) = {{{joined(points)}}};")
            self.curves[side.edge, piece] = tag
        return self.curves[side.edge, piece]

    def surface(self, cells: list[Cell]) -> None:
        """Draw the cells as one surface."""
        sides = [
            own[0]
            for edge in self.section.edges
            if len(own := [side for side in edge.sides if side.cell in cells]) == 1
        ]
        tags = []
        for loop in loops(sides):
            curves = [-side.sign * self.curve(side) for side in loop]
            tags.append(next(self.loop_numbers))
            self.drawing.lines.append(f"Curve Loop({tags[-1]}) = {{{joined(curves)}}};")
        tag = self.numbers["surface"].pop(0)
        self.drawing.lines.append(f"Plane Surface({tag}) = {{{joined(tags)}}};")
        self.surfaces[tag] = cells

    def embed_slit(self) -> None:
        """Draw a face that lies within one surface."""
        for face in self.section.faces.values():
            for tag, cells in self.surfaces.items():
                if face.edges[0].right in cells and face.edges[0].left in cells:
                    slit = abs(self.curve(face.edges[0].sides[0]))
                    self.drawing.embedding.append(f"Curve{{{slit}}} In Surface{{{tag}}};")
                    self.drawing.slit = face.name

    def structure(self) -> list[str]:
        """Transfinite curves: all in a structured mesh, or else levels whose nodes must match."""
        random = self.draw.stream("structured")
        along = random.randint(4, 6) if self.draw.dimension == 2 else 3
        across = random.randint(3, 6) if self.draw.dimension == 2 else 3
        progression = random.choice([1, 1.3, 1.7, 0.6])
        if "refine_mesh" in self.draw:  # its new nodes on a curve must stay within the first layer
            along += 8 if "thin_layer" in self.draw else 1
            across = 3
            progression = 1
        levels = [abs(tag) for (edge, _), tag in self.curves.items() if edge.level is not None]
        if "structured" not in self.draw:
            is_delicate = "thin_layer" in self.draw and self.draw.among("refine_mesh", "compound")
            is_thin_solid = "thin_layer" in self.draw and "extruded" in self.draw
            if "coherence_mesh" in self.draw or is_delicate or is_thin_solid:
                return [f"Transfinite Curve{{{joined(levels)}}} = {along + 2};"]
            return []
        cuts = [tag for (edge, _), tag in self.curves.items() if edge.level is None]
        four_sided = [
            tag
            for tag, (cell,) in self.surfaces.items()
            if not (cell.lower.is_point or cell.upper.is_point)
        ]
        lines = [
            f"Transfinite Curve{{{joined(levels)}}} = {along};",
            f"Transfinite Curve{{{joined(cuts)}}} = {across} Using Progression {progression};",
            f"Transfinite Surface{{{joined(four_sided)}}};",
        ]
        return lines + [f"Recombine Surface{{{joined(four_sided)}}};"] * (random.random() < 0.75)

    def compounds(self) -> list[str]:
        """One compound for each region, and one for two curves of the top if they join smoothly."""
        lines = []
        for region in self.section.regions:
            tags = [tag for tag, cells in self.surfaces.items() if cells[0].region == region]
            if len(tags) > 1:
                lines.append(f"Compound Surface{{{joined(tags)}}};")
        top = self.section.faces.get("top")
        if top and len(top.edges) > 1 and self.section.levels[3].function:
            tags = [abs(self.curve(edge.sides[0])) for edge in top.edges[:2]]
            lines.append(f"Compound Curve{{{joined(tags)}}};")
        return lines


def drawn_from_curves(section: Section, placement: Placement) -> Drawing:
    """The drawing of any section, or of its extrusion, moved by the placement."""
    draw = section.draw
    draughtsman = _Draughtsman(section)
    drawing = draughtsman.drawing
    by_cell = [[cell] for cell in section.cells]
    for cells in by_cell if keeps_cuts(draw) else section.regions.values():
        draughtsman.surface(cells)
    draughtsman.embed_slit()
    is_solid = "extruded" in draw
    points = [line for line in drawing.lines if line.startswith("Point")]
    others = [line for line in drawing.lines if not line.startswith("Point")]
    # OpenCASCADE renumbers the curves of a surface that it moves, so there the points move first.
    if is_solid or "opencascade" in draw:
        drawing.lines = points + placement.commands("Point{:};") + others
    else:
        drawing.lines = points + others + placement.commands("Surface{:}; Curve{:};")
    drawing.lines += draughtsman.structure()
    if "compound" in draw:
        drawing.lines += draughtsman.compounds()
    if is_solid:
        surfaces = joined(list(draughtsman.surfaces))
        layers = " Layers{2};" if "structured" in draw else ""
        if any(line.startswith("Recombine") for line in drawing.lines):
            layers += " Recombine;"
        along = listed(placement.scale * section.depth * placement.rotation[:, 2])
        drawing.lines.append(f"Extrude {{{along}}} {{ Surface{{{surfaces}}};{layers} }}")
        drawing.lines.append(_FIND_EXTRUDED.format(surfaces=surfaces))
    for name, face in section.faces.items():
        sides = [(section.sides([edge]) or edge.sides)[0] for edge in face.edges]
        tags = [abs(draughtsman.curve(side)) for side in sides]
        drawing.faces[name] = [f"wall_{tag}" if is_solid else str(tag) for tag in tags]
    for tag, cells in draughtsman.surfaces.items():
        entity = f"solid_{tag}" if is_solid else str(tag)
        drawing.regions.setdefault(cells[0].region, []).append(entity)
        drawing.hosts |= dict.fromkeys(cells, entity)
    return drawing
