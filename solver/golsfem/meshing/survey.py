"""Measure the drawn geometry, so that the mesh which is read, and its fit, can be held against it.

Nothing here asks which entities are curved, or where the nodes are on them. So a mistake in
either shows as a landmark that the fitted shape misses, or as a size that it does not have.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.meshing.drawing import (
    ANALYTIC_SURFACES,
    POLYLINE_SAMPLES,
    Drawing,
    has_undrawn_mesh,
    is_meshed,
)
from golsfem.meshing.merging import has_merged_nodes

# Multiples of the golden ratio spread evenly, and miss the simple fractions at which nodes lie.
_SHARES = np.arange(1, 9) * (np.sqrt(5) - 1) / 2 % 1
_LANDMARKS_ON_A_SURFACE = 3  # each takes one of Gmsh's slow searches
_LENGTH_TOLERANCE = 1e-4  # a length is known if a polygon with a quarter of the points agrees so
# OpenCASCADE integrates over a face with such a rim only to a hundredth.
_SPLINES = ("BSpline", "Bezier", "TrimmedCurve", "OffsetCurve")
_SIMILARITY_TOLERANCE = 1e-9  # a placement whose stretches agree so scales all areas alike


def survey(gmsh: Any, drawing: Drawing, regions: list[int]) -> dict[str, Any]:
    """The `landmarks` and the `sizes` of the curves and surfaces around and in the `regions`.

    A landmark is a row (dimension, entity, x, y, z) for a point on that entity. A size is a row
    (entity, length or area) for an entity that facets mesh, where Gmsh can tell it. The mesh
    `is_seamless` if the script has merged its nodes, and has opened no crack. A CAD model's curves
    may miss their own ends, by up to its `tolerance`.
    """
    model = drawing.model
    facet_kind = drawing.dimension - 1
    entities = {drawing.dimension: regions}
    for kind in range(facet_kind, 0, -1):
        entities[kind] = _rims(drawing, kind, entities[kind + 1])
    landmarks = [
        [kind, tag, *point]
        for kind in range(1, drawing.dimension)
        for tag in entities[kind]
        for point in (_on_curve if kind == 1 else _on_surface)(drawing, tag).tolist()
    ]
    lips = drawing.originals[facet_kind]
    measured = entities[facet_kind] + [lip for lip in lips if lips[lip] in entities[facet_kind]]
    is_merged = has_merged_nodes(model)
    sizes = {
        tag: _length(drawing, tag) if facet_kind == 1 else _area(gmsh, drawing, tag)
        for tag in ([] if is_merged else measured)  # merged ones would count twice
    }
    return {
        "landmarks": landmarks,
        "sizes": [[tag, size] for tag, size in sizes.items() if size],
        "tolerance": max(_mismatches(drawing, entities[1]), default=0.0),
        "is_seamless": is_merged and not has_undrawn_mesh(model),
    }


def _mismatches(drawing: Drawing, curves: list[int]) -> Iterator[float]:
    """How far each end of the `curves` lies from the point that stands for it."""
    model = drawing.model
    for tag in sorted({tag for _, tag in model.occ.getEntities(1)}.intersection(curves)):
        points = [model.getValue(0, end, []) for end in model.getAdjacencies(1, tag)[1]]
        ends = _along(drawing, tag, np.array([0.0, 1.0]))
        for point in drawing.placed(np.reshape(points, (-1, 3))):
            yield float(np.linalg.norm(ends - point, axis=1).min())


def _rims(drawing: Drawing, kind: int, owners: list[int]) -> list[int]:
    """The drawn entities of dimension `kind` that bound the `owners`, or are embedded in them."""
    model = drawing.model
    found: set[int] = set()
    for owner in owners:
        found.update(model.getAdjacencies(kind + 1, owner)[1].tolist())
        found.update(tag for own, tag in model.mesh.getEmbedded(kind + 1, owner) if own == kind)
    found -= {*drawing.undrawn[kind], *drawing.originals[kind]}
    return sorted(tag for tag in found if is_meshed(model, kind, tag))


def _along(drawing: Drawing, tag: int, shares: Floats) -> Floats:
    """The points (n, 3) at these `shares` of a curve's parameter range."""
    low, high = np.ravel(drawing.model.getParametrizationBounds(1, drawing.original(1, tag)))
    return drawing.values(np.array([tag]), (low + shares * (high - low))[None, :, None])[0]


def _on_curve(drawing: Drawing, tag: int) -> Floats:
    return _along(drawing, tag, _SHARES)


def _on_surface(drawing: Drawing, tag: int) -> Floats:
    """The surface's points (n, 3) that are nearest to the centres of a few of its faces."""
    model = drawing.model
    if model.getType(2, tag) == "Plane":  # its rim tells all
        return np.zeros((0, 3))
    code = model.mesh.getElementTypes(2, tag)[0]
    centres = model.mesh.getBarycenters(code, tag, False, True).reshape(-1, 3)
    centres = centres[(_SHARES[:_LANDMARKS_ON_A_SURFACE] * len(centres)).astype(int)]
    tags = np.array([tag])
    parameters = drawing.search(2, tags, drawing.placed(centres)[None])[0]
    # On a narrow strip, the nearest point may lie beyond the rim.
    is_inside = [bool(model.isInside(2, tag, pair, True)) for pair in parameters]
    return drawing.values(tags, parameters[is_inside][None])[0]


def _length(drawing: Drawing, tag: int) -> float:
    """The length of a curve, or zero if inscribed polygons do not settle it."""
    points = _along(drawing, tag, np.linspace(0, 1, POLYLINE_SAMPLES + 1))
    fine = _polygon_length(points)
    coarse = _polygon_length(points[::4])
    return fine if fine - coarse < _LENGTH_TOLERANCE * fine else 0.0


def _polygon_length(points: Floats) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _area(gmsh: Any, drawing: Drawing, tag: int) -> float:
    """A surface's area, or zero if OpenCASCADE cannot integrate it well or it is distorted."""
    original = drawing.original(2, tag)
    stretches = np.linalg.svd(drawing.placement[:3, :3], compute_uv=False)
    rim = drawing.model.getAdjacencies(2, original)[1]
    if (
        drawing.model.getType(2, original) not in ANALYTIC_SURFACES
        or any(drawing.model.getType(1, curve) in _SPLINES for curve in rim)
        or (2, original) not in gmsh.model.occ.getEntities(2)
        or np.ptp(stretches) > _SIMILARITY_TOLERANCE * stretches[0]
    ):
        return 0.0
    return float(gmsh.model.occ.getMass(2, original) * stretches[0] ** 2)
