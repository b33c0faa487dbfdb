"""The maps of curved cells, as leaves of formulas."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.expressions.tree import Expression, Family, coordinate, member
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import LEAST_DETERMINANT, determinant_coefficients

# A derivative is a sum that may cancel, so it has this absolute error besides its relative one.
_DERIVATIVE_NOISE = 4 * EPSILON


def _map_numbers(sites: Floats) -> Integers:
    """The numbers (...) of the element maps, which are the last row of `sites` (d + 1, ...)."""
    return np.rint(sites[-1]).astype(np.intp)


def _in_columns(sites: Floats) -> Floats:
    return sites if sites.ndim == 3 else sites.reshape(len(sites), 1, -1)


@dataclass(frozen=True)
class _MapFamily:
    element_maps: ElementMaps

    @property
    def dimension(self) -> int:
        """The dimension d of the space."""
        return self.element_maps.dimension

    @property
    def cell_degree(self) -> float:
        """The maps count as no polynomials."""
        return inf


@dataclass(frozen=True)
class Derivatives(_MapFamily):
    """All derivatives of the map F of one `order`.

    Member i d + j is the derivative by x_j of member i of the order below.
    """

    order: int = 0

    @property
    def is_slope(self) -> bool:
        """All but the positions are."""
        return self.order > 0

    def least_determinants(self, corners: Floats) -> Floats:
        """Positive lower bounds (n,) of det J on cells (d + 1, k, n), for the family of J."""
        d = self.dimension
        jacobians = self.hull(corners).reshape(d, d, -1, corners.shape[-1]).swapaxes(2, 3)
        return np.maximum(determinant_coefficients(jacobians).min(axis=1), LEAST_DETERMINANT)

    def _of_identity(self, sites: Floats) -> Floats | float:
        if self.order == 1:
            return np.eye(self.dimension).reshape(-1, 1, 1)
        return 0.0 if self.order else sites[: self.dimension]

    def at(self, sites: Floats) -> Floats:
        """Values (members, ...) at `sites` (d + 1, ...)."""
        columns = _in_columns(sites)
        values = self.element_maps.derivatives(self.order, columns) + self._of_identity(columns)
        return values.reshape(-1, *sites.shape[1:])

    def hull(self, corners: Floats) -> Floats:
        """The Bernstein coefficients (members, h, n) on simplices (d + 1, k, n)."""
        count = corners.shape[1]
        degree = max(self.element_maps.degree - self.order, 1)
        barycentric = bernstein.indices(count, degree) / degree
        lattice = corners[:, :1] + barycentric @ (corners - corners[:, :1])
        displacements = self.element_maps.derivatives(self.order, lattice)
        coefficients = bernstein.from_lattice(count, degree) @ displacements
        coefficients += self._of_identity(lattice)
        return coefficients

    def noise(self, sites: Floats, blur: float, with_gaps: bool) -> Floats:
        """A bound (members, ...) of the error of the values at `sites` (d + 1, ...)."""
        gaps = np.append(self.element_maps.gaps, 0)[_map_numbers(sites)] * with_gaps
        return EPSILON * np.abs(self.at(sites)) + (_DERIVATIVE_NOISE if self.order else gaps + blur)

    def derivative(self) -> Family:
        """The derivatives of the next order."""
        return Derivatives(self.element_maps, self.order + 1)


def true_coordinates(maps: Derivatives | None, dimension: int) -> list[Expression]:
    """The formulas for the true position, on cells that these `maps` bend or on straight ones."""
    return [member(maps, axis) if maps else coordinate(axis) for axis in range(dimension)]


@dataclass(frozen=True)
class Normals(_MapFamily):
    """The unit normals of each element map's straight simplex.

    Member i d + j is entry j of the normal of facet i.
    """

    is_slope = True

    @cached_property
    def _table(self) -> Floats:
        gradients = self.element_maps.gradients
        normals = gradients / np.linalg.norm(gradients, axis=2, keepdims=True)
        return normals.reshape(len(gradients), -1).T

    def at(self, sites: Floats) -> Floats:
        """Values (members, ...) at `sites` (d + 1, ...)."""
        return self._table[:, _map_numbers(sites)]

    def hull(self, corners: Floats) -> Floats:
        """The one value (members, 1, n) on each of the simplices (d + 1, k, n)."""
        return self.at(corners[:, :1])

    def noise(self, sites: Floats, blur: float, with_gaps: bool) -> Floats:
        """A bound (members, ...) of the rounding of the values at `sites` (d + 1, ...)."""
        return EPSILON * np.abs(self.at(sites))

    def derivative(self) -> None:
        """None, since the normals are constant on each cell."""
