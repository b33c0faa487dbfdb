"""Interpolate the drawn curves and surfaces over a scaffold, and measure what is missed."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.files.fitting.drawing import Drawing
from golsfem.files.fitting.scaffold import Scaffold, Simplices
from golsfem.mesh import bernstein
from golsfem.mesh.blending import (
    Bulges,
    blend,
    bulge_basis,
    inner_nodes,
    interpolate,
    locate,
    touched,
)
from golsfem.mesh.charts import Charts

_SAFETY = 1.25  # for the largest distance between the samples
_UNEVEN = 1.3


class Fit(NamedTuple):
    """The `charts` of some `cells` of a scaffold, and the `bulges` of its edges and faces."""

    scaffold: Scaffold
    cells: Integers
    charts: Charts
    bulges: list[Bulges]


def fit_charts(
    scaffold: Scaffold, degree: int, earlier: Fit | None = None, *, measure: bool = True
) -> Fit:
    """Charts of `degree`. Their gaps are zero unless they are to be `measure`d.

    An `earlier` fit of that degree, from before some edges were split, saves most of the work.
    """
    d = scaffold.drawing.dimension
    bulges = [_on_curves(scaffold, degree, measure)]
    on_surfaces = (scaffold.surface_edges, scaffold.curved(2)) if d == 3 else ()
    for index, simplices in enumerate(on_surfaces, 1):
        kept = []
        if earlier:
            rows = locate(simplices.nodes, earlier.bulges[index].nodes)[0][1]
            kept = [earlier.bulges[index].take(rows[rows >= 0])]
            simplices = simplices.take(np.flatnonzero(rows < 0))
        fresh = _on_surfaces(scaffold, simplices, degree, bulges, measure)
        bulges.append(Bulges.join([*kept, fresh]))
    cells = touched(scaffold.cells, bulges)
    displacements, gaps = blend(degree, scaffold.cells[cells], bulges)
    vertices = scaffold.points[scaffold.cells[cells], :d]
    return Fit(scaffold, cells, Charts(degree, vertices, displacements[..., :d], gaps), bulges)


def _on_curves(scaffold: Scaffold, degree: int, measure: bool) -> Bulges:
    drawing, lines = scaffold.drawing, scaffold.curved(1)
    ends, nodes = scaffold.points[lines.nodes], inner_nodes(2, degree)
    points = drawing.values(lines.tags, _spread(drawing, lines, ends, nodes))
    factors = interpolate(degree, nodes, points - ends[:, :1] - nodes @ (ends - ends[:, :1]))
    gaps: Floats = np.zeros(len(ends))
    if measure:
        samples = inner_nodes(2, 4 * degree)
        points = samples @ ends + bulge_basis(degree, samples) @ factors
        gaps = _gaps(drawing, lines.tags, points, _spread(drawing, lines, ends, samples))
    return Bulges(lines.nodes, factors, gaps)


def _spread(drawing: Drawing, lines: Simplices, ends: Floats, coordinates: Floats) -> Floats:
    """The curves' parameters (n, q, 1) for the points at `coordinates` (q, 2) of their chords.

    A curve's own parameter is the smoothest, and makes a spline a polynomial. But where its speed
    varies much it would strain the cell, or fold it; there the points move normal to the chord.
    """
    parameters = (lines.parameters @ coordinates.T)[..., None]
    probes = (lines.parameters @ bernstein.indices(2, 8).T / 8)[..., None]
    speeds = np.linalg.norm(np.diff(drawing.values(lines.tags, probes), axis=1), axis=2)
    rows = np.flatnonzero(speeds.max(axis=1) > _UNEVEN * speeds.min(axis=1))
    if len(rows):
        starts, chords = ends[rows, :1], ends[rows, 1:] - ends[rows, :1]
        wanted = coordinates[:, 1] * (chords**2).sum(axis=2)
        step = np.diff(lines.parameters[rows])[..., None] / 2
        found = np.zeros_like(parameters[rows]) + lines.parameters[rows, :1, None] + step
        for _ in range(50):
            reached = ((drawing.values(lines.tags[rows], found) - starts) * chords).sum(axis=2)
            step = step / 2
            found += step * np.sign(wanted - reached)[..., None]
        parameters[rows] = found
    return parameters


def _on_surfaces(
    scaffold: Scaffold, simplices: Simplices, degree: int, known: list[Bulges], measure: bool
) -> Bulges:
    """What takes each edge or face, with the `known` bulges of its edges, to the nearest points."""
    drawing, tags, corners = scaffold.drawing, simplices.tags, simplices.nodes.shape[1]
    vertices, nodes = scaffold.points[simplices.nodes], inner_nodes(corners, degree)
    rims = blend(degree, simplices.nodes, known)[0]
    centres = drawing.search(2, tags, vertices.mean(axis=1, keepdims=True))

    def blended(coordinates: Floats) -> Floats:
        return coordinates @ vertices + bernstein.basis(degree, coordinates.T).T @ rims

    points = blended(nodes)
    nearest = drawing.nearest(tags, points, centres.repeat(len(nodes), axis=1))[0]
    factors = interpolate(degree, nodes, nearest - points)
    gaps: Floats = np.zeros(len(tags))
    if measure:
        samples = inner_nodes(2, 2 * degree) if corners == 2 else inner_nodes(3, degree + 4)
        points = blended(samples) + bulge_basis(degree, samples) @ factors
        gaps = _gaps(drawing, tags, points, centres.repeat(len(samples), axis=1))
    return Bulges(simplices.nodes, factors, gaps)


def _gaps(drawing: Drawing, tags: Integers, points: Floats, guesses: Floats) -> Floats:
    nearest = drawing.nearest(tags, points, guesses)[0]
    return _SAFETY * np.linalg.norm(nearest - points, axis=2).max(axis=1)
