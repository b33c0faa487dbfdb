"""Split the cells that look so wide from a pole that its data would be under-resolved."""

import numpy as np

from golsfem.arrays import Floats, number_columns
from golsfem.mesh.pieces import longest_edges
from golsfem.mesh.refinement.splits import Cuts, EdgeSplits
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.singular.functions import REACH, polar_sizes

# The margin is for the estimate of a width.
_WIDEST = 0.8 * REACH
# Each round halves the widest cells' longest edges. What stays wide is charged for by the bound.
_MAX_ROUNDS = 8


def narrowing(mesh: Mesh, poles: Floats) -> list[Cuts]:
    """The splits, in turn, after which no cell looks wide from any of the `poles` (n, d)."""
    steps: list[Cuts] = []
    for _ in range(_MAX_ROUNDS):
        all_vertices = mesh.cell_vertices()
        edges = []
        for pole in poles:
            wide = np.flatnonzero(polar_sizes(pole, all_vertices) > _WIDEST)
            vertices = mesh.cell_vertices(wide)
            is_far = (vertices != pole[:, None, None]).any(axis=0)
            edges.append(mesh.corners[longest_edges(vertices, is_far[:, None] & is_far), wide])
        ends = np.sort(np.hstack(edges), axis=0)
        if not ends.size:
            break
        ends = ends[:, number_columns(ends)[1]]
        steps.append(EdgeSplits(ends, np.full(ends.shape[1], 0.5)))
        mesh = steps[-1].of(mesh)
    return steps
