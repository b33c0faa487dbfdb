"""The reference element: a flux and a potential of one degree, and the order of the unknowns.

A function is seen through 2 d + 2 channels: the flux's components along the edges from vertex 0,
its divergence, the potential, and its derivatives along those edges. Any form is a mix of channels.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Integers, Selection
from golsfem.elements.bases import Entity, fluxes, orthonormal, potentials
from golsfem.elements.quadrature import Rule
from golsfem.mesh.topology import local_facets


def _compact(positions: Integers) -> Selection:
    """`positions` as a slice, if they are consecutive."""
    return slice(positions[0], positions[-1] + 1) if (np.diff(positions) == 1).all() else positions


def _functions_on(entities: list[Entity], wanted: list[Entity]) -> list[int]:
    """The numbers of a basis's functions, with these `entities`, on each of `wanted` in turn."""
    return [number for entity in wanted for number, own in enumerate(entities) if own == entity]


def _closure(facet: Entity) -> list[Entity]:
    """The vertices of a facet, in 3D its edges, and then the facet itself."""
    return [part for size in range(1, len(facet) + 1) for part in combinations(facet, size)]


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions `rows` (n,) of an `element`, seen through its `channels`.

    The first `outer` of them have a trace on the cell's boundary.
    """

    element: "Element"
    rows: Integers
    channels: slice
    outer: int


class Element:
    """The bases of the flux and the potential on one cell, and the order of their unknowns.

    The local unknowns run: the lowest order's fluxes and potentials, the further ones of each
    facet, in 3D those of each edge, and the inner ones. All but the last make the `skeleton`.
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension = dimension
        self.degree = degree
        corners = dimension + 1
        self.fluxes = fluxes(dimension, degree)
        self.potentials = potentials(dimension, degree)
        facets = [tuple(row) for row in local_facets(dimension).tolist()]
        edges = list(combinations(range(corners), 2)) if dimension == 3 else []
        cell = tuple(range(corners))
        ranks = {entity: rank for rank, entity in enumerate([*facets, *edges, cell])}
        # Each function is sorted by the rank of its entity, or first if it is the lowest order's.
        keys = [
            ranks[entity] if i >= corners else -1
            for basis in (self.fluxes, self.potentials)
            for i, entity in enumerate(basis.entities)
        ]
        positions = np.argsort(np.argsort(keys, kind="stable"))
        self.flux_dofs, self.potential_dofs = np.split(positions, [len(self.fluxes.entities)])
        self.flux_rows = _compact(self.flux_dofs)
        self.potential_rows = _compact(self.potential_dofs)
        self.size = len(keys)
        self.lowest = 2 * corners
        self.inner = keys.count(ranks[cell])
        self.skeleton = self.size - self.inner
        self.per_facet = keys.count(0)
        self.per_edge = keys.count(corners) if edges else 0

        # For each facet, the functions that have a trace there, in an order that all facets share.
        traced = [_functions_on(self.potentials.entities, _closure(facet)) for facet in facets]
        self._traced = np.array(traced)
        crossing = [_functions_on(self.fluxes.entities, [facet]) for facet in facets]
        self.facet_fluxes = self.flux_dofs[crossing]
        self.facet_potentials = self.potential_dofs[self._traced]
        self.facet_nodes: Floats = self.potentials.nodes[self._traced[-1], :-1]
        further = self._traced[-1, dimension:]
        self.facet_from_values: Floats = self.potentials.from_values[np.ix_(further, further)]

        self.basis = Basis(self, np.arange(self.size), slice(None), self.skeleton)
        # Each field by itself. The fluxes go facet by facet, and the potentials begin at the nodes.
        rows = np.append(self.facet_fluxes, self.flux_dofs[self.flux_dofs >= self.skeleton])
        self.flux_basis = Basis(self, rows, slice(corners), self.facet_fluxes.size)
        outer = self.skeleton - self.facet_fluxes.size
        self.potential_basis = Basis(self, self.potential_dofs, slice(corners, None), outer)

    @lru_cache(maxsize=64)  # noqa: B019
    def tables(self, rule: Rule) -> list[Floats]:
        """For each channel, the values (q, n) of its basis; (1, n) if they are constant."""
        tables = [*self.fluxes.tabulate(rule.points), *self.potentials.tabulate(rule.points)]
        return [
            table[:1] if (table == table[0]).all() else np.ascontiguousarray(table)
            for table in tables
        ]

    @lru_cache(maxsize=64)  # noqa: B019
    def traces(self, rule: Rule) -> tuple[Floats, Floats]:
        """|F| times the normal fluxes, and the potentials, each (q, k), at points of a facet."""
        points = np.pad(rule.points, ((0, 0), (0, 1)))
        normal_fluxes = orthonormal(self.degree - 1, rule.points)
        values = self.potentials.tabulate(points)[0]
        return normal_fluxes, values[:, self._traced[-1]]

    @lru_cache(maxsize=64)  # noqa: B019
    def smooth_tests(self, rule: Rule) -> Floats:
        """Maps values (q,) to their moments against orthonormal polynomials of degree p - 2."""
        return orthonormal(self.degree - 2, rule.points).T * rule.weights


element = cache(Element)
