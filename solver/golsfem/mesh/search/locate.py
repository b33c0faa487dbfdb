"""Find the cell that holds a point."""

import numpy as np
from scipy.spatial import KDTree

from golsfem.arrays import EPSILON, Floats, Integers, dot
from golsfem.mesh.simplicial import Mesh

# How many pairs of a point and a cell are held at once.
_PAIRS = 2**18
# By default a barycentric coordinate may be this far below 0, so that rounding loses no point.
_TOLERANCE = 1e-9
# The search goes a little further than any cell reaches, so that it finds the corners too.
_REACH_FACTOR = 1.001
# Each round tries this many times the cells of the last.
_WIDENING = 6
_POSITION_NOISE = 4 * EPSILON


def barycentric(mesh: Mesh, cells: Integers, points: Floats) -> Floats:
    """Coordinates (d + 1, n) of `points` (d, n), each in its own cell of `cells` (n,)."""
    offsets = points - mesh.points[mesh.corners[0, cells]].T
    coordinates = np.einsum("idn,dn->in", mesh.gradients(cells), offsets)
    coordinates[0] += 1
    return coordinates


def locate(
    mesh: Mesh, points: Floats, tolerance: float = _TOLERANCE, other_than: Integers | None = None
) -> Integers:
    """A cell (n,) that holds each of `points` (d, n), or -1. `other_than` (n,) are passed over.

    Tries the cells with the nearest centres. Cells of like size are searched together, so that a
    point is given up as soon as the next centre is further away than such cells reach.
    """
    to_centres = mesh.spans.sum(axis=0) / len(mesh.corners)
    centres = mesh.points.take(mesh.corners[0], axis=0).T + to_centres
    from_centres = [to_centres, *(span - to_centres for span in mesh.spans)]
    reaches = np.sqrt(np.max([dot(offset, offset) for offset in from_centres], axis=0))
    reaches += _POSITION_NOISE * np.abs(mesh.points).max()
    del to_centres, from_centres
    classes = np.floor(np.log2(reaches) / 2)  # sizes within a factor of 4
    groups = [np.flatnonzero(classes == size) for size in np.unique(classes)]
    trees = [
        KDTree(centres[:, members].T, balanced_tree=False, compact_nodes=False)
        for members in groups
    ]
    limits = [_REACH_FACTOR * reaches[members].max() for members in groups]
    found = np.full(points.shape[1], -1)

    def search(group: int, asked: Integers, count: int) -> Integers:
        """Try the nearest `count` cells, and return the points that have more within reach."""
        members = groups[group]
        distances, nearest = trees[group].query(
            points[:, asked].T, range(1, count + 1), distance_upper_bound=limits[group]
        )
        # The last round took the first few, but may have broken ties the other way.
        is_new = distances >= distances[:, [max(count // _WIDENING - 1, 0)]]
        rows, columns = np.nonzero(is_new & (nearest < len(members)))
        cells = members[nearest[rows, columns]]
        is_in_reach = distances[rows, columns] <= _REACH_FACTOR * reaches[cells]
        cells = cells[is_in_reach]
        owners = asked[rows[is_in_reach]]
        inside = barycentric(mesh, cells, points[:, owners]).min(axis=0) >= -tolerance
        if other_than is not None:
            inside &= cells != other_than[owners]
        found[owners[inside]] = cells[inside]
        return asked[nearest[:, -1] < len(members)]

    # The sizes take turns, so that a point is found before it has exhausted those of other cells.
    waiting = [np.arange(len(found))] * len(groups)
    count = 1
    while any(map(len, waiting)):
        for group, asked in enumerate(waiting):
            asked = asked[found[asked] < 0]
            chunks = np.array_split(asked, len(asked) * count // _PAIRS + 1)
            waiting[group] = np.concatenate([search(group, chunk, count) for chunk in chunks])
        count *= _WIDENING
    return found
