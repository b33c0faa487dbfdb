"""The user's own fields behind a pair of approximations: at any points, or on a lattice."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Flags, Floats, Integers, Selection
from golsfem.bound.integrals import Pair
from golsfem.elements.interpolation import Lattice, fluxes_at, potentials_at
from golsfem.elements.space import Space
from golsfem.errors import InputError, unknown
from golsfem.mesh.search.locate import locate
from golsfem.problem.conditions import Floating
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.ways_back import Sites, node_sites
from golsfem.residuals.approximation import Approximation

FIELDS = ("primal", "adjoint", "flux")
# At the lowest order, curves are shown with the points of this degree.
_CURVE_RESOLUTION = 3
# A point on the boundary may fall just outside its cell: by the first share of that cell, or
# failing that by the second.
_CELL_MARGINS = (1e-9, 1e-4)
# The image of the site that is found may miss the point by this share of the domain, for rounding,
# and by this many gaps of the curves' fit.
_MISS_SHARE = 1e-9
_MISS_GAPS = 4


class Samples(NamedTuple):
    """The fields on small straight simplices, p^d for each cell and listed cell by cell."""

    points: Floats  # (P, d), starting with the mesh's nodes
    cells: Integers  # (M p^d, d + 1)
    primal: Floats  # (P,)
    adjoint: Floats  # (P,)
    flux: Floats  # (M p^d, d), of the primal problem
    degree: int


class _OnLattice(NamedTuple):
    """A `lattice`, both sides' `coefficients` for it, its true `points` and `potentials`."""

    lattice: Lattice
    coefficients: list[Floats]
    points: Floats
    potentials: list[Floats]


