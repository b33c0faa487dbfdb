"""The sum of the fins' solid angles, as a function that can be taken off a whole solid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, number_columns
from golsfem.elements.bases import lattice
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.tree import Expression, enveloped, member
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.pieces import diameters
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.curved.map_families import Derivatives
from golsfem.reduction.singular.edges.fins import Fin, Seat
from golsfem.reduction.singular.edges.integration import integral_along_edges
from golsfem.reduction.singular.functions import inner, polar_envelope

# A simplex's distance from a fin is measured at a lattice of this degree, by its number of corners.
# No point of it is further from the lattice than its diameter times this over the degree.
_LATTICE_DEGREE = {3: 12, 4: 8}
_COVERING = 0.62
# A simplex whose centre is so many diameters from a fin needs no closer look.
_FAR = 3


class SolidAngles:
    """S, which is harmonic for the `diffusion` (3, 3), and has no source.

    `seats` (B, fins) tells where each boundary facet lies, and the `ends` (n, 3) are those of the
    edges. The faces may be `off` their planes by so much.
    """

    strength = 0.0

    def __init__(
        self, fins: Sequence[Fin], diffusion: Floats, seats: Integers, ends: Floats, off: float
    ) -> None:
        self.fins = tuple(fins)
        self.diffusion = diffusion
        self.pole = ends[0]
        self._ends = ends
        self._off = off
        self._kinds, firsts = number_columns(np.vstack([np.zeros_like(seats[:1]), seats]).T)
        self._seats = [tuple(map(Seat, seats[first - 1] * bool(first))) for first in firsts]

    def apparent_sizes(self, corners: Floats) -> Floats:
        """How wide (n,) simplices with true `corners` (3, k, n) look from the nearest fin."""
        return np.max([apparent_sizes(fin, corners).max(axis=0) for fin in self.fins], axis=0)

    def facet_kinds(self, true: TrueShape, system: FirstOrderSystem) -> Integers:
        """One number (B,) for each combination of seats."""
        return self._kinds[1:]

    def is_silent(self, kind: int) -> bool:
        """S meets no condition by itself."""
        return False

    def fields(
        self, maps: Derivatives | None, is_bounded: bool, kind: int = 0
    ) -> tuple[Expression, list[Expression]]:
        """S and A grad S, on facets of this `kind` and on cells that the `maps` may bend."""
        element_maps = maps.element_maps if maps else None
        value, slope = (
            _Values(self.fins, self._seats[kind], element_maps, self._off, is_gradient)
            for is_gradient in (False, True)
        )
        gradient = [member(slope, axis) for axis in range(3)]
        potential = member(value, 0)
        if is_bounded and Seat.END_WALL in self._seats[kind]:  # it turns around the edge's end
            potential = enveloped(potential, partial(polar_envelope, self._ends))
        return potential, [inner(row, gradient) for row in self.diffusion.tolist()]

    def integrate(
        self, true: TrueShape, formula: Expression, sites: Floats, measures: Floats, cells: Integers
    ) -> tuple[float, float]:
        """The integral over simplices in the `cells`, and a radius for its error."""
        return integral_along_edges(true, self.fins, self._ends, formula, sites, measures, cells)


def apparent_sizes(fin: Fin, corners: Floats) -> Floats:
    """The diameters of simplices (3, k, n) over their distances (4, n) from parts of a `fin`.

    Those are its base, its other two sides, and its face.
    """
    local = fin.local(corners)
    sizes = diameters(local)

    def distances(points: Floats) -> Floats:
        return np.concatenate([fin.side_distances(points), fin.face_distances(points)[None]])

    gaps = distances(local.mean(axis=1)) - sizes
    near = np.flatnonzero(gaps.min(axis=0) < _FAR * sizes)
    degree = _LATTICE_DEGREE[corners.shape[1]]
    points = lattice(corners.shape[1] - 1, degree) @ local[..., near]
    gaps[:, near] = distances(points).min(axis=1) - _COVERING / degree * sizes[near]
    return np.divide(sizes, gaps, out=np.full(gaps.shape, np.inf), where=gaps > 0)


@dataclass(frozen=True)
class _Values:
    """S or its gradient as a leaf of formulas, on facets with these `seats`.

    It counts as smooth, so it may only be used on simplices that look narrow from the fins.
    """

    fins: tuple[Fin, ...]
    seats: tuple[Seat, ...]
    element_maps: ElementMaps | None
    off: float
    is_gradient: bool

    dimension = 3
    is_slope = False
    cell_degree = inf

    def _positions(self, sites: Floats) -> Floats:
        if self.element_maps is None:
            return sites[:3]
        columns = sites if sites.ndim == 3 else sites.reshape(len(sites), 1, -1)
        return self.element_maps.positions(columns).reshape(3, *sites.shape[1:])

    def at(self, sites: Floats) -> Floats:
        """Values (1 or 3, ...) at `sites` (3 or more, ...)."""
        points = self._positions(sites)
        total = np.zeros((3 if self.is_gradient else 1, *points.shape[1:]))
        for fin, seat in zip(self.fins, self.seats, strict=True):
            total += (fin.gradient if self.is_gradient else fin.potential)(fin.local(points), seat)
        return np.nan_to_num(total, posinf=0, neginf=0) if self.is_gradient else total

    def _slopes(self, sites: Floats, power: int) -> Floats:
        """A bound (...) of the derivatives of S of this order, but for those across a base."""
        points = self._positions(sites)
        total = np.zeros(points.shape[1:])
        for fin, seat in zip(self.fins, self.seats, strict=True):
            distances = fin.side_distances(fin.local(points))
            if seat:
                is_left_out = (distances[0] <= fin.tolerance) | (
                    self.is_gradient and seat == Seat.END_WALL
                )
                distances[0] = np.where(is_left_out, np.inf, distances[0])
            rates = np.linalg.norm(fin.frame, 2) / np.maximum(distances, fin.tolerance)
            total += 2 * power * abs(fin.factor) * (rates**power).sum(axis=0)
        return total

    def hull(self, corners: Floats) -> Floats:
        """Two values (1 or 3, 2, n), between which those on simplices (3 or more, k, n) lie."""
        size = np.full(corners.shape[-1], 2 * np.pi * sum(abs(fin.factor) for fin in self.fins))
        if self.is_gradient:
            size = 2 * self._slopes(corners, 1).max(axis=0)
        return np.broadcast_to([-size, size], (3 if self.is_gradient else 1, 2, len(size)))

    def noise(self, sites: Floats, blur: float, with_gaps: bool) -> Floats:
        """How far (1 or 3, ...) the values may be off, if each coordinate is off by `blur`."""
        shift = blur + self.off + EPSILON * np.abs(sites[:3]).max(axis=0)
        errors = shift * self._slopes(sites, 1 + self.is_gradient)
        return errors + 8 * EPSILON * len(self.fins) * np.abs(self.at(sites))

    def derivative(self) -> None:
        """None. Slopes are only asked for their non-smooth part, and these terms have none."""
