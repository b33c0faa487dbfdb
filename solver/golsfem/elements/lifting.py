"""Extend the part of the Dirichlet data that a space misses into the cells beside the boundary."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Integers, by_label
from golsfem.elements.bases import Entity, Potentials, potentials
from golsfem.elements.blocks import Block, FacetBlock, Fields
from golsfem.elements.lowest import facet_ridges
from golsfem.elements.quadrature import Rule
from golsfem.elements.space import Space
from golsfem.mesh.topology import local_facets


@lru_cache(maxsize=64)
def _tables(basis: Potentials, rule: Rule) -> list[Floats]:
    return list(basis.tabulate(rule.points))


@lru_cache(maxsize=64)
def _at_nodes(basis: Potentials, other: Potentials) -> Floats:
    return other.tabulate(basis.nodes)[0]


def _entity_parts(space: Space, held_parts: list[int]) -> dict[Entity, Integers]:
    """For each local facet, and in 3D each edge, its part (M,) among `held_parts`, or -1."""
    mesh = space.mesh
    is_held = np.isin(mesh.boundary.parts, held_parts)
    facets = mesh.boundary.facets[is_held]
    parts = mesh.boundary.parts[is_held]

    facet_parts = np.full(len(mesh.facets), -1, dtype=np.int32)
    facet_parts[facets] = parts
    local = [tuple(facet) for facet in local_facets(mesh.dimension).tolist()]
    by_entity = dict(zip(local, facet_parts[space.frames.facets], strict=True))
    if mesh.dimension == 3:
        edge_parts = np.full(mesh.edges.nodes.shape[1], -1, dtype=np.int32)
        edge_parts[facet_ridges(mesh, facets)] = parts
        local = list(combinations(range(4), 2))
        by_entity.update(zip(local, edge_parts[space.frames.edges], strict=True))
    return by_entity


class Lifting:
    """What a potential lacks to interpolate the Dirichlet data at a higher degree.

    It is continuous, and a polynomial of that degree on each cell. It vanishes on every cell
    without an edge on the Dirichlet parts.
    """

    def __init__(
        self,
        space: Space,
        coefficients: Floats,
        data: Mapping[int, Callable[[Floats], Floats]],
        degree: int,
    ) -> None:
        """`data` maps each Dirichlet part to a function from points (d, q, n) to values (q, n)."""
        mesh = space.mesh
        self.degree = degree
        self._basis = potentials(mesh.dimension, degree)
        parts = _entity_parts(space, list(data))
        self.support = np.maximum.reduce(list(parts.values())) >= 0
        cells = np.flatnonzero(self.support)

        none = np.full(len(cells), -1)
        node_parts = np.array(
            [parts[entity][cells] if entity in parts else none for entity in self._basis.entities]
        )
        points = Block(space, cells, Rule.at(self._basis.nodes)).points
        points = points.reshape(len(points), -1)
        local = space.gather(coefficients, cells)[space.element.potential_rows]
        # Differences first: on a tiny cell the nodal values agree in most of their digits.
        first = np.broadcast_to(local[0].copy(), node_parts.shape).ravel()
        local[: mesh.dimension + 1] -= local[0].copy()
        changes = (_at_nodes(self._basis, space.element.potentials) @ local).ravel()
        missed = np.zeros(node_parts.size)
        flat_parts = node_parts.ravel()
        for part, nodes in by_label(np.maximum(flat_parts, 0), flat_parts >= 0):
            missed[nodes] = data[part](points[:, None, nodes])[0] - first[nodes] - changes[nodes]
        local = self._basis.from_values @ missed.reshape(node_parts.shape) * (node_parts >= 0)
        # A last column of zeros serves all cells outside the support.
        self._coefficients = np.pad(local, ((0, 0), (0, 1)))
        self._columns = np.where(self.support, np.cumsum(self.support) - 1, -1)

    def at(self, cells: Integers, points: Floats) -> Floats:
        """Values (n,) at the barycentric `points` (d + 1, n), each in its own cell."""
        values = np.zeros(len(cells))
        inside = self.support[cells]
        if inside.any():
            table = self._basis.tabulate(points[:, inside].T)[0]
            local = self._coefficients[:, self._columns[cells[inside]]]
            values[inside] = (table.T * local).sum(axis=0)
        return values

    def add_to(self, fields: Fields, block: Block) -> Fields:
        """`fields` with the lifting added to the potential and its gradient."""
        local = self._coefficients[:, self._columns[block.cells]]
        value, gradient = block.potential(_tables(self._basis, block.rule), local)
        return fields._replace(
            potential=fields.potential + value, gradient=fields.gradient + gradient
        )

    def on_facets(self, block: FacetBlock) -> Floats:
        """Values (q, m) on boundary facets. In 3D it reaches those beside a Dirichlet part."""
        values = np.zeros((len(block.rule.weights), len(block.cells)))
        corners = len(block.order) + 1
        if self.support[block.cells].any():
            sides = block.space.frames.sides[block.members]
            places = local_facets(corners - 1)[sides, block.order]
            # Facets whose nodes are the same corners of their cells share one table.
            codes = np.ravel_multi_index(tuple(places), (corners,) * len(places))
            for _, chosen in by_label(codes, self.support[block.cells]):
                table = _on_facet(self._basis, block.rule, tuple(places[:, chosen[0]].tolist()))
                local = self._coefficients[:, self._columns[block.cells[chosen]]]
                values[:, chosen] = table @ local
        return values


@lru_cache(maxsize=256)
def _on_facet(basis: Potentials, rule: Rule, corners: tuple[int, ...]) -> Floats:
    """The values (q, n) of a `basis` at a rule's points on the facet with these `corners`."""
    return basis.tabulate(rule.points @ np.eye(len(corners) + 1)[list(corners)])[0]
