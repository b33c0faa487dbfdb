"""A datum with one value for each cell, as a leaf of formulas."""

from dataclasses import dataclass

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.expressions.tree import Expression, member


@dataclass(frozen=True)
class CellValues:
    """A family of `count` functions, each constant on every one of the user's M cells.

    The `table` (count, M) is kept as bytes, so that equal data are one formula. A site names its
    cell in the row after its `dimension` coordinates.
    """

    table: bytes
    count: int
    dimension: int
    cell_degree: float = 0

    is_slope = False

    def at(self, sites: Floats) -> Floats:
        """Values (count, ...) at the `sites` (more than d, ...)."""
        cells = np.rint(sites[self.dimension]).astype(np.intp)
        return np.frombuffer(self.table).reshape(self.count, -1)[:, cells]

    def hull(self, corners: Floats) -> Floats:
        """The one value (count, 1, n) on each of the simplices (more than d, k, n)."""
        return self.at(corners[:, :1])

    def noise(self, sites: Floats, blur: float, with_gaps: bool) -> Floats:
        """The rounding (count, ...) of the values, wherever in its cell each site is."""
        return EPSILON * np.abs(self.at(sites))

    def derivative(self) -> None:
        """None, since the derivatives vanish within each cell."""


def by_cell(values: Floats, dimension: int) -> list[Expression]:
    """The formulas for the k entries of `values` (M, k)."""
    family = CellValues(values.T.astype(float).tobytes(), values.shape[1], dimension)
    return [member(family, index) for index in range(family.count)]
