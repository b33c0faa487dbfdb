"""Interpolate the drawn curves and surfaces over a classified mesh, and measure what is missed."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.blending import (
    Displacements,
    blend,
    displacement_basis,
    inner_nodes,
    interpolate,
    touched,
)
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, Simplices, rows_in
from golsfem.meshing.drawing import Drawing

_SAFETY = 1.5  # the largest distance may lie between the samples
_UNEVEN = 1.3  # a parameter whose speed varies by more along an edge would strain the cell
_SPEED_PROBES = 8  # stretches of an edge, whose lengths show how that speed varies
_BISECTIONS = 50  # these find a parameter almost to the 53 bits of a double


class Fit(NamedTuple):
    """The `element_maps` of the curved `cells` (C,) of a classified mesh.

    The `displacements` are those that the drawing prescribes: of the edges on curves, and in 3D
    then those of the other edges on surfaces, and of the faces.
    """

    classified: ClassifiedMesh
    cells: Integers
    element_maps: ElementMaps
    displacements: list[Displacements]


def free_displacements(classified: ClassifiedMesh, degree: int) -> list[Displacements]:
    """The bends of a mesh's edges and the offsets of its nodes, written in this `degree`."""
    bends = classified.bends
    return [bends._replace(factors=bends.factors.repeat(degree - 1, axis=1)), classified.offsets]


def blended_maps(
    classified: ClassifiedMesh, degree: int, displacements: list[Displacements], cells: Integers
) -> ElementMaps:
    """The maps of the `cells` (C,), from the drawn `displacements` and the mesh's free ones."""
    d = classified.drawing.dimension
    nodes = classified.cells[cells]
    in_cells, gaps = blend(degree, nodes, [*displacements, *free_displacements(classified, degree)])
    return ElementMaps(degree, classified.reference[nodes, :d], in_cells[..., :d], gaps)


def fit_element_maps(
    classified: ClassifiedMesh, degree: int, earlier: Fit | None = None, *, measure: bool = True
) -> Fit:
    """Element maps of `degree`. Their gaps are zero unless `measure` is set.

    An `earlier` fit of that degree, from before some edges were split, saves most of the work.
    """
    prescribed = [classified.curved(1)]
    if classified.drawing.dimension == 3:
        prescribed += [classified.surface_edges, classified.curved(2)]
    displacements: list[Displacements] = []
    for index, simplices in enumerate(prescribed):
        parts = []
        if earlier:
            rows = rows_in(simplices.nodes, earlier.displacements[index].nodes)
            parts.append(earlier.displacements[index].take(rows[rows >= 0]))
            simplices = simplices.take(np.flatnonzero(rows < 0))
        if parts and not len(simplices.nodes):
            pass
        elif index:
            parts.append(_on_surfaces(classified, simplices, degree, displacements, measure))
        else:
            parts.append(_on_curves(classified, simplices, degree, measure))
        displacements.append(Displacements.join(parts))
    cells = touched(classified.cells, [*displacements, *free_displacements(classified, degree)])
    element_maps = blended_maps(classified, degree, displacements, cells)
    return Fit(classified, cells, element_maps, displacements)


def _on_curves(
    classified: ClassifiedMesh, lines: Simplices, degree: int, measure: bool
) -> Displacements:
    """The displacements that take the edges `lines` to their curves."""
    drawing = classified.drawing
    ends = classified.points[lines.nodes]
    nodes = inner_nodes(2, degree)
    points = drawing.values(lines.tags, curve_parameters(classified, lines, ends, nodes))
    factors = interpolate(degree, nodes, points - ends[:, :1] - nodes @ (ends - ends[:, :1]))
    gaps: Floats = np.zeros(len(ends))
    if measure:
        samples = inner_nodes(2, 4 * degree)
        points = samples @ ends + displacement_basis(degree, samples) @ factors
        gaps = _gaps(
            drawing, lines.tags, points, curve_parameters(classified, lines, ends, samples)
        )
    return Displacements(lines.nodes, factors, gaps)


def curve_parameters(
    classified: ClassifiedMesh, lines: Simplices, ends: Floats, coordinates: Floats
) -> Floats:
    """The curves' parameters (n, q, 1) for the points at `coordinates` (q, 2) of their chords.

    A curve's own parameter is the smoothest, and makes a spline a polynomial. But where its speed
    varies much it would strain the cell, or fold it; there the points move normal to the chord.
    They also do on a periodic side whose image may have other parameters.
    """
    drawing = classified.drawing
    parameters = (lines.parameters @ coordinates.T)[..., None]
    probes = (lines.parameters @ bernstein.indices(2, _SPEED_PROBES).T / _SPEED_PROBES)[..., None]
    speeds = np.linalg.norm(np.diff(drawing.values(lines.tags, probes), axis=1), axis=2)
    is_uneven = speeds.max(axis=1) > _UNEVEN * speeds.min(axis=1)
    rows = np.flatnonzero(is_uneven | np.isin(lines.tags, classified.sides.uneven_curves))
    if len(rows):
        starts = ends[rows, :1]
        chords = ends[rows, 1:] - ends[rows, :1]
        wanted = coordinates[:, 1] * (chords**2).sum(axis=2)
        step = np.diff(lines.parameters[rows])[..., None] / 2
        found = np.zeros_like(parameters[rows]) + lines.parameters[rows, :1, None] + step
        for _ in range(_BISECTIONS):
            reached = ((drawing.values(lines.tags[rows], found) - starts) * chords).sum(axis=2)
            step = step / 2
            found += step * np.sign(wanted - reached)[..., None]
        parameters[rows] = found
    return parameters


def _on_surfaces(
    classified: ClassifiedMesh,
    simplices: Simplices,
    degree: int,
    known: list[Displacements],
    measure: bool,
) -> Displacements:
    """The displacements that take edges or faces to the nearest points of their surfaces.

    They add to the `known` displacements of a face's edges.
    """
    drawing = classified.drawing
    tags = simplices.tags
    corners = simplices.nodes.shape[1]
    vertices = classified.points[simplices.nodes]
    nodes = inner_nodes(corners, degree)
    rims = blend(degree, simplices.nodes, known)[0]
    parameters = drawing.corner_parameters(tags, vertices)

    def blended(coordinates: Floats) -> Floats:
        return coordinates @ vertices + bernstein.basis(degree, coordinates.T).T @ rims

    points = blended(nodes)
    guesses = nodes @ parameters
    targets = drawing.values(tags, guesses)
    rows = np.flatnonzero(~np.isin(tags, classified.by_parameters) | (corners > 2))
    targets[rows] = drawing.nearest(tags[rows], points[rows], guesses[rows])[0]
    factors = interpolate(degree, nodes, targets - points)
    gaps: Floats = np.zeros(len(tags))
    if measure:
        samples = inner_nodes(corners, max(2 * degree, degree + 2 * (corners - 1)))
        points = blended(samples) + displacement_basis(degree, samples) @ factors
        gaps = _gaps(drawing, tags, points, samples @ parameters)
    return Displacements(simplices.nodes, factors, gaps)


def _gaps(drawing: Drawing, tags: Integers, points: Floats, guesses: Floats) -> Floats:
    """How far (n,) each simplex may be from its entity, judged by its `points` (n, q, 3)."""
    nearest = drawing.nearest(tags, points, guesses)[0]
    return _SAFETY * np.linalg.norm(nearest - points, axis=2).max(axis=1)
