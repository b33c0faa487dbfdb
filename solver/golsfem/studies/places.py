"""Search a computed field for its extreme over a group. No guarantee rests on how well."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from golsfem.adaptivity.level import Level, solution_of
from golsfem.api.problem import Problem
from golsfem.arrays import Floats, Integers
from golsfem.mesh.building.cuts import inner_sides
from golsfem.mesh.curved import bernstein
from golsfem.mesh.refinement.nesting import holders
from golsfem.mesh.search.locate import locate
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.output import Extreme
from golsfem.reduction.ways_back import Sites

# The search goes on in so many of the simplices with the best samples, since those are coarse.
_SIMPLICES_TO_ZOOM = 40
# A zoom has this many steps along each edge. Each halves the window, down to below 1e-8 of it.
_ZOOM_STEPS = 4
_ZOOMS = 28
# So many samples are held at once.
_BATCH = 200_000


class Simplices(NamedTuple):
    """Straight simplices with `corners` (n, k, d), each in or on one of the `cells` (n,)."""

    cells: Integers
    corners: Floats

    def only(self, chosen: Integers) -> "Simplices":
        """The `chosen` ones."""
        return Simplices(self.cells[chosen], self.corners[chosen])


class Spots(NamedTuple):
    """A point in each of n `simplices`, by its barycentric `weights` (n, k)."""

    simplices: Simplices
    weights: Floats

    def only(self, chosen: Integers) -> "Spots":
        """The `chosen` ones."""
        return Spots(self.simplices.only(chosen), self.weights[chosen])

    def snapped(self, least: float) -> "Spots":
        """Each point, moved onto the sides to which its weight is below the `least`."""
        weights = np.where(self.weights < least, 0, self.weights)
        return self._replace(weights=weights / weights.sum(axis=1, keepdims=True))

    def moved_inwards(self, share: float) -> "Spots":
        """Each point, moved by this `share` of the way to the centre of its simplex."""
        return self._replace(weights=(1 - share) * self.weights + share / self.weights.shape[1])


Height = Callable[[Spots], Floats]


class Landscape:
    """The primal field of a `level` times the sign of an `extreme`, on that extreme's group."""

    def __init__(self, problem: Problem, extreme: Extreme, level: Level) -> None:
        self._solution = solution_of(level)
        self._mesh = self._solution.mesh
        self._degree = level.degree
        self._sign = extreme.sign
        self.simplices = _members(problem, extreme, self._mesh)

    def _sites(self, spots: Spots) -> Sites:
        points = np.einsum("nk,nkd->nd", spots.weights, spots.simplices.corners)
        return Sites(self._mesh, spots.simplices.cells, points)

    def heights(self, spots: Spots) -> Floats:
        """The signed field (n,) at the `spots`."""
        return self._sign * self._solution.at_sites(self._sites(spots))

    def heights_on(self, coarser: "Landscape", spots: Spots) -> Floats:
        """The heights (n,) of a `coarser` landscape at these `spots`, on their side of any cut."""
        _, cells, points = self._sites(spots)
        parents = locate(coarser._mesh, self._mesh.cell_vertices(cells).mean(axis=1))
        values = coarser._solution.at_sites(Sites(coarser._mesh, parents, points))
        return self._sign * values

    def off_the_group(self, spots: Spots, share: float) -> Spots:
        """Each point, moved by this `share` of the way to the centre of its cell."""
        cells = spots.simplices.cells
        centres = self._mesh.cell_vertices(cells).mean(axis=1).T
        corners = (1 - share) * spots.simplices.corners + share * centres[:, None]
        return Spots(Simplices(cells, corners), spots.weights)

    def positions(self, spots: Spots) -> Floats:
        """Where (n, d) the `spots` truly are."""
        return self._solution.positions(self._sites(spots))

    def peaks(self) -> tuple[Spots, Spots]:
        """The best sample of each simplex, and the trails from the best of those to their tops."""
        samples = _best_samples(self.simplices, self.heights, 2 * self._degree)
        return samples, _trails(samples, self.heights)

    def distance_to(self, position: Floats) -> float:
        """About how far the group is from a true `position` (d,)."""

        def nearness(spots: Spots) -> Floats:
            return -np.linalg.norm(self.positions(spots) - position, axis=1)

        return float(-nearness(_trails(_best_samples(self.simplices, nearness, 2), nearness)).max())


def _members(problem: Problem, extreme: Extreme, mesh: Mesh) -> Simplices:
    """The cells or the facets of a refined `mesh` that make up the group."""
    if not extreme.is_on_facets:
        cells = np.arange(mesh.cell_count)
        if extreme.group is not None:
            cells = cells[np.isin(mesh.regions, list(mesh.region_groups[extreme.group].labels))]
        return Simplices(cells, mesh.cell_vertices(cells).T)
    assert extreme.group is not None
    is_member = np.isin(mesh.parts, list(mesh.boundary_groups[extreme.group].labels))
    uncut = problem.domain.uncut(problem.shape)
    if problem.mesh.boundary_groups[extreme.group].is_interior:
        # Refinement keeps no record of inner facets, so they are found by their place.
        is_inner = np.zeros(uncut.parts.shape, dtype=bool)
        is_inner[inner_sides(uncut, uncut.boundary_groups[extreme.group])] = True
        parents, layouts = holders(mesh, uncut)
        for side in range(len(is_member)):
            lies_on = ~np.delete(layouts, side, axis=1).any(axis=1)
            is_member[side] |= (lies_on & is_inner[:, parents].T).any(axis=1)
    sides, cells = np.nonzero(is_member)
    return Simplices(cells, mesh.facet_vertices(cells, sides).T)


def _best_of(simplices: Simplices, weights: Floats, height: Height) -> Floats:
    """For each of n simplices, the highest (n, k) of the points with the `weights` (n, q, k)."""
    count, trials, corners = weights.shape
    rows = np.arange(count)
    heights = height(Spots(simplices.only(np.repeat(rows, trials)), weights.reshape(-1, corners)))
    return weights[rows, heights.reshape(count, trials).argmax(axis=1)]


def _best_samples(simplices: Simplices, height: Height, steps: int) -> Spots:
    """The highest point of a lattice with so many `steps`, in each of the `simplices`."""
    count, corners, _ = simplices.corners.shape
    lattice = bernstein.indices(corners, steps) / steps
    best = [
        _best_of(simplices.only(rows), np.tile(lattice, (len(rows), 1, 1)), height)
        for rows in np.array_split(np.arange(count), count * len(lattice) // _BATCH + 1)
    ]
    return Spots(simplices, np.concatenate(best))


def _trails(samples: Spots, height: Height) -> Spots:
    """The way from each of the highest `samples` to the top of its simplex, in ever smaller steps.

    A step searches a copy of the simplex that is turned over or not, and shrunk around the best
    point so far. What lies outside is moved onto the boundary, so that a corner is met exactly.
    """
    spots = samples.only(np.argsort(-height(samples), kind="stable")[:_SIMPLICES_TO_ZOOM])
    corners = spots.weights.shape[1]
    around = bernstein.indices(corners, _ZOOM_STEPS) / _ZOOM_STEPS - 1 / corners
    offsets = np.vstack([np.zeros(corners), around, -around])
    trail = [spots.weights]
    for zoom in range(_ZOOMS):
        trials = np.maximum(trail[-1][:, None] + offsets / 2**zoom, 0)
        trail.append(_best_of(spots.simplices, trials / trials.sum(axis=2, keepdims=True), height))
    rows = np.tile(np.arange(len(spots.weights)), len(trail))
    return Spots(spots.simplices.only(rows), np.concatenate(trail))
