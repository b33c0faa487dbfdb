"""Curved cells, as polynomial maps of straight ones."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh import bernstein

_ENTRIES = 200_000
_NEWTON_STEPS = 7


@dataclass(frozen=True, eq=False)
class Charts:
    """C maps F(x) = x + D(x), each on one straight simplex, which join continuously.

    `displacements` holds the Bernstein coefficients of D, in the order of `bernstein.indices` for
    the order of `vertices`. D vanishes at the vertices, and on every face that is shared with a
    cell without a chart. `gaps` is how far each image's faces may lie from the shape that was
    drawn.

    A *site* is a point of a straight simplex with the number of its chart as a further coordinate.
    The number -1 stands for no chart.
    """

    degree: int
    vertices: Floats  # (C, d + 1, d)
    displacements: Floats  # (C, n, d)
    gaps: Floats  # (C,)

    @cached_property
    def gradients(self) -> Floats:
        """Those (C, d + 1, d) of the barycentric coordinates."""
        inverses = np.linalg.inv(self.vertices[:, 1:] - self.vertices[:, :1]).mT
        return np.concatenate([-inverses.sum(axis=1, keepdims=True), inverses], axis=1)

    @lru_cache(maxsize=32)  # noqa: B019
    def coefficients(self, order: int) -> Floats:
        """Those (C, n, d^(order + 1)) of D's derivatives. Entry i d + j is that of entry i by
        x_j."""
        if not order:
            return self.displacements
        slopes = bernstein.slopes(self.vertices.shape[1], self.degree)
        along = slopes @ self.coefficients(order - 1)[:, None]
        return np.einsum("cinr,cij->cnrj", along, self.gradients).reshape(*along.shape[::2], -1)

    def derivatives(self, order: int, sites: Floats) -> Floats:
        """D's derivatives (d^(order + 1), q, m) at `sites` (d + 1, q, m), with one chart a
        column."""
        numbers: Integers = np.rint(sites[-1, 0]).astype(np.intp)
        coefficients = self.coefficients(order)
        factors = bernstein.multinomials(self.vertices.shape[1], self.degree)
        values = np.empty((coefficients.shape[2], *sites.shape[1:]))
        step = max(_ENTRIES // (coefficients.shape[1] * sites.shape[1]), 1)
        for part in (slice(start, start + step) for start in range(0, len(numbers), step)):
            chosen = numbers[part]
            offsets = sites[:-1, :, part].T - self.vertices[chosen, :1]
            coordinates = np.moveaxis(offsets @ self.gradients[chosen].mT, -1, 0).copy()
            coordinates[0] += 1
            coordinates[:, chosen < 0] = 0
            table = bernstein.monomials(self.degree, coordinates).swapaxes(0, 1)
            values[..., part] = np.moveaxis((coefficients[chosen].mT * factors) @ table, 0, -1)
        return values

    def positions(self, sites: Floats) -> Floats:
        """F, (d, q, m), at `sites` (d + 1, q, m)."""
        return sites[:-1] + self.derivatives(0, sites)

    def jacobians(self, sites: Floats) -> Floats:
        """dF_i / dx_j, (d, d, q, m)."""
        d = len(sites) - 1
        return (
            self.derivatives(1, sites).reshape(d, d, *sites.shape[1:]) + np.eye(d)[..., None, None]
        )

    def preimages(self, points: Floats, tolerance: float = 1e-6) -> Floats:
        """The straight points (n, d) that F takes to `points` (n, d). Those in no chart stay."""
        from scipy.spatial import KDTree  # slow to import, and Gmsh's process never needs it

        d, centres = points.shape[1], self.vertices.mean(axis=1)
        reaches = np.linalg.norm(self.vertices - centres[:, None], axis=2).max(axis=1)
        reaches += np.linalg.norm(self.displacements, axis=2).max(axis=1)
        near = KDTree(points).query_ball_point(centres, 1.001 * reaches)
        numbers = np.repeat(np.arange(len(centres)), [len(x) for x in near])
        members = np.concatenate(near).astype(np.intp)
        sites = np.vstack([points[members].T, numbers])[:, None]
        for _ in range(_NEWTON_STEPS):
            misses = points[members] - self.positions(sites)[:, 0].T
            jacobians = self.jacobians(sites)[:, :, 0].transpose(2, 0, 1)
            moved = sites[:d, 0].T + np.linalg.solve(jacobians, misses[..., None])[..., 0]
            coordinates = np.einsum(
                "nid,nd->ni", self.gradients[numbers], moved - self.vertices[numbers, 0]
            )
            coordinates[:, 0] += 1
            # Beyond its simplex, a map may fold.
            kept = np.maximum(coordinates, -1e-3)
            clipped = np.einsum(
                "ni,nid->nd", kept / kept.sum(axis=1, keepdims=True), self.vertices[numbers]
            )
            sites[:d, 0] = np.where((kept == coordinates).all(axis=1), moved.T, clipped.T)
        result, order = points.copy(), np.argsort(depths := coordinates.min(axis=1))
        inside = order[depths[order] > -tolerance]
        result[members[inside]] = sites[:d, 0, inside].T
        return result
