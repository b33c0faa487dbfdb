"""Carry functions to another mesh or degree, and to and from values at Lagrange nodes."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from golsfem.arrays import Floats, Integers, dot, find_columns, number_columns, sort_columns
from golsfem.elements.bases import lattice
from golsfem.elements.blocks import Block, Fields, cell_chunks
from golsfem.elements.lifting import Lifting
from golsfem.elements.quadrature import Rule
from golsfem.elements.space import Space
from golsfem.errors import InputError
from golsfem.mesh.locate import barycentric, locate

_ENTRIES = 2_000_000


def _in_frames(space: Space, cells: Integers, coordinates: Floats) -> Floats:
    """Barycentric `coordinates` (d + 1, ..., n) in `cells` (n,), in the order of the elements."""
    if (order := space.frames.order) is None:
        return coordinates
    return np.take_along_axis(
        coordinates, np.expand_dims(order[:, cells], tuple(range(1, coordinates.ndim - 1))), 0
    )


def fit_potential(space: Space, coordinates: Floats, values: Floats) -> Floats:
    """The coefficients of the potential with `values` (n, M) at n points of each cell.

    `coordinates` (d + 1, n, M) are barycentric, in the mesh's order, and start with its corners in
    any order. Where two cells disagree about their common face, one of them wins.
    """
    basis, corners = space.element.potentials, space.mesh.dimension + 1
    coefficients, step = np.zeros(space.size), max(_ENTRIES // len(values) ** 2, 1)
    for start in range(0, space.mesh.cell_count, step):
        cells = np.arange(start, min(start + step, space.mesh.cell_count))
        points = _in_frames(space, cells, coordinates[..., cells])
        table = basis.tabulate(points.T.reshape(-1, corners))[0].reshape(
            len(cells), len(values), -1
        )
        first = values[0, cells]
        try:
            local = np.linalg.solve(table, (values[:, cells] - first).T[..., None])[..., 0].T
        except np.linalg.LinAlgError:
            raise InputError("the nodes of a cell do not determine a polynomial") from None
        np.put_along_axis(
            local, points[:, :corners].argmax(axis=0), values[:corners, cells], axis=0
        )
        coefficients[space.dofs[space.element.potential_dofs[:, None], cells]] = local
    return coefficients


def _values_at(space: Space, coefficients: Floats, cells: Integers, coordinates: Floats) -> Floats:
    values, step = np.empty(len(cells)), _ENTRIES // space.element.size
    for chunk in (slice(start, start + step) for start in range(0, len(cells), step)):
        table = space.element.potentials.tabulate(coordinates[:, chunk].T)[0]
        values[chunk] = dot(
            table.T, space.gather(coefficients, cells[chunk])[space.element.potential_rows]
        )
    return values


def interpolate(
    source: Space, coefficients: Floats, target: Space, lifting: Lifting | None
) -> Floats:
    """Coefficients on any mesh of the same domain. The potential is kept exactly if the target
    refines the source's mesh and has at least its degree; so is a flux of the lowest order.

    Nodes take the potential's value, and facets the flux at their centre as their owner sees it.
    The `lifting` lets new boundary nodes meet the Dirichlet data without a steep layer.
    """
    if target.mesh is source.mesh and target.degree == source.degree:
        return coefficients.copy()
    old, new, facets = source.mesh, target.mesh, target.mesh.facets

    def nearest(points: Floats, cells: Integers) -> tuple[Integers, Floats]:
        # A point on a facet is looked up from a hair inside its own cell.
        inside = points + 1e-4 * (new.cell_vertices(cells).mean(axis=1) - points)
        found = cells if new is old else locate(old, inside, tolerance=1e-7)
        if (found < 0).any():
            raise InputError("the two meshes do not cover the same domain")
        return found, barycentric(old, found, points)

    cells, weights = nearest(new.points.T[:, facets.nodes].mean(axis=1), facets.owner)
    outward, offsets = source.outflows(coefficients)[cells].T, old.offsets(cells)
    vectors = ((outward.sum(axis=0) * weights - outward) * offsets).sum(axis=1)
    fluxes = dot(vectors, new.scaled_normals(facets.owner, facets.side)) / (
        old.dimension * old.volumes[cells]
    )

    nodes = target.element.potentials.nodes
    numbers, (local, owners) = _numbered(target)
    cells, weights = nearest(
        np.einsum("nk,dkn->dn", nodes[local], new.points.T[:, target.frames.corners[:, owners]]),
        owners,
    )
    weights = _in_frames(source, cells, weights)
    values = _values_at(source, coefficients, cells, weights) + (
        lifting.at(cells, weights) if lifting else 0
    )
    result = fit_potential(
        target, np.moveaxis(nodes[:, target.frames.ranks], 0, 1), values[numbers]
    )
    result[: target.flux_count] = fluxes
    return result


def _numbered(space: Space) -> tuple[Integers, tuple[Integers, ...]]:
    """Numbers (n, M) for the nodes of the potential, the mesh's own first; and a place of each."""
    numbers = (np.cumsum(space.is_potential) - 1)[space.dofs[space.element.potential_rows]]
    places = np.empty(numbers.max() + 1, dtype=np.intp)
    places[numbers.ravel()] = np.arange(numbers.size)
    return numbers, np.unravel_index(places, numbers.shape)


