"""List the entities of Gmsh's model, so that a user can name them by number or by position."""

from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.meshing.cad.part import Original
from golsfem.meshing.cad.signatures import Key
from golsfem.meshing.drawing import Drawing, is_drawn, is_meshed

_CURVE_SAMPLES = 33
_MOST_SAMPLED_ELEMENTS = 40
_INNER_SAMPLES = 4  # each asks Gmsh whether it is inside, which is slow


def catalogue(
    drawing: Drawing, regions: list[int], originals: dict[Key, Original] | None
) -> dict[str, Any]:
    """The `entities` in and around the `regions`, and `samples` of points on them.

    An entity is a row (dimension, number, kind, names, size, centre, pieces), whose size and centre
    may be None. A sample is a row (dimension, piece, x, y, z), and shows what the nodes do not. The
    `originals` are those of a CAD file; a script's entities are their own pieces.
    """
    model = drawing.model
    pieces = _closure(model, drawing.dimension, regions)
    if originals is None:
        rows = [
            [*key, model.getType(*key), [], *_measured(drawing, key), [key[1]]] for key in pieces
        ]
    else:
        rows = [[*key, *original] for key, original in originals.items()]
    points = {key: _samples(drawing, *key).tolist() for key in pieces}
    samples = [
        [*key, *point]
        for key in pieces
        for part in _with_rims(model, key)
        for point in points.get(part, ())
    ]
    return {"entities": rows, "samples": samples, "is_part": originals is not None}


def bare_catalogue(model: Any, regions: list[int]) -> dict[str, Any]:
    """A `catalogue` without sizes and samples, for a mesh that has left its geometry."""
    keys = _closure(model, model.getDimension(), regions)
    return {"entities": [[*key, model.getType(*key), [], None, None, [key[1]]] for key in keys]}


def _closure(model: Any, dimension: int, regions: list[int]) -> list[Key]:
    """The meshed entities that are `regions`, bound those, or are embedded in them, and so on."""
    found = dict.fromkeys((dimension, tag) for tag in regions)
    for kind in range(dimension, 0, -1):
        for key in [key for key in found if key[0] == kind]:
            found |= dict.fromkeys((kind - 1, int(tag)) for tag in model.getAdjacencies(*key)[1])
            found |= dict.fromkeys(model.mesh.getEmbedded(*key) if kind > 1 else ())
    lips = [key for key in model.getEntities() if key[0] < dimension and not is_drawn(model, *key)]
    return sorted(key for key in {*found, *lips} if is_meshed(model, *key))


def _with_rims(model: Any, key: Key) -> set[Key]:
    """An entity, and the surfaces and curves that bound it."""
    kind = key[0]
    rims = [(kind - 1, int(tag)) for tag in model.getAdjacencies(*key)[1]] if kind > 1 else []
    return {key}.union(*(_with_rims(model, rim) for rim in rims))


def _measured(drawing: Drawing, key: Key) -> tuple[float | None, list[float] | None]:
    """An entity's size and centre, if OpenCASCADE knows them and the mesh has not been moved."""
    occ = drawing.model.occ
    if key[0] and np.array_equal(drawing.placement, np.eye(4)) and key in occ.getEntities(key[0]):
        return abs(occ.getMass(*key)), list(occ.getCenterOfMass(*key))
    return None, None


def _samples(drawing: Drawing, kind: int, tag: int) -> Floats:
    """Points (n, 3) of an entity between its nodes."""
    model = drawing.model
    tags = np.array([tag])
    is_curved = kind < drawing.dimension and drawing.is_curved(kind, tags)[0]
    if kind == 1 and is_curved:
        low, high = model.getParametrizationBounds(1, drawing.original(1, tag))
        return drawing.values(tags, np.linspace(low, high, _CURVE_SAMPLES)[None])[0]
    if kind < 2:
        return np.zeros((0, 3))
    code = model.mesh.getElementTypes(kind, tag)[0]
    centres = model.mesh.getBarycenters(code, tag, False, True).reshape(-1, 3)
    if is_curved:
        *_, node_count, _, corner_count = model.mesh.getElementProperties(code)
        _, coordinates, _ = model.mesh.getNodesByElementType(code, tag, False)
        corners = coordinates.reshape(-1, node_count, 3)[:, :corner_count]
        corners = drawing.placed(corners[:: len(corners) // _MOST_SAMPLED_ELEMENTS + 1])
        owners = tags.repeat(len(corners))
        guesses = drawing.corner_parameters(owners, corners).mean(axis=1, keepdims=True)
        return drawing.values(owners, guesses)[:, 0]
    if len(model.mesh.getNodes(kind, tag)[0]) or (kind, tag) not in model.occ.getEntities(kind):
        return np.zeros((0, 3))
    # A small face or body has no inner node, and a cell's centre may lie outside a curved rim.
    inner = centres[:: len(centres) // _INNER_SAMPLES + 1]
    return drawing.placed(inner[[bool(model.isInside(kind, tag, point)) for point in inner]])
