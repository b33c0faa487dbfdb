"""The form in which solutions are exchanged with other solvers."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Potential:
    """A continuous piecewise polynomial of any degree, by its values at Lagrange nodes.

    Without `points` and `cells`, its mesh is the problem's own. Otherwise that is any conforming
    refinement of it.

    Args:
        values: The values (N,).
        points: Their places (N, d).
        cells: The points (M, n) of each cell: its d + 1 corners, and then the others in any order.
        flux: At the lowest order there may be the outward flux (M, d + 1) through the facet
            opposite each corner of each cell, or vectors (N, d) at the nodes.
    """

    values: ArrayLike
    points: ArrayLike | None = None
    cells: ArrayLike | None = None
    flux: ArrayLike | None = None
