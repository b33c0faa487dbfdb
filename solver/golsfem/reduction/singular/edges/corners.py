"""Lift what the remainder's Dirichlet data still miss of continuity, at the corners of the edges.

There the data have a limit q that depends on the direction. In space, a function of the direction
alone has a finite energy. So m = chi q is taken off like any other lifting: f2 gains A grad m, and
the known part of the output gains the other side's load on m.

On each cell at the corner, x is the corner plus the sum of mu_i times its edges. Let t be the sum
of the mu_i, and u = mu / t. Then chi is 1 up to t = 1/2, and falls linearly to 0 at t = 1, and

    q = sum of u_i v_i + sum over the boundary facets of u_i u_j P_ij(u_j - u_i),

where the values v_i and the Chebyshev series P_ij interpolate the limits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from golsfem.arrays import EPSILON, Floats, Integers, sum_by
from golsfem.elements.bases import lattice
from golsfem.expressions.tree import Expression, enveloped, member
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.singular.functions import QUADRATURE_EXCESS, polar_envelope

# chi begins to fall at this t.
CORE = 0.5
# Each series has so many terms, and is tested at so many other directions.
_TERMS = 28
_TESTS = 9
# A limit is extrapolated from so many values, up to this t.
_LIMIT_POINTS = 7
_LIMIT_REACH = 0.02
# The sizes of q and its slope are this many times the largest on a lattice of this degree.
_SIZE_SAFETY = 2
_LATTICE_DEGREE = 12
# A node this much nearer to the corner than the others is the corner.
_TOUCHING = 1e-6

# Maps the rim (2,) of a boundary facet at the corner, and points (3, q, n) in it, to data.
FacetData = Callable[[Integers, Floats], Floats]


class _Series(NamedTuple):
    """The `coefficients` of P between the edges `first` and `second` of a `cone`."""

    cone: int
    first: int
    second: int
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class CornerLifting:
    """m at a `corner` (3,), whose n cells have `inverses` (n, 3, 3) that map offsets to mu.

    `values` (n, 3) are the v_i. q may `miss` the limits by so much.
    """

    corner: Floats
    inverses: Floats
    values: Floats
    series: tuple[_Series, ...]
    miss: float = 0.0

    @classmethod
    def fitted(cls, mesh: Mesh, node: int, data: FacetData) -> "CornerLifting":
        """The one at a `node` of the `mesh` that has the limits of the `data`."""
        slots, cells = np.nonzero(mesh.corners == node)
        is_rim = np.arange(4)[:, None] != slots
        rims = mesh.corners[:, cells].T[is_rim.T].reshape(-1, 3)
        on_boundary = mesh.parts[:, cells].T[is_rim.T].reshape(-1, 3) >= 0
        corner = mesh.points[node]
        edges = mesh.points[rims] - corner
        faces = [(cone, (side + 1) % 3, (side + 2) % 3) for cone, side in np.argwhere(on_boundary)]

        def limits(cone: int, first: int, second: int, places: Floats) -> Floats:
            rays = edges[cone, [first, second]].T @ [(1 - places) / 2, (1 + places) / 2]
            return _limits(partial(data, rims[cone, [first, second]]), corner, rays)

        nodes = np.array([rims[cone, [first, second]] for cone, first, second in faces])
        at_ends = np.array([limits(*face, np.array([-1.0, 1.0])) for face in faces])
        counts = np.bincount(nodes.ravel(), minlength=mesh.node_count)
        by_node = sum_by(nodes, at_ends, mesh.node_count) / np.maximum(counts, 1)
        by_node[counts == 0] = at_ends.mean()
        miss = np.abs(at_ends - by_node[nodes]).max()
        series = []
        for face, ends in zip(faces, by_node[nodes], strict=True):
            coefficients, own_miss = _fitted_series(partial(limits, *face), ends)
            miss = max(miss, own_miss)
            series.append(_Series(*face, coefficients))
        return cls(corner, np.linalg.inv(edges.mT), by_node[rims], tuple(series), float(miss))

    def jet(self, points: Floats) -> Floats:
        """m and its gradient (4, ...) at straight `points` (3, ...). They are NaN at the corner."""
        offsets = points.reshape(3, -1) - self.corner[:, None]
        all_mu = self.inverses @ offsets
        cones = all_mu.min(axis=1).argmax(axis=0)
        mu = all_mu[cones, :, np.arange(len(cones))].T
        t = mu.sum(axis=0)
        u = mu / t
        by_u = self.values[cones].T.copy()  # the derivatives of q
        q = (u * by_u).sum(axis=0)
        for cone, i, j, coefficients in self.series:
            own = np.flatnonzero(cones == cone)
            first, second = u[i, own], u[j, own]
            kernel = chebyshev.chebval(second - first, coefficients)
            slope = chebyshev.chebval(second - first, chebyshev.chebder(coefficients))
            change = first * second * slope
            q[own] += first * second * kernel
            by_u[i, own] += second * kernel - change
            by_u[j, own] += first * kernel + change
        chi = np.clip((1 - t) / (1 - CORE), 0, 1)
        by_mu = chi * (by_u - (u * by_u).sum(axis=0)) / t - q * (t > CORE) / (1 - CORE)
        gradient = np.einsum("in,nid->dn", by_mu, self.inverses[cones])
        return np.vstack([chi * q, gradient]).reshape(4, *points.shape[1:])

    def formulas(self) -> tuple[Expression, list[Expression]]:
        """m and the entries of its gradient, which are zero at the corner and know their sizes."""
        directions = np.linalg.inv(self.inverses) @ lattice(2, _LATTICE_DEGREE).T
        jets = self.jet(self.corner[:, None, None] + CORE / 2 * directions.swapaxes(0, 1))
        largest = float(np.abs(jets[0]).max())
        steepest = CORE / 2 * np.linalg.norm(jets[1:], axis=0).max()
        steepest += largest / (1 - CORE) * np.linalg.norm(self.inverses.sum(axis=1), axis=1).max()
        family = _Jets(self, _SIZE_SAFETY * largest, _SIZE_SAFETY * float(steepest))
        envelope = partial(polar_envelope, self.corner[None])
        return member(family, 0), [enveloped(member(family, 1 + i), envelope) for i in range(3)]


def _fitted_series(limits: Callable[[Floats], Floats], ends: Floats) -> tuple[Floats, float]:
    """P for the `limits` at places from -1 to 1, which have these `ends` (2,), and its error."""

    def kernel(places: Floats) -> Floats:
        linear = (ends[0] * (1 - places) + ends[1] * (1 + places)) / 2
        return 4 * (limits(places) - linear) / (1 - places**2)

    places = chebyshev.chebpts1(_TERMS)
    coefficients = np.asarray(chebyshev.chebfit(places, kernel(places), _TERMS - 1))
    tests = np.linspace(-0.97, 0.98, _TESTS)
    misses = (chebyshev.chebval(tests, coefficients) - kernel(tests)) * (1 - tests**2) / 4
    return coefficients, float(np.abs(misses).max())


def _limits(data: Callable[[Floats], Floats], corner: Floats, rays: Floats) -> Floats:
    """The limits (n,) of `data` towards a `corner` (3,) along `rays` (3, n)."""
    places = chebyshev.chebpts1(_LIMIT_POINTS)
    shares = _LIMIT_REACH * (places + 1) / 2
    values = data(corner[:, None, None] + shares[:, None] * rays[:, None])
    return np.asarray(chebyshev.chebval(-1, chebyshev.chebfit(places, values, _LIMIT_POINTS - 1)))


@dataclass(frozen=True)
class _Jets:
    """m and its gradient as a leaf of formulas. |m| <= `largest`, and t |grad m| <= `steepest`."""

    lifting: CornerLifting
    largest: float
    steepest: float

    dimension = 3
    is_slope = False
    cell_degree = inf

    def at(self, sites: Floats) -> Floats:
        """Values (4, ...) at `sites` (3 or more, ...)."""
        return self.lifting.jet(sites[:3])

    def _depths(self, sites: Floats) -> Floats:
        """t (...), in the cone that holds each site."""
        offsets = sites[:3].reshape(3, -1) - self.lifting.corner[:, None]
        all_mu = self.lifting.inverses @ offsets
        cones = all_mu.min(axis=1).argmax(axis=0)
        return all_mu.sum(axis=1)[cones, np.arange(len(cones))].reshape(sites.shape[1:])

    def hull(self, corners: Floats) -> Floats:
        """Two values (4, 2, n) around those on simplices, or around the root mean square.

        On a cone from the corner, the mean of 1 / t^2 is at most 3 over its least far t squared.
        """
        nearest, second = np.sort(self._depths(corners), axis=0)[:2]
        by_moment = second / np.sqrt(3 * QUADRATURE_EXCESS)
        slopes = self.steepest / np.where(nearest <= _TOUCHING * second, by_moment, nearest)
        sizes = np.array([np.full(len(slopes), self.largest), slopes, slopes, slopes])
        return np.stack([-sizes, sizes], axis=1)

    def noise(self, sites: Floats, blur: float, with_gaps: bool) -> Floats:
        """How far (4, ...) the values may be off. Being any lifting, m may move with the mesh."""
        errors = 8 * EPSILON * np.nan_to_num(np.abs(self.at(sites)))
        errors[0] += self.lifting.miss
        return errors

    def derivative(self) -> None:
        """None. Slopes are only asked for their non-smooth part, and the data's have none."""
