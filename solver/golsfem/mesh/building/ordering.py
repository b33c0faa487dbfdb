"""Order the corners of an initial mesh so that bisection conforms and terminates."""

import numpy as np

from golsfem.arrays import Floats, Integers

# Squared lengths this close go by node number, so that rounding and scale do not pick the edge.
_TIE_TOLERANCE = 1e-6
# Nearly the diagonal, but irrational, so that the nodes of a grid do not tie.
_SWEEP_DIRECTION = 1 + 0.01 * np.sqrt([2.0, 3.0, 5.0])


def order_corners(points: Floats, corners: Integers, glue: Integers | None = None) -> Integers:
    """Reorder `corners` (d + 1, M) for Maubach's rule with the tag d.

    Triangles may start with any edge, and take the longest. In more dimensions, neighbours must
    bisect their common facet alike, which holds if all cells follow one order of the nodes. So
    must twin facets, and therefore the copies of a node, by their `glue` (N,), rank as the first.
    """
    if points.shape[1] > 2:
        ranks = _node_ranks(points if glue is None else points[np.searchsorted(glue, glue)])
        return np.take_along_axis(corners, np.argsort(ranks[corners], axis=0), axis=0)
    corners = np.sort(corners, axis=0)
    opposite = points[np.roll(corners, 1, axis=0)] - points[np.roll(corners, -1, axis=0)]
    lengths = (opposite**2).sum(axis=-1)
    apex = (lengths >= (1 - _TIE_TOLERANCE) * lengths.max(axis=0)).argmax(axis=0)
    apex_in_the_middle = (apex + np.array([[-1], [0], [1]])) % 3
    return np.take_along_axis(corners, apex_in_the_middle, axis=0)


def _node_ranks(points: Floats) -> Integers:
    """Nodes in the order of a sweep along a nearly diagonal direction.

    This is a colouring in the sense of Diening, Gehring and Storn (arXiv 2306.02674). A cell's
    first edge is then its longest along the sweep, and a grid of Kuhn's cubes keeps its shape.
    """
    heights = (points - points.min(axis=0)) @ _SWEEP_DIRECTION
    return np.argsort(np.argsort(heights, kind="stable"))
