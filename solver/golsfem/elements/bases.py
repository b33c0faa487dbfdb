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

from golsfem.arrays import Flags, Floats
from golsfem.elements.quadrature import CELLS, barycentric, simplex_rule

Entity = tuple[int, ...]


def orthonormal(degree: int, points: Floats) -> Floats:
    """Polynomials (q, n) at barycentric `points`, orthonormal in the mean; the first is 1."""
    values = basix.tabulate_polynomials(
        basix.PolynomialType.legendre, CELLS[points.shape[1] - 1], degree, points[:, 1:].copy()
    )
    return np.array(values.T / values[0, 0])


def _lagrange(dimension: int, degree: int, variant: str) -> basix.finite_element.FiniteElement:
    spacing = getattr(basix.LagrangeVariant, variant)
    return basix.create_element(basix.ElementFamily.P, CELLS[dimension], degree, spacing)


@cache
def lattice(dimension: int, degree: int) -> Floats:
    """Evenly spaced barycentric points (n, d + 1), in the order of `Potentials.nodes`."""
    points = barycentric(_lagrange(dimension, degree, "equispaced").points)
    return np.round(degree * points) / degree


class Potentials:
    """Polynomials of a degree: the barycentric coordinates, and then one for each further node.

    Each of those is 1 at its node, and 0 on all edges and faces that do not hold the node. Off its
    own edge or face it has the least energy on a regular simplex, which suits block smoothers.
    `entities` lists the vertices of each node's edge, face or cell.

    `harmonics` (n, d + 1) holds the coefficients of the functions of least energy that are 1 at a
    vertex and 0 on the opposite facet. `from_values` (n, n) maps values at the nodes to
    coefficients.
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension = dimension
        self.degree = degree
        corners = dimension + 1
        self._nodal = _lagrange(dimension, degree, "gll_warped")
        on_entity = lattice(dimension, degree) > 0
        nodes = barycentric(self._nodal.points) * on_entity
        self.nodes: Floats = nodes / nodes.sum(axis=1, keepdims=True)
        self.entities: list[Entity] = [tuple(np.flatnonzero(row).tolist()) for row in on_entity]

        self._mix = np.eye(len(nodes))
        extended = self._harmonic_extensions(on_entity)
        self._mix[:, corners:] = extended[:, corners:]
        self.harmonics: Floats = np.linalg.solve(self._mix, extended[:, :corners])
        self.from_values: Floats = np.linalg.inv(self.tabulate(self.nodes)[0])

    def _harmonic_extensions(self, on_entity: Flags) -> Floats:
        """Extend each nodal function with least energy into the entities that hold its own.

        `on_entity` (n, d + 1) flags the vertices of each node's entity. Returns columns (n, n).
        """
        rule = simplex_rule(self.dimension, 2 * self.degree)
        slopes = self.tabulate(rule.points)[1:]
        metric = np.linalg.inv(1 + np.eye(self.dimension))  # of a regular simplex
        energy = (slopes.mT * rule.weights @ np.tensordot(metric, slopes, 1)).sum(axis=0)
        extended = np.eye(len(on_entity))
        for entity in set(self.entities):
            above = on_entity[:, entity].all(axis=1) & (on_entity.sum(axis=1) > len(entity))
            own = np.array([other == entity for other in self.entities])
            rows = energy[above]
            extended[np.ix_(above, own)] = -np.linalg.solve(rows[:, above], rows[:, own])
        return extended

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
        self.dimension = dimension
        self.degree = degree
        self._given = basix.create_element(
            basix.ElementFamily.RT, CELLS[dimension], degree, basix.LagrangeVariant.legendre
        )
        rule = simplex_rule(dimension, 2 * degree)
        values, divergences = self._raw(rule.points)
        mass = (values.mT * rule.weights @ values).sum(axis=0)
        whitening = np.linalg.inv(np.linalg.cholesky(mass)).T

        moments = self._facet_moments()
        totals = [of_facet[:1] for of_facet in moments]
        further = [of_facet[1:] for of_facet in moments]
        balances = (orthonormal(degree - 1, rule.points).T * rule.weights @ divergences)[1:]
        conditions = np.vstack([*totals, *further, balances]) @ whitening
        self._mix = whitening @ np.hstack([np.linalg.pinv(conditions), null_space(conditions)])

        cell = tuple(range(dimension + 1))
        facets = [tuple(vertex for vertex in cell if vertex != side) for side in cell]
        self.entities: list[Entity] = list(facets)
        for facet in facets:
            self.entities += [facet] * len(further[0])
        self._balanced = slice(len(self.entities), len(conditions))
        self.entities += [cell] * (len(self._mix) - len(self.entities))

    def _facet_moments(self) -> list[Floats]:
        """For each facet, the moments (k, n) of basix's normal fluxes against the psi_j."""
        rule = simplex_rule(self.dimension - 1, 2 * self.degree)
        tests = orthonormal(self.degree - 1, rule.points).T * rule.weights
        identity = np.eye(self.dimension + 1)
        normals = -self.dimension * (identity[:, 1:] - identity[:, :1])
        moments: list[Floats] = []
        for side, normal in enumerate(normals):
            traces = self._raw(np.insert(rule.points, side, 0.0, axis=1))[0]
            moments.append(tests @ np.tensordot(normal, traces, 1))
        return moments

    @cached_property
    def harmonics(self) -> Floats:
        """Coefficients (n, ridges) of the curls of least energy on a regular simplex.

        Ridges are vertices in 2D and edges in 3D, in lexicographic order. Each curl passes through
        the two facets at its ridge, in the sense that the order of the vertices gives.
        """
        corners = self.dimension + 1
        rule = simplex_rule(self.dimension, 2 * self.degree)
        values = self.tabulate(rule.points)[:-1]
        metric = 1 + np.eye(self.dimension)
        mass = (values.mT * rule.weights @ np.tensordot(metric, values, 1)).sum(axis=0)
        harmonics = []
        for i, j in list(combinations(range(corners), 2))[::-1]:
            harmonic = np.zeros(len(mass))
            harmonic[[i, j]] = (-1) ** (i + j) * np.array([-1, 1])
            ridge = set(range(corners)) - {i, j}
            free = np.array([set(entity) >= ridge for entity in self.entities])
            free[:corners] = free[self._balanced] = False
            harmonic[free] = -np.linalg.solve(mass[free][:, free], mass[free] @ harmonic)
            harmonics.append(harmonic)
        return np.array(harmonics).T

    def _raw(self, points: Floats) -> tuple[Floats, Floats]:
        """Values (d, q, n) and divergences (q, n) of basix's functions, times the cell's volume."""
        table = np.array(self._given.tabulate(1, points[:, 1:].copy())) / factorial(self.dimension)
        return np.moveaxis(table[0], -1, 0), np.einsum("iqni->qn", table[1:])

    def tabulate(self, points: Floats) -> Floats:
        """Components along the edges from vertex 0, and then the divergence: (d + 1, q, n)."""
        corners = self.dimension + 1
        table = np.zeros((corners, len(points), len(self._mix)))
        table[:-1] = self._raw(points)[0] @ self._mix
        from_corners = points.T[1:, :, None] - np.eye(corners)[1:, None]
        table[:-1, :, :corners] = from_corners / self.dimension
        table[-1, :, :corners] = 1
        table[-1, :, self._balanced] = orthonormal(self.degree - 1, points)[:, 1:]
        return table


potentials = cache(Potentials)
fluxes = cache(Fluxes)
