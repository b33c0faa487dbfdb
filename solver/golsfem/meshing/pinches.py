"""Find where a coarse mesh has flattened a bore or a pin, so that its two sides share an edge."""

from typing import Any

import numpy as np

from golsfem.arrays import number_columns
from golsfem.meshing.drawing import is_drawn

PINCHED = "the mesh flattens a bore or a pin, and has overlapping facets there"
# Gmsh's element types
_LINE = 1
_TRIANGLE = 2


def pinched_surfaces(model: Any) -> dict[int, float]:
    """For each surface with an edge that is on no curve but has over two faces, its length."""
    tags = [tag for _, tag in model.getEntities(2) if is_drawn(model, 2, tag)]
    lists = [model.mesh.getElementsByType(_TRIANGLE, tag)[1].reshape(-1, 3) for tag in tags]
    triangles = np.vstack([np.zeros((0, 3), np.uint64), *lists]).astype(np.int64)
    owners = np.repeat(tags, [3 * len(nodes) for nodes in lists])
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    on_curves = model.mesh.getElementsByType(_LINE)[1].reshape(-1, 2).astype(np.int64)
    numbers, _ = number_columns(np.sort(np.vstack([edges, on_curves]), axis=1).T)
    counts = np.bincount(numbers)
    counts[numbers[len(edges) :]] = 0
    found: dict[int, float] = {}
    for row in np.flatnonzero(counts[numbers[: len(edges)]] > 2):
        start, end = (model.mesh.getNode(node)[0] for node in edges[row])
        owner = int(owners[row])
        found[owner] = min(found.get(owner, np.inf), float(np.linalg.norm(end - start)))
    return found