class Solution:
    """The user's fields, from a `pair` that approximates the systems of a `plain` problem.

    They are on the straight `mesh` of the drawn domain, which has the `cells` (m,) of the pair's.
    """

    def __init__(self, plain: PlainProblem, pair: Pair) -> None:
        self._element_maps = plain.element_maps
        self._ways_back = plain.ways_back
        self._space = pair[0].space
        is_exterior = plain.is_exterior(self._space.mesh)
        self.cells: Selection = slice(None)
        if is_exterior.any():
            self.cells = np.flatnonzero(~is_exterior)
            self._space = Space(self._space.mesh.only(self.cells), self._space.degree)
            pair = [_on_drawn_cells(side, self._space, self.cells) for side in pair]
        self._pair = pair
        self.mesh = self._space.mesh

    def at_nodes(self, side: int) -> Floats:
        """The potential (N,) of a `side` at the nodes of the mesh."""
        values = self._pair[side].potential.copy()
        if not self._ways_back.ways:
            return values
        return self._ways_back.potentials(node_sites(self._space.mesh), side, values)

    def at(self, points: ArrayLike, field: str) -> Floats:
        """One of the `FIELDS` at true `points` (..., d), and NaN at those outside the domain."""
        if field not in FIELDS:
            raise InputError(unknown("field", str(field), FIELDS))
        dimension = self._space.mesh.dimension
        wanted = _checked_points(points, dimension)
        sites, is_inside = self._locate(wanted.reshape(-1, dimension))
        side = int(field == "adjoint")
        coefficients = self._pair[side].coefficients
        shape = (len(is_inside), dimension) if field == "flux" else (len(is_inside),)
        values = np.full(shape, np.nan)
        if is_inside.any() and field == "flux":
            fluxes = fluxes_at(self._space, coefficients, sites.cells, sites.points.T)
            values[is_inside] = self._ways_back.fluxes(sites, side, fluxes)
        elif is_inside.any():
            values[is_inside] = self.at_sites(sites, side)
        values = values.reshape(wanted.shape[:-1] + values.shape[1:])
        return values[()]  # a scalar, for the potential at a single point

    def at_sites(self, sites: Sites, side: int = 0) -> Floats:
        """The potential (n,) of a `side` at straight points whose cells are known."""
        coefficients = self._pair[side].coefficients
        potentials = potentials_at(self._space, coefficients, sites.cells, sites.points.T)
        return self._ways_back.potentials(sites, side, potentials)

    def positions(self, sites: Sites) -> Floats:
        """Where (n, d) the `sites` truly are."""
        return self._ways_back.positions(sites)

    def _locate(self, points: Floats) -> tuple[Sites, Flags]:
        """The sites of those true `points` (n, d) that are inside, and flags (n,) for them."""
        mesh = self._space.mesh
        maps = self._element_maps
        guesses = [points]  # where the points may lie in the straight mesh
        tolerance = _MISS_SHARE * mesh.extent
        if maps is not None and len(points):
            guesses.append(maps.preimages(points, _CELL_MARGINS[-1]))
            tolerance += _MISS_GAPS * maps.gaps.max()
        cells = np.full(len(points), -1)
        straight = points.copy()
        for margin, guess in product(_CELL_MARGINS, guesses):
            rows = np.flatnonzero(cells < 0)
            if not len(rows):
                break
            found = locate(mesh, guess[rows].T, margin)
            rows = rows[found >= 0]
            found = found[found >= 0]
            if len(rows):
                misses = self._ways_back.positions(Sites(mesh, found, guess[rows])) - points[rows]
                is_hit = np.linalg.norm(misses, axis=1) <= tolerance
                cells[rows[is_hit]] = found[is_hit]
                straight[rows] = guess[rows]
        is_inside = cells >= 0
        return Sites(mesh, cells[is_inside], straight[is_inside]), is_inside

    def _on_lattice(self) -> _OnLattice:
        space = self._space
        sides = [side.coefficients for side in self._pair]
        if space.degree == 1 and self._element_maps is not None:
            space = Space(space.mesh, _CURVE_RESOLUTION)
            sides = [space.of_lowest_order(*np.split(side, [space.flux_count])) for side in sides]
        lattice = Lattice(space)
        sites = Sites(space.mesh, lattice.owners, lattice.points)
        potentials = [
            self._ways_back.potentials(sites, side, lattice.potential(coefficients))
            for side, coefficients in enumerate(sides)
        ]
        return _OnLattice(lattice, sides, self._ways_back.positions(sites), potentials)

    def potentials(self) -> list[Potential]:
        """The primal and the adjoint solution with their mesh, as `certify` takes them."""
        space = self._space
        if space.degree > 1 or self._element_maps is not None:
            found = self._on_lattice()
            return [
                Potential(values, found.points, found.lattice.cells) for values in found.potentials
            ]
        return [
            Potential(
                self.at_nodes(side),
                space.mesh.points,
                space.mesh.cells,
                space.outflows(approximation.coefficients),
            )
            for side, approximation in enumerate(self._pair)
        ]

    def samples(self) -> Samples:
        """The fields at enough points to determine them, for files and pictures."""
        found = self._on_lattice()
        lattice = found.lattice
        primal, adjoint = found.potentials
        mesh = self._space.mesh
        flux = lattice.flux(found.coefficients[0])
        if self._ways_back.ways:
            owners = np.repeat(np.arange(mesh.cell_count), len(flux) // mesh.cell_count)
            centres = lattice.points[lattice.subcells].mean(axis=1)
            flux = self._ways_back.fluxes(Sites(mesh, owners, centres), 0, flux)
        return Samples(found.points, lattice.subcells, primal, adjoint, flux, lattice.degree)

    def outlines(self) -> Integers:
        """The pairs (2, n) of the points of `samples` that trace the edges of the mesh."""
        return self._on_lattice().lattice.edges()


def _on_drawn_cells(side: Approximation, space: Space, cells: Integers) -> Approximation:
    """The `side` in the `space` of some of its `cells`, and measured from its ground."""
    coefficients = np.zeros(space.size)
    coefficients[space.dofs] = side.space.gather(side.coefficients, cells) * space.signs
    for part, condition in enumerate(side.system.boundary):
        if isinstance(condition, Floating) and condition.are_ground:
            space.potential(coefficients)[:] -= side.level(part)
            break
    return Approximation(side.system, space, coefficients)


def _checked_points(points: ArrayLike, dimension: int) -> Floats:
    try:
        values = np.asarray(points, dtype=float)
    except (ValueError, TypeError):
        raise InputError("expected an array of coordinates", "points") from None
    if values.shape[-1:] != (dimension,):
        raise InputError(f"expected the shape (..., {dimension}), not {values.shape}", "points")
    if not np.isfinite(values).all():
        raise InputError("a coordinate is not finite", "points")
    return values
