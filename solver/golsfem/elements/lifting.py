"""Extend the part of the Dirichlet data that P1 misses into the cells beside the boundary."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product
from math import factorial, prod

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns
from golsfem.elements.blocks import Block, Fields
from golsfem.mesh.simplicial import Mesh


@cache
def _indices(corners: int, degree: int) -> Integers:
    """The multi-indices (n, corners) of the Bernstein polynomials, in lexicographic order."""
    return np.array([i for i in product(range(degree + 1), repeat=corners) if sum(i) == degree])


def _bernstein(indices: Integers, points: Floats) -> Floats:
    """Values (q, n) at barycentric `points`; zero for an index with a negative entry."""
    factors = [
        factorial(sum(index)) / prod(map(factorial, index)) if min(index) >= 0 else 0.0
        for index in indices.tolist()
    ]
    return np.array(factors) * (points[:, None] ** np.maximum(indices, 0)).prod(axis=-1)


class Lifting:
    """A continuous polynomial of degree k on each cell, equal to I_k g - I_1 g on given facets.

    Its Bernstein coefficients on those facets, and on their edges, are the interpolant's. All
    others are zero, so it vanishes at every node and on every cell without such an edge.
    """

    def __init__(
        self, mesh: Mesh, facets: Integers, data: Callable[[Floats], Floats], degree: int
    ) -> None:
        """`facets` (d, n) lists ascending nodes; `data` maps points (d, q, n) on them to (q, n)."""
        dimension = mesh.dimension
        outer, self.indices = _indices(dimension, degree), _indices(dimension + 1, degree)
        nodes = outer / degree
        values = data(nodes @ mesh.points.T[:, facets])
        values = values - nodes @ values[outer.argmax(axis=0)]
        on_facets = np.linalg.solve(_bernstein(outer, nodes), values)

        is_held = np.zeros(mesh.node_count, dtype=np.int8)
        is_held[facets] = 1
        near = np.flatnonzero(is_held[mesh.corners].sum(axis=0) >= 2)
        corners = mesh.corners[:, near]
        coefficients = np.zeros((len(self.indices), len(near)))
        for size in range(2, min(dimension, degree) + 1):
            pieces = [list(piece) for piece in combinations(range(dimension), size)]
            inner = _indices(size, degree - size) + 1
            table = np.hstack([facets[piece] for piece in pieces])
            known = np.hstack([on_facets[_rows(outer, inner, piece)] for piece in pieces])
            for piece in map(list, combinations(range(dimension + 1), size)):
                order = np.argsort(corners[piece], axis=0)
                found = find_columns(np.take_along_axis(corners[piece], order, axis=0), table)
                for turn in np.unique(order[:, found >= 0], axis=1).T:
                    cells = np.flatnonzero((found >= 0) & (turn == order.T).all(axis=1))
                    rows = _rows(self.indices, inner, np.array(piece)[turn].tolist())
                    coefficients[np.ix_(rows, cells)] = known[:, found[cells]]
        self.coefficients = np.hstack([coefficients, np.zeros((len(self.indices), 1))])
        self.columns = np.full(mesh.cell_count, -1)
        self.columns[near] = np.where(coefficients.any(axis=0), np.arange(len(near)), -1)
        self.support, self.degree = self.columns >= 0, degree

    def at(self, cells: Integers, points: Floats) -> Floats:
        """Values (n,) at the barycentric `points` (d + 1, n), each in its own cell."""
        values, inside = np.zeros(len(cells)), self.support[cells]
        coefficients = self.coefficients[:, self.columns[cells[inside]]]
        values[inside] = (_bernstein(self.indices, points[:, inside].T).T * coefficients).sum(
            axis=0
        )
        return values

    def add_to(self, fields: Fields, block: Block) -> Fields:
        """`fields` with the lifting added to the potential and its gradient."""
        coefficients, points = self.coefficients[:, self.columns[block.cells]], block.rule.points
        gradient = fields.gradient
        for step, direction in zip(
            np.eye(points.shape[1], dtype=int), block.gradients, strict=True
        ):
            slope = self.degree * _bernstein(self.indices - step, points) @ coefficients
            gradient = gradient + direction[:, None] * slope
        potential = fields.potential + _bernstein(self.indices, points) @ coefficients
        return fields._replace(potential=potential, gradient=gradient)


def _rows(indices: Integers, inner: Integers, positions: list[int]) -> Integers:
    """The rows of `indices` that equal the rows of `inner` at `positions`, and zero elsewhere."""
    padded = np.zeros((len(inner), indices.shape[1]), dtype=int)
    padded[:, positions] = inner
    return find_columns(padded.T, indices.T)
