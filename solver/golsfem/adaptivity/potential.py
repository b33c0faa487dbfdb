"""The form in which solutions are exchanged with other solvers."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Potential:
    """A continuous piecewise polynomial: `values` (N,) at `points` (N, d), on `cells` (M, n).

    Each cell lists its d + 1 corners, and for a higher degree then its other Lagrange nodes, in any
    order. The mesh is the problem's own if left out, and otherwise any conforming refinement of it.
    At the lowest order there may be a `flux`: the outward flux (M, d + 1) through the facet
    opposite each node of each cell, or vectors (N, d) at the nodes.
    """

    values: ArrayLike
    points: ArrayLike | None = None
    cells: ArrayLike | None = None
    flux: ArrayLike | None = None
