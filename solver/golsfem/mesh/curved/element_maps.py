"""Curved cells, as polynomial maps of straight ones."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.curved import bernstein

# How many values of monomials are held at once, which bounds the memory.
_ENTRIES = 200_000
# Newton's method converges quadratically, and the maps are near the identity.
_NEWTON_STEPS = 7
# Beyond its simplex a map may fold, so no iterate has a barycentric coordinate much below this.
_LEAST_COORDINATE = -1e-3
# By default, a preimage this far outside a simplex, in barycentric coordinates, lies on its face.
_TOLERANCE = 1e-6
# The search goes a little further than a curved cell reaches, so that it finds the corners too.
_REACH_FACTOR = 1.001


@dataclass(frozen=True, eq=False)
class ElementMaps:
    """C maps F(x) = x + D(x), each on one straight simplex, which join continuously.

    `displacements` holds the Bernstein coefficients of D, in the order of `bernstein.indices` for
    the order of `vertices`. D vanishes on every face that is shared with a cell without an element
    map. `gaps` is how far each image's faces may lie from the shape that was drawn.

    A *site* is a point of a straight simplex with the number of its element map as a further
    coordinate. The number -1 stands for no element map.
    """

    degree: int
    vertices: Floats  # (C, d + 1, d)
    displacements: Floats  # (C, n, d)
    gaps: Floats  # (C,)

    @cached_property
    def gradients(self) -> Floats:
        """The gradients (C, d + 1, d) of the barycentric coordinates."""
        inverses = np.linalg.inv(self.vertices[:, 1:] - self.vertices[:, :1]).mT
        return np.concatenate([-inverses.sum(axis=1, keepdims=True), inverses], axis=1)

    @cached_property
    def central_jacobians(self) -> Floats:
        """The mean (C, d, d) of each map's Jacobian J, which stands for the whole cell."""
        means = bernstein.slopes(self.vertices.shape[1], self.degree).mean(axis=1)
        return np.eye(self.dimension) + (means @ self.displacements).mT @ self.gradients

    @cached_property
    def central_inverses(self) -> Floats:
        """The inverses (C, d, d) of the `central_jacobians`."""
        return np.linalg.inv(self.central_jacobians)

    @cached_property
    def true_gradients(self) -> Floats:
        """The `gradients` (C, d + 1, d) by the true coordinates, in the middle of each cell."""
        return self.gradients @ self.central_inverses

    def take(self, numbers: Integers) -> "ElementMaps":
        """The maps with these `numbers`."""
        return ElementMaps(
            self.degree, self.vertices[numbers], self.displacements[numbers], self.gaps[numbers]
        )

    @lru_cache(maxsize=32)  # noqa: B019
    def coefficients(self, order: int) -> Floats:
        """The Bernstein coefficients (C, n, d^(order + 1)) of D's derivatives of this `order`.

        Entry i d + j is the derivative by x_j of entry i of the order before.
        """
        if not order:
            return self.displacements
        slopes = bernstein.slopes(self.vertices.shape[1], self.degree)
        along = slopes @ self.coefficients(order - 1)[:, None]
        return np.einsum("cinr,cij->cnrj", along, self.gradients).reshape(*along.shape[::2], -1)

    @property
    def dimension(self) -> int:
        """The dimension d of the space."""
        return int(self.vertices.shape[2])

    def derivatives(self, order: int, sites: Floats) -> Floats:
        """D's derivatives (d^(order + 1), q, m) at `sites`, whose last row numbers the maps."""
        coefficients = self.coefficients(order)
        values = np.empty((coefficients.shape[2], *sites.shape[1:]))
        if not values.size:  # as at the inner nodes of a face, which has none at degree 2
            return values
        numbers: Integers = np.rint(sites[-1, 0]).astype(np.intp)
        factors = bernstein.multinomials(self.vertices.shape[1], self.degree)
        step = max(_ENTRIES // (coefficients.shape[1] * sites.shape[1]), 1)
        for start in range(0, len(numbers), step):
            part = slice(start, start + step)
            chosen = numbers[part]
            offsets = sites[: self.dimension, :, part].T - self.vertices[chosen, :1]
            coordinates = np.moveaxis(offsets @ self.gradients[chosen].mT, -1, 0).copy()
            coordinates[0] += 1
            coordinates[:, chosen < 0] = 0
            table = bernstein.monomials(self.degree, coordinates).swapaxes(0, 1)
            values[..., part] = np.moveaxis((coefficients[chosen].mT * factors) @ table, 0, -1)
        return values

    def positions(self, sites: Floats) -> Floats:
        """The true positions F, (d, q, m), of the `sites`."""
        return sites[: self.dimension] + self.derivatives(0, sites)

    def jacobians(self, sites: Floats) -> Floats:
        """The Jacobians dF_i / dx_j, (d, d, q, m), at the `sites`."""
        d = self.dimension
        strains = self.derivatives(1, sites).reshape(d, d, *sites.shape[1:])
        return strains + np.eye(d)[..., None, None]

    def preimages(self, points: Floats, tolerance: float = _TOLERANCE) -> Floats:
        """The straight points (n, d) that F takes to `points` (n, d), by Newton's method.

        Points in the image of no element map stay where they are.
        """
        d = points.shape[1]
        numbers, members = self._candidates(points)
        sites = np.vstack([points[members].T, numbers])[:, None]
        vertices = self.vertices[numbers]
        for _ in range(_NEWTON_STEPS):
            misses = points[members] - self.positions(sites)[:, 0].T
            jacobians = self.jacobians(sites)[:, :, 0].transpose(2, 0, 1)
            moved = sites[:d, 0].T + np.linalg.solve(jacobians, misses[..., None])[..., 0]
            offsets = moved - self.vertices[numbers, 0]
            coordinates = np.einsum("nid,nd->ni", self.gradients[numbers], offsets)
            coordinates[:, 0] += 1
            kept = np.maximum(coordinates, _LEAST_COORDINATE)
            clipped = np.einsum("ni,nid->nd", kept / kept.sum(axis=1, keepdims=True), vertices)
            sites[:d, 0] = np.where((kept == coordinates).all(axis=1), moved.T, clipped.T)
        # The simplex that holds a point most deeply is written last, and wins.
        depths = coordinates.min(axis=1)
        order = np.argsort(depths)
        inside = order[depths[order] > -tolerance]
        result = points.copy()
        result[members[inside]] = sites[:d, 0, inside].T
        return result

    def _candidates(self, points: Floats) -> tuple[Integers, Integers]:
        """The pairs of an element map and one of `points` (n, d) that its image may hold."""
        from scipy.spatial import KDTree  # slow to import, and Gmsh's process never needs it

        centres = self.vertices.mean(axis=1)
        reaches = np.linalg.norm(self.vertices - centres[:, None], axis=2).max(axis=1)
        reaches += np.linalg.norm(self.displacements, axis=2).max(axis=1)
        near = KDTree(points).query_ball_point(centres, _REACH_FACTOR * reaches)
        numbers = np.repeat(np.arange(len(centres)), [len(found) for found in near])
        return numbers, np.concatenate(near).astype(np.intp)
