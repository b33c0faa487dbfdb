"""Bases of any degree on the reference simplex. Each begins with the lowest-order one.

They are combinations of basix's. A function that belongs to an edge or a face is defined by the
order of that entity's vertices, so cells that list their vertices in ascending order agree on it.
"""

from functools import cache, cached_property
from itertools import combinations
from math import factorial

import basix
import numpy as np
from scipy.linalg import null_space

from golsfem.arrays import Floats
from golsfem.elements.quadrature import CELLS, barycentric, simplex_rule

Entity = tuple[int, ...]


def orthonormal(degree: int, points: Floats) -> Floats:
    """Polynomials (q, n) at barycentric `points`, orthonormal in the mean; the first is 1."""
    values = basix.tabulate_polynomials(
        basix.PolynomialType.legendre, CELLS[points.shape[1] - 1], degree, points[:, 1:].copy()
    )
    return np.array(values.T / values[0, 0])


def _lagrange(dimension: int, degree: int, variant: str) -> basix.finite_element.FiniteElement:
    family = basix.ElementFamily.P
    return basix.create_element(
        family, CELLS[dimension], degree, getattr(basix.LagrangeVariant, variant)
    )


@cache
def lattice(dimension: int, degree: int) -> Floats:
    """Evenly spaced barycentric points (n, d + 1), in the order of `Potentials.nodes`."""
    return (
        np.round(degree * barycentric(_lagrange(dimension, degree, "equispaced").points)) / degree
    )


