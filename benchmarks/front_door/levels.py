"""The four levels that bound the layers of a section, in units of about its size.

A level runs to the right, or clockwise, so that the next one lies to its left.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import acos, hypot, radians

import numpy as np

from benchmarks.front_door import curves
from benchmarks.front_door.curves import Arc, Bezier, Curve
from benchmarks.front_door.features import CURVES, Draw
from benchmarks.front_door.formulas import ONE, ZERO, Array, Formula, Vector, X, Y, call, gradient
from benchmarks.front_door.layout import Slot, keeps_cuts


@dataclass(frozen=True)
class Level:
    """A curve for each column, and the unit normal to their left.

    `function` is a polynomial that vanishes on the level and grows to its left, if there is one.
    `has_polynomial_normal` is true of lines and circles.
    """

    curves: list[Curve]
    normal: Vector
    function: Formula | None = None
    has_polynomial_normal: bool = False


def _unit(vector: Vector) -> Vector:
    length = call("sqrt", call("square", vector[0]) + call("square", vector[1]))
    return tuple(component / length for component in vector)


def _straight(points: Array) -> Level:
    """The level through the points (columns + 1, 2), which is straight in its first column."""
    run, rise = (points[1] - points[0]).tolist()
    length = hypot(run, rise)
    normal = (ONE * (-rise / length), ONE * (run / length)) if length else (ZERO, ONE)
    function = normal[0] * (X - points[0, 0]) + normal[1] * (Y - points[0, 1])
    return Level([curves.line(*ends) for ends in pairwise(points)], normal, function, True)


def _conic(centre: Array, radii: Array, angles: list[float]) -> Level:
    function = call("square", X - centre[0]) / radii[0] ** 2
    function += call("square", Y - centre[1]) / radii[1] ** 2
    function = (function - 1) * (radii[1] / 2 if angles[0] > angles[1] else -radii[1] / 2)
    arcs = [curves.conic(Arc(centre, radii, *ends)) for ends in pairwise(angles)]
    is_circle = bool(radii[0] == radii[1])
    slopes = gradient(function, 2)
    return Level(arcs, slopes if is_circle else _unit(slopes), function, is_circle)


def _polynomial(piece: Bezier | Arc) -> tuple[Formula, float]:
    """y as a polynomial of x, and the last x, for a piece on which x is linear."""
    assert isinstance(piece, Bezier)
    nodes = np.linspace(0, 1, len(piece.controls))
    abscissae, heights = piece.at(nodes).T
    height = ZERO
    for coefficient in np.polyfit(abscissae - abscissae[0], heights, len(nodes) - 1):
        height = height * (X - abscissae[0]) + coefficient
    return height, abscissae[-1]


def _knotted(columns: list[Curve]) -> Level:
    """The graph of a piecewise polynomial."""
    graphs = [_polynomial(piece) for curve in columns for piece in curve.pieces]
    slope = gradient(graphs[-1][0], 1)[0]
    for height, stop in graphs[-2::-1]:
        slope = call("where", call("<", X, stop), gradient(height, 1)[0], slope)
    return Level(columns, _unit((-slope, ONE)))


def _plate_level(draw: Draw, kind: str, cuts: Array, height: float, is_smooth: bool) -> Level:
    """A graph over the `cuts`, within 0.2 of the height. With `is_smooth` it has no knots."""
    random = draw.stream(kind)
    width = cuts[-1] - cuts[0]
    if kind in ("arc", "ellipse"):
        side = random.choice([-1, 1])
        reach = round(width * (random.uniform(1.1, 1.5) + (kind == "arc") * width), 2)
        radii = np.array([reach, reach if kind == "arc" else 0.45])
        centre = np.array([cuts[0], height + side * (0.12 - radii[1])])
        return _conic(centre, radii, [side * acos((cut - cuts[0]) / reach) for cut in cuts])

    def controls(start: float, stop: float, shares: Array) -> Array:
        size = 0.18 * min(stop - start, 1)
        bumps = [0, *(round(random.uniform(-size, size), 2) for _ in shares[2:]), 0]
        return np.column_stack([start + (stop - start) * shares, height + np.array(bumps)])

    spans = list(pairwise(cuts))
    if kind == "polyline":
        shares = np.array([0, 0.3, 0.65, 1])
        return _knotted([curves.line(*controls(*span, shares)) for span in spans])
    if is_smooth or draw.happens("Bezier", 0.2):
        whole = Bezier(controls(cuts[0], cuts[-1], np.linspace(0, 1, 4)))
        parts = [curves.bezier(whole.part(*ends)) for ends in pairwise((cuts - cuts[0]) / width)]
        function = Y - _polynomial(whole)[0]
        return Level(parts, _unit(gradient(function, 2)), function)
    if "built_in" in draw and draw.happens("Catmull-Rom", 0.6):
        shares = np.linspace(0, 1, 4)
        return _knotted([curves.catmull_rom(controls(*span, shares)) for span in spans])
    greville = np.array([0, 1, 3, 5, 6]) / 6  # with these abscissae, x is linear in the parameter
    return _knotted([curves.b_spline(controls(*span, greville)) for span in spans])


def _heights(draw: Draw) -> list[float]:
    steps = [draw.number(f"thickness {layer}", 0.45, 0.7) for layer in range(3)]
    if "thin_layer" in draw:
        steps[1] = draw.number("thin", 0.01, 0.04) + (0 if draw.dimension == 2 else 0.08)
    return [round(sum(steps[:count]), 2) for count in range(4)]


def _plate(draw: Draw, slots: tuple[Slot, ...]) -> list[Level]:
    shares = [0, 0.31, 0.68, 1] if keeps_cuts(draw) or "slit" in draw else [0, 1]
    left = draw.number("bore", 0.1, 1) if "off_axis" in draw else 0
    cuts = left + draw.number("width", 1.2, 2) * np.array(shares)
    smooth: set[int | None] = set()
    if "manufactured" in draw:
        smooth = {slot.interface if slot.part == "wall" else slot.constant_level for slot in slots}
    # Both sides of a thin layer have one shape, and so has an interface that is not drawn.
    source = [0, 1, 1 if "thin_layer" in draw else 2, 3]
    smooth = {source[level] for level in smooth if level is not None}
    hidden = {slot.interface for slot in slots if slot.is_merged and not slot.is_slit}
    kinds: dict[int, str] = {}
    for kind in draw.among(*CURVES):
        free = list(set(source) - hidden - kinds.keys())
        free = [level for level in free if kind != "polyline" or level not in smooth]
        kinds[draw.stream(f"level of {kind}").choice(sorted(free))] = kind
    return [
        _plate_level(draw, kinds[level], cuts, height, level in smooth)
        if level in kinds
        else _straight(np.column_stack([cuts, np.full(len(cuts), height)]))
        for level, height in zip(source, _heights(draw), strict=True)
    ]


def _cone(draw: Draw, slots: tuple[Slot, ...]) -> list[Level]:
    heights = _heights(draw)
    apex = heights[-1] + (0 if slots[1].is_pointed else draw.number("apex", 0.5, 2))
    shares = np.array([0, 0.31, 0.68, 1] if keeps_cuts(draw) else [0, 1])
    base = draw.number("width", 0.9, 1.6)
    return [
        _straight(np.column_stack([base * (1 - y / apex) * shares, np.full(len(shares), y)]))
        for y in heights
    ]


def ring_centre(draw: Draw) -> Array:
    """The common centre of rings."""
    return np.array([3.6 if "off_axis" in draw else 0.0, 0.0])


def _rings(draw: Draw, slots: tuple[Slot, ...]) -> list[Level]:
    # Gmsh cannot find an ellipse from two points that mirror each other, so no arc is symmetric.
    if draw.touches_axis:
        degrees = [90, 50, -40, -90]
    elif "inclusion" in draw:
        degrees = [140, 50, -40, -130, -220]
    elif "primitives" not in draw and draw.happens("sector", 0.35):
        degrees = draw.stream("opening").choice([[90, 55, 25, 0], [250, 170, 80, 0]])
    else:
        degrees = [180, 90, 0, -90, -180]
    centre = ring_centre(draw)
    shape = np.array([draw.number("aspect", 1.15, 1.5) if "ellipse" in draw else 1.0, 1.0])
    bore = 0 if slots[0].is_pointed else draw.number("bore", 0.15, 0.4)
    radii = [round(bore + 0.8 * height, 3) for height in _heights(draw)]
    angles = [radians(angle) for angle in degrees]
    levels = [
        _conic(centre, radius * shape, angles)
        if radius
        else _straight(np.tile(centre, (len(angles), 1)))
        for radius in radii
    ]
    if "inclusion" in draw:
        half = [[0, 1], [1, 1], [1, -1], [0, -1]]
        whole = [[-1, 1], [1, 1], [1, -1], [-1, -1], [-1, 1]]
        corners = np.array(half if draw.touches_axis else whole)
        levels[3] = _straight(centre + radii[3] * shape * corners)
    return levels


def levels_of(draw: Draw, slots: tuple[Slot, ...]) -> list[Level]:
    """The levels of a plate, a cone, rings, or an inclusion: rings in a rectangle."""
    if "plate" in draw:
        return _plate(draw, slots)
    return _cone(draw, slots) if "cone" in draw else _rings(draw, slots)
