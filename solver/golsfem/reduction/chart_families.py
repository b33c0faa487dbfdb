"""The maps of curved cells, as leaves of formulas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.expressions.tree import Family
from golsfem.mesh import bernstein
from golsfem.mesh.charts import Charts


def _in_columns(sites: Floats) -> Floats:
    return sites if sites.ndim == 3 else sites.reshape(len(sites), 1, -1)


@dataclass(frozen=True)
class _OfCharts:
    charts: Charts

    @property
    def dimension(self) -> int:
        """d."""
        return int(self.charts.vertices.shape[2])


@dataclass(frozen=True)
class Derivatives(_OfCharts):
    """All derivatives of the map F of one `order`. Member i d + j is member i below, by x_j."""

    order: int = 0

    def _of_identity(self, sites: Floats) -> Floats | float:
        if self.order == 1:
            return np.eye(len(sites) - 1).reshape(-1, 1, 1)
        return 0.0 if self.order else sites[:-1]

    def at(self, sites: Floats) -> Floats:
        """Values (members, ...) at `sites` (d + 1, ...)."""
        columns = _in_columns(sites)
        values = self.charts.derivatives(self.order, columns) + self._of_identity(columns)
        return values.reshape(-1, *sites.shape[1:])

    def hull(self, corners: Floats) -> Floats:
        """The Bernstein coefficients (members, h, n) on simplices (d + 1, k, n)."""
        count, degree = corners.shape[1], self.charts.degree
        lattice = corners[:, :1] + bernstein.indices(count, degree) / degree @ (
            corners - corners[:, :1]
        )
        coefficients = bernstein.from_lattice(count, degree) @ self.charts.derivatives(
            self.order, lattice
        )
        coefficients += self._of_identity(lattice)
        return coefficients

    def noise(self, sites: Floats, blur: float) -> Floats:
        """A position is off by the gap to the drawn shape. The strain of that is in the mesh's
        blur."""
        gaps = np.append(self.charts.gaps, 0)[np.rint(sites[-1]).astype(np.intp)]
        return EPSILON * np.abs(self.at(sites)) + (4 * EPSILON if self.order else gaps + blur)

    def derivative(self) -> Family:
        """The next order."""
        return Derivatives(self.charts, self.order + 1)


@dataclass(frozen=True)
class Normals(_OfCharts):
    """The unit normals of each chart's straight simplex. Member i d + j is entry j of facet i's."""

    @cached_property
    def _table(self) -> Floats:
        gradients = self.charts.gradients
        return (
            (gradients / np.linalg.norm(gradients, axis=2, keepdims=True))
            .reshape(len(gradients), -1)
            .T
        )

    def at(self, sites: Floats) -> Floats:
        """Values (members, ...) at `sites` (d + 1, ...)."""
        return self._table[:, np.rint(sites[-1]).astype(np.intp)]

    def hull(self, corners: Floats) -> Floats:
        """They are constant on each simplex."""
        return self.at(corners[:, :1])

    def noise(self, sites: Floats, blur: float) -> Floats:
        """Their rounding."""
        return EPSILON * np.abs(self.at(sites))

    def derivative(self) -> None:
        """It vanishes."""