class Potentials:
    """Polynomials of a degree: the barycentric coordinates, and then one for each further node.

    Each of those is 1 at its node, and 0 on all edges and faces that do not hold the node. Off its
    own edge or face it has the least energy on a regular simplex, which suits block smoothers.
    `entities` lists the vertices of each node's edge, face or cell.

    `spikes` (n, d + 1) holds the coefficients of the functions of least energy that are 1 at a
    vertex and 0 on the opposite facet. `from_values` (n, n) maps values at the nodes to
    coefficients.
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension, self.degree, corners = dimension, degree, dimension + 1
        self._nodal = _lagrange(dimension, degree, "gll_warped")
        on_entity = lattice(dimension, degree) > 0
        nodes = barycentric(self._nodal.points) * on_entity
        self.nodes: Floats = nodes / nodes.sum(axis=1, keepdims=True)
        self.entities: list[Entity] = [tuple(np.flatnonzero(row).tolist()) for row in on_entity]

        self._mix, rule = np.eye(len(nodes)), simplex_rule(dimension, 2 * degree)
        slopes = self.tabulate(rule.points)[1:]
        metric = np.linalg.inv(1 + np.eye(dimension))
        energy = (slopes.mT * rule.weights @ np.tensordot(metric, slopes, 1)).sum(axis=0)
        extended = np.eye(len(nodes))
        for entity in set(self.entities):
            above = on_entity[:, entity].all(axis=1) & (on_entity.sum(axis=1) > len(entity))
            own = np.array([x == entity for x in self.entities])
            extended[np.ix_(above, own)] = -np.linalg.solve(
                energy[above][:, above], energy[above][:, own]
            )
        self._mix[:, corners:] = extended[:, corners:]
        self.spikes: Floats = np.linalg.solve(self._mix, extended[:, :corners])
        self.from_values: Floats = np.linalg.inv(self.tabulate(self.nodes)[0])

    def tabulate(self, points: Floats) -> Floats:
        """Values and reference derivatives (1 + d, q, n) at barycentric `points` (q, d + 1)."""
        corners = self.dimension + 1
        table = np.array(self._nodal.tabulate(1, points[:, 1:].copy()))[..., 0] @ self._mix
        table[0, :, :corners] = points
        table[1:, :, :corners] = np.eye(corners)[1:, None] - np.eye(corners)[0]
        return table


class Fluxes:
    """Raviart-Thomas fields whose divergence has one degree less, scaled by the cell's volume.

    Function j of facet i has the normal flux psi_j / |F| there, with the `orthonormal` psi_j, and
    none through the other facets. Inner functions follow. Only the first of each facet and the
    first inner ones have a divergence, and those divergences are orthonormal. So however much a
    functional weighs the divergence, it leaves the other functions' digits alone.
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension, self.degree = dimension, degree
        self._given = basix.create_element(
            basix.ElementFamily.RT, CELLS[dimension], degree, basix.LagrangeVariant.legendre
        )
        rule, on_facet = (simplex_rule(d, 2 * degree) for d in (dimension, dimension - 1))
        values, divergences = self._raw(rule.points)
        whitening = np.linalg.inv(
            np.linalg.cholesky((values.mT * rule.weights @ values).sum(axis=0))
        ).T

        tests, moments = orthonormal(degree - 1, on_facet.points).T * on_facet.weights, []
        normals = -dimension * (np.eye(dimension + 1)[:, 1:] - np.eye(dimension + 1)[:, :1])
        for side, normal in enumerate(normals):
            traces = self._raw(np.insert(on_facet.points, side, 0.0, axis=1))[0]
            moments.append(tests @ np.tensordot(normal, traces, 1))
        balances = (orthonormal(degree - 1, rule.points).T * rule.weights @ divergences)[1:]
        conditions = (
            np.vstack([*(x[:1] for x in moments), *(x[1:] for x in moments), balances]) @ whitening
        )
        self._mix = whitening @ np.hstack([np.linalg.pinv(conditions), null_space(conditions)])

        facets = [tuple(j for j in range(dimension + 1) if j != i) for i in range(dimension + 1)]
        self.entities: list[Entity] = facets + [x for x in facets for _ in range(len(tests) - 1)]
        self._balanced = slice(len(self.entities), len(conditions))
        self.entities += [tuple(range(dimension + 1))] * (len(self._mix) - len(self.entities))

    @cached_property
    def spikes(self) -> Floats:
        """Coefficients (n, ridges) of the curls of least energy around each ridge of a regular
        simplex.

        Ridges are vertices in 2D and edges in 3D, in lexicographic order. Each curl passes through
        the two facets at its ridge, in the sense that the order of the vertices gives.
        """
        corners, rule = self.dimension + 1, simplex_rule(self.dimension, 2 * self.degree)
        values = self.tabulate(rule.points)[:-1]
        mass = (values.mT * rule.weights @ np.tensordot(1 + np.eye(self.dimension), values, 1)).sum(
            axis=0
        )
        spikes = []
        for i, j in list(combinations(range(corners), 2))[::-1]:
            spike = np.zeros(len(mass))
            spike[[i, j]] = (-1) ** (i + j) * np.array([-1, 1])
            free = np.array([set(x) >= set(range(corners)) - {i, j} for x in self.entities])
            free[:corners] = free[self._balanced] = False
            spike[free] = -np.linalg.solve(mass[free][:, free], mass[free] @ spike)
            spikes.append(spike)
        return np.array(spikes).T

    def _raw(self, points: Floats) -> tuple[Floats, Floats]:
        table = np.array(self._given.tabulate(1, points[:, 1:].copy())) / factorial(self.dimension)
        return np.moveaxis(table[0], -1, 0), np.einsum("iqni->qn", table[1:])

    def tabulate(self, points: Floats) -> Floats:
        """Components along the edges from vertex 0, and then the divergence: (d + 1, q, n)."""
        corners = self.dimension + 1
        table = np.zeros((corners, len(points), len(self._mix)))
        table[:-1] = self._raw(points)[0] @ self._mix
        table[:-1, :, :corners] = (
            points.T[1:, :, None] - np.eye(corners)[1:, None]
        ) / self.dimension
        table[-1, :, :corners] = 1
        table[-1, :, self._balanced] = orthonormal(self.degree - 1, points)[:, 1:]
        return table


potentials, fluxes = cache(Potentials), cache(Fluxes)
