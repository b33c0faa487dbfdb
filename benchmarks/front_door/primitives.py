"""A body made of OpenCASCADE's primitives, fragmented, with groups picked by bounding boxes."""

from collections.abc import Iterable

import numpy as np

from benchmarks.front_door.curves import Arc, Curve
from benchmarks.front_door.drawing import Drawing, entity_kinds
from benchmarks.front_door.formulas import Array
from benchmarks.front_door.placement import listed
from benchmarks.front_door.section import INTERFACE_NAMES, Cell, Section

_MARGIN = 2e-3
_SHEET = 900


def _box(section: Section, curves: Iterable[Curve]) -> Array:
    """The corners (2, 3) of the box around what the curves generate."""
    points = np.vstack([curve.at(np.linspace(0, 1, 181)) for curve in curves])
    box = np.zeros((2, 3))
    box[:, :2] = points.min(axis=0), points.max(axis=0)
    if "extruded" in section.draw:
        box[1, 2] = section.depth
    elif "revolved" in section.draw:
        box[:, 0] = box[:, 2] = -box[1, 0], box[1, 0]
    return box


def _curves_of(cells: list[Cell]) -> list[Curve]:
    return [curve for cell in cells for curve in (cell.lower, cell.upper)]


def _round_shape(section: Section, level: int, tag: int) -> str:
    """The disc, cylinder or ball within a level."""
    arc = section.levels[level].curves[0].pieces[0]
    assert isinstance(arc, Arc)
    centre = listed([*arc.centre, 0])
    radii = arc.radii
    if "revolved" in section.draw:
        return f"Sphere({tag}) = {{{centre}, {listed(radii[0])}}};"
    if "extruded" in section.draw:
        return f"Cylinder({tag}) = {{{centre}, 0, 0, {section.depth}, {listed(radii[0])}}};"
    return f"Disk({tag}) = {{{centre}, {listed(np.unique(radii)[::-1])}}};"


def _block(section: Section, cells: list[Cell], tag: int) -> str:
    """The rectangle, box, cylinder or cone around the cells."""
    low, high = _box(section, _curves_of(cells))
    if "revolved" in section.draw:
        axis = listed([0, low[1], 0, 0, high[1] - low[1], 0])
        if "cone" not in section.draw:
            return f"Cylinder({tag}) = {{{axis}, {listed(high[0])}}};"
        radii = [cells[0].lower.points[-1, 0], cells[-1].upper.points[-1, 0]]
        return f"Cone({tag}) = {{{axis}, {listed(radii)}}};"
    name = "Box" if "extruded" in section.draw else "Rectangle"
    return f"{name}({tag}) = {{{listed(low)}, {listed((high - low)[: section.draw.dimension])}}};"


def _sheet(section: Section, curve: Curve) -> list[str]:
    """A flat slit: a segment, a disc or a rectangle."""
    (left, y), (right, _) = curve.points
    if section.draw.dimension == 2:
        ends = [f"Point({_SHEET + end}) = {{{listed(curve.points[end])}, 0}};" for end in (0, 1)]
        return [*ends, f"Line({_SHEET}) = {{{_SHEET}, {_SHEET + 1}}};"]
    if "revolved" in section.draw:
        shape = f"Disk({_SHEET}) = {{0, {listed(y)}, 0, {listed(right)}}};"
    else:
        # Copies need no solution on the section, so their sheet can end inside on all sides.
        inset = 0.25 * section.depth if "copies" in section.draw else 0
        numbers = [left, y + inset, 0, right - left, section.depth - 2 * inset]
        shape = f"Rectangle({_SHEET}) = {{{listed(numbers)}}};"
    return [
        shape,
        f"Rotate {{{{1, 0, 0}}, {{0, {listed(y)}, 0}}, Pi/2}} {{ Surface{{{_SHEET}}}; }}",
    ]


def _is_within(inner: Array, outer: Array) -> bool:
    return bool((inner[0] > outer[0] - _MARGIN).all() and (inner[1] < outer[1] + _MARGIN).all())


def _selection(name: str, kind: str, box: Array, others: list[Array]) -> list[str]:
    """Statements that list what lies in the box, but in none of the smaller ones within it."""

    def within(corners: Array) -> str:
        padded = np.round(corners + np.array([[-_MARGIN], [_MARGIN]]), 4)
        return f"{kind} In BoundingBox{{{listed(padded)}}};"

    smaller = [other for other in others if _is_within(other, box) and not _is_within(box, other)]
    return [f"{name}() = {within(box)}", *(f"{name}() -= {within(other)}" for other in smaller)]


def _shapes(section: Section) -> list[str]:
    draw = section.draw
    tags = list(range(1, 40))
    if "renumbered" in draw:
        draw.stream("renumbered").shuffle(tags)
    if draw.among("plate", "cone"):
        return [_block(section, cells, tags.pop(0)) for cells in section.regions.values()]
    hidden = {slot.interface for slot in section.slots if slot.is_merged}
    hidden |= {slot.end for slot in section.slots if slot.is_pointed}
    return [
        _block(section, section.cells, tags.pop(0))
        if level == 3 and "inclusion" in draw
        else _round_shape(section, level, tags.pop(0))
        for level in range(4)
        if level not in hidden
    ]


def drawn_from_primitives(section: Section) -> Drawing:
    """The drawing. A bore is filled, and left out by being in no physical group."""
    draw = section.draw
    facet, solid = entity_kinds(draw)
    drawing = Drawing(_shapes(section))
    operands = f"{solid}{{:}};"
    for slot in section.slots:
        if slot.is_slit:
            slit = section.faces[INTERFACE_NAMES[slot.index]].edges[0]
            drawing.lines += _sheet(section, slit.curve)
            operands += f" {facet}{{{_SHEET}}};"
            drawing.slit = INTERFACE_NAMES[slot.index]
    if len(drawing.lines) > 1:
        drawing.lines.append(f"BooleanFragments{{ {operands} Delete; }}{{}}")
    faces = {
        name: _box(section, (edge.curve for edge in face.edges))
        for name, face in section.faces.items()
    }
    for name, box in faces.items():
        caps = [box.copy(), box.copy()] if "extruded" in draw else []
        for cap, z in zip(caps, box[:, 2], strict=False):
            cap[:, 2] = z
        drawing.lines += _selection(name, facet, box, [*faces.values(), *caps])
        drawing.faces[name] = [f"{name}()"]
    regions = {name: _box(section, _curves_of(cells)) for name, cells in section.regions.items()}
    bore = [faces["bottom"]] if "bottom" in faces and draw.among("rings", "inclusion") else []
    for name, box in regions.items():
        drawing.lines += _selection(name, solid, box, [*regions.values(), *bore])
        drawing.regions[name] = [f"{name}()"]
        drawing.hosts |= dict.fromkeys(section.regions[name], f"{name}(0)")
    return drawing
