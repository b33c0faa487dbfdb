"""Split quadrilaterals into triangles."""

import numpy as np

from golsfem.arrays import Floats, Integers

# Diagonals that are this nearly as good tie, so that rounding does not pick one.
_TIE_TOLERANCE = 1e-6


def corner_areas(points: Floats, quadrilaterals: Integers) -> Floats:
    """The signed area (4, n) of the triangle at each corner, up to a factor for each row."""
    ring = points[quadrilaterals.T]
    turns = np.cross(ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring)
    return (turns * turns.sum(axis=0)).sum(axis=-1)


def split_quadrilaterals(points: Floats, quadrilaterals: Integers) -> Integers:
    """Cut each row of (n, 4) along the diagonal that makes the smaller triangle largest.

    `points` is (N, 3). Triangles 2 i and 2 i + 1 of the result (2 n, 3) come from row i.
    """
    areas = corner_areas(points, quadrilaterals)
    other = np.minimum(areas[0], areas[2]) > (1 + _TIE_TOLERANCE) * np.minimum(areas[1], areas[3])
    turned = np.where(other[:, None], np.roll(quadrilaterals, 1, axis=1), quadrilaterals)
    return turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
