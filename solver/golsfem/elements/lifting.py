"""Extend the part of the Dirichlet data that a space misses into the cells beside the boundary."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Integers, by_label
from golsfem.elements.bases import Potentials, potentials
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


class Lifting:
    """A continuous polynomial of a higher degree on each cell, which makes a potential interpolate
    the Dirichlet data at that degree. It vanishes on every cell without an edge on those parts."""

    def __init__(
        self,
        space: Space,
        coefficients: Floats,
        data: Mapping[int, Callable[[Floats], Floats]],
        degree: int,
    ) -> None:
        """`data` maps each Dirichlet part to a function from points (d, q, n) to values (q, n)."""
        mesh, frames, boundary = space.mesh, space.frames, space.mesh.boundary
        self.degree, self._basis = degree, potentials(mesh.dimension, degree)
        held = np.isin(boundary.parts, list(data))
        labels = np.full(len(mesh.facets), -1, dtype=np.int32)
        labels[boundary.facets[held]] = boundary.parts[held]
        parts = dict(
            zip(
                map(tuple, local_facets(mesh.dimension).tolist()),
                labels[frames.facets],
                strict=True,
            )
        )
        if mesh.dimension == 3:
            labels = np.full(mesh.edges.nodes.shape[1], -1, dtype=np.int32)
            labels[facet_ridges(mesh, boundary.facets[held])] = boundary.parts[held]
            parts |= dict(zip(combinations(range(4), 2), labels[frames.edges], strict=True))
        self.support = np.maximum.reduce(list(parts.values())) >= 0
        cells = np.flatnonzero(self.support)

        none = np.full(len(cells), -1)
        node_parts = np.array(
            [parts[x][cells] if x in parts else none for x in self._basis.entities]
        )
        points = Block(space, cells, Rule.at(self._basis.nodes)).points
        points = points.reshape(len(points), -1)
        local = space.gather(coefficients, cells)[space.element.potential_rows]
        first = np.broadcast_to(local[0].copy(), node_parts.shape).ravel()
        local[: mesh.dimension + 1] -= local[0].copy()
        changes = (_at_nodes(self._basis, space.element.potentials) @ local).ravel()
        missed = np.zeros(node_parts.size)
        for part, nodes in by_label(np.maximum(node_parts, 0).ravel(), node_parts.ravel() >= 0):
            missed[nodes] = data[part](points[:, None, nodes])[0] - first[nodes] - changes[nodes]
        # The last column serves all cells outside the support.
        local = self._basis.from_values @ missed.reshape(node_parts.shape) * (node_parts >= 0)
        self._coefficients = np.pad(local, ((0, 0), (0, 1)))
        self._columns = np.where(self.support, np.cumsum(self.support) - 1, -1)

    def at(self, cells: Integers, points: Floats) -> Floats:
        """Values (n,) at the barycentric `points` (d + 1, n), each in its own cell."""
        values, inside = np.zeros(len(cells)), self.support[cells]
        if inside.any():
            table = self._basis.tabulate(points[:, inside].T)[0]
            values[inside] = (table.T * self._coefficients[:, self._columns[cells[inside]]]).sum(
                axis=0
            )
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
        values, corners = (
            np.zeros((len(block.rule.weights), len(block.cells))),
            len(block.order) + 1,
        )
        if self.support[block.cells].any():
            sides = block.space.frames.sides[block.members]
            places = local_facets(corners - 1)[sides, block.order]
            codes = np.ravel_multi_index(tuple(places), (corners,) * len(places))
            for _, chosen in by_label(codes, self.support[block.cells]):
                table = _on_facet(self._basis, block.rule, tuple(places[:, chosen[0]].tolist()))
                values[:, chosen] = (
                    table @ self._coefficients[:, self._columns[block.cells[chosen]]]
                )
        return values


@lru_cache(maxsize=256)
def _on_facet(basis: Potentials, rule: Rule, corners: tuple[int, ...]) -> Floats:
    return basis.tabulate(rule.points @ np.eye(len(corners) + 1)[list(corners)])[0]