@cache
def _subcells(dimension: int, resolution: int) -> Integers:
    """Freudenthal's r^d simplices (r^d, d + 1), as numbers of lattice points."""
    steps = np.eye(dimension, dtype=int)
    paths = np.array([
        np.cumsum([cube, *steps[list(order)]], axis=0)
        for cube in product(range(resolution), repeat=dimension)
        for order in permutations(range(dimension))
    ])  # fmt: skip
    indices = -np.diff(paths, prepend=resolution, append=0)
    indices = indices[(indices >= 0).all(axis=(1, 2))]
    table = np.round(lattice(dimension, resolution) * resolution).astype(int)
    return find_columns(indices.reshape(-1, dimension + 1).T, table.T).reshape(-1, dimension + 1)


class Lattice:
    """Evenly spaced points in every cell, as many as the space's degree needs.

    `points` (P, d) starts with the mesh's nodes. `cells` (M, n) lists each cell's points, corners
    first, and `subcells` (M p^d, d + 1) the small simplices between them, cell by cell.
    """

    def __init__(self, space: Space) -> None:
        mesh, self._space, self.degree = space.mesh, space, space.degree
        self._rule = Rule.at(lattice(mesh.dimension, space.degree))
        numbers, self._places = _numbered(space)
        self._local = _subcells(mesh.dimension, space.degree)
        self.cells: Integers = numbers.T
        self.subcells: Integers = self.cells[:, self._local].reshape(-1, mesh.dimension + 1)
        positions = Block(space, slice(None), self._rule).at(self._rule.points)
        self.points: Floats = positions.transpose(1, 2, 0)[self._places]
        self.owners: Integers = self._places[1]  # a cell for each point
        self.points[: mesh.node_count] = mesh.points

    def edges(self) -> Integers:
        """The edges (2, n) of subcells that lie on edges of the mesh, with ascending points."""
        pairs = self._local[:, list(combinations(range(self._local.shape[1]), 2))].reshape(-1, 2)
        pairs = pairs[(self._rule.points[pairs] > 0).any(axis=1).sum(axis=1) == 2]
        ends = sort_columns(self.cells[:, pairs].reshape(-1, 2).T)
        return ends[:, number_columns(ends)[1]]

    def potential(self, coefficients: Floats) -> Floats:
        """Values (P,) at the points."""
        local = self._space.gather(coefficients, slice(None))[self._space.element.potential_rows]
        values = (self._space.element.potentials.tabulate(self._rule.points)[0] @ local)[
            self._places
        ]
        values[: self._space.mesh.node_count] = self._space.potential(coefficients)
        return values

    def flux(self, coefficients: Floats) -> Floats:
        """Vectors (M p^d, d) at the centres of the subcells."""
        space, rule = self._space, Rule.at(self._rule.points[self._local].mean(axis=1))
        vectors = np.empty((space.mesh.cell_count, len(rule.weights), space.mesh.dimension))
        for _, cells in cell_chunks(space, rule):
            fields: Fields = Block(space, cells, rule).fields(coefficients)
            vectors[cells] = fields.flux.T
        return vectors.reshape(-1, space.mesh.dimension)
