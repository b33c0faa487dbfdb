"""Give a face a node where a corner of the same solid touches it, as that of a bore may."""

from typing import Any

import numpy as np

from golsfem.meshing.drawing import model_extent

_TOLERANCE = 1e-8  # of the model's extent
_BOX_MARGIN = 1e-6  # likewise


def embed_touching_corners(model: Any) -> None:
    """Without that node, the wall of no thickness there would get a cell of no volume."""
    extent = model_extent(model)
    tags = np.array([tag for _, tag in model.getEntities(0)], dtype=int)
    corners = np.reshape([model.getValue(0, tag, []) for tag in tags], (-1, 3))
    for _, face in model.getEntities(2):
        low, high = np.reshape(model.getBoundingBox(2, face), (2, 3))
        reach = (high - low) / 2 + _BOX_MARGIN * extent
        is_near = (np.abs(corners - (low + high) / 2) <= reach).all(axis=1)
        rim = model.getAdjacencies(2, face)[1]
        own = [tag for curve in rim for tag in model.getAdjacencies(1, curve)[1]]
        for row in np.flatnonzero(is_near & ~np.isin(tags, own)):
            nearest, parameters = model.getClosestPoint(2, face, corners[row])
            is_on = np.linalg.norm(nearest - corners[row]) <= _TOLERANCE * extent
            if is_on and model.isInside(2, face, parameters, True):
                model.mesh.embed(0, [tags[row]], 2, face)
