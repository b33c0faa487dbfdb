"""Carry functions to another mesh or degree, and to and from values at Lagrange nodes."""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from golsfem.arrays import Floats, Integers, dot, find_columns, number_columns, sort_columns
from golsfem.elements.bases import lattice
from golsfem.elements.blocks import Block, cell_chunks
from golsfem.elements.lifting import Lifting
from golsfem.elements.quadrature import Rule
from golsfem.elements.space import Space
from golsfem.errors import InputError
from golsfem.mesh.search.locate import barycentric, locate
from golsfem.mesh.simplicial import Mesh

# How many values of basis functions are held at once, which bounds the memory.
_ENTRIES = 2_000_000
# A point on a facet is looked up from this share of the way to its own cell's centre.
_INWARD_SHARE = 1e-4
# How far, in barycentric coordinates, such a point may still lie outside the other mesh.
_LOCATION_TOLERANCE = 1e-7


def _in_frames(space: Space, cells: Integers, coordinates: Floats) -> Floats:
    """Barycentric `coordinates` (d + 1, ..., n) in `cells` (n,), in the order of the elements."""
    order = space.frames.order
    if order is None:
        return coordinates
    middle_axes = tuple(range(1, coordinates.ndim - 1))
    return np.take_along_axis(coordinates, np.expand_dims(order[:, cells], middle_axes), axis=0)


def fit_potential(space: Space, coordinates: Floats, values: Floats) -> Floats:
    """The coefficients of the potential with `values` (n, M) at n points of each cell.

    `coordinates` (d + 1, n, M) are barycentric, in the mesh's order, and start with its corners in
    any order. Where two cells disagree about their common face, one of them wins.
    """
    basis = space.element.potentials
    corners = space.mesh.dimension + 1
    coefficients = np.zeros(space.size)
    step = max(_ENTRIES // len(values) ** 2, 1)
    for start in range(0, space.mesh.cell_count, step):
        cells = np.arange(start, min(start + step, space.mesh.cell_count))
        points = _in_frames(space, cells, coordinates[..., cells])
        table = basis.tabulate(points.T.reshape(-1, corners))[0]
        table = table.reshape(len(cells), len(values), -1)
        changes = values[:, cells] - values[0, cells]
        try:
            local = np.linalg.solve(table, changes.T[..., None])[..., 0].T
        except np.linalg.LinAlgError:
            raise InputError("the nodes of a cell do not determine a polynomial") from None
        corner_rows = points[:, :corners].argmax(axis=0)
        np.put_along_axis(local, corner_rows, values[:corners, cells], axis=0)
        coefficients[space.dofs[space.element.potential_dofs[:, None], cells]] = local
    return coefficients


def _values_at(space: Space, coefficients: Floats, cells: Integers, coordinates: Floats) -> Floats:
    """The potential (n,) at barycentric `coordinates` (d + 1, n), in the order of the elements."""
    values = np.empty(len(cells))
    step = _ENTRIES // space.element.size
    for start in range(0, len(cells), step):
        chunk = slice(start, start + step)
        table = space.element.potentials.tabulate(coordinates[:, chunk].T)[0]
        local = space.gather(coefficients, cells[chunk])[space.element.potential_rows]
        values[chunk] = dot(table.T, local)
    return values


def potentials_at(space: Space, coefficients: Floats, cells: Integers, points: Floats) -> Floats:
    """The potential (n,) at `points` (d, n), each in its own cell of `cells` (n,)."""
    coordinates = _in_frames(space, cells, barycentric(space.mesh, cells, points))
    return _values_at(space, coefficients, cells, coordinates)


def fluxes_at(space: Space, coefficients: Floats, cells: Integers, points: Floats) -> Floats:
    """The flux (n, d) at `points` (d, n), each in its own cell of `cells` (n,)."""
    dimension = space.mesh.dimension
    coordinates = _in_frames(space, cells, barycentric(space.mesh, cells, points))
    vectors = np.empty((len(cells), dimension))
    step = _ENTRIES // space.element.size
    for start in range(0, len(cells), step):
        chunk = slice(start, start + step)
        own = cells[chunk]
        tables = space.element.fluxes.tabulate(coordinates[:, chunk].T)[:dimension]
        local = space.gather(coefficients, own)[space.element.flux_rows] / space.mesh.volumes[own]
        on_reference = np.einsum("inb,bn->in", tables, local)
        vectors[chunk] = np.einsum("idn,in->nd", space.frames.spans[..., own], on_reference)
    return vectors


def interpolate(
    source: Space, coefficients: Floats, target: Space, lifting: Lifting | None
) -> Floats:
    """The coefficients of a function's interpolant on any mesh of the same domain.

    The potential is kept exactly if the target refines the source's mesh and has at least its
    degree. So is a flux of the lowest order.

    Nodes take the potential's value, and facets the flux at their centre as their owner sees it.
    The `lifting` lets new boundary nodes meet the Dirichlet data without a steep layer.
    """
    if target.mesh is source.mesh and target.degree == source.degree:
        return coefficients.copy()
    fluxes = _facet_fluxes(source, coefficients, target.mesh)

    nodes = target.element.potentials.nodes
    numbers, (local, owners) = _numbered(target)
    vertices = target.mesh.points.T[:, target.frames.corners[:, owners]]
    points = np.einsum("nk,dkn->dn", nodes[local], vertices)
    cells, weights = _find_in(source.mesh, target.mesh, points, owners)
    weights = _in_frames(source, cells, weights)
    lifted = lifting.at(cells, weights) if lifting else 0
    values = _values_at(source, coefficients, cells, weights) + lifted

    coordinates = np.moveaxis(nodes[:, target.frames.ranks], 0, 1)
    result = fit_potential(target, coordinates, values[numbers])
    result[: target.flux_count] = fluxes
    return result


def _find_in(old: Mesh, new: Mesh, points: Floats, cells: Integers) -> tuple[Integers, Floats]:
    """The cells (n,) of `old` that hold `points` (d, n), and the coordinates (d + 1, n) there.

    Each point is seen from inside its own cell of `new`, which `cells` (n,) gives.
    """
    centres = new.cell_vertices(cells).mean(axis=1)
    inside = points + _INWARD_SHARE * (centres - points)
    found = cells if new is old else locate(old, inside, tolerance=_LOCATION_TOLERANCE)
    if (found < 0).any():
        raise InputError("the two meshes do not cover the same domain")
    return found, barycentric(old, found, points)


def _facet_fluxes(source: Space, coefficients: Floats, new: Mesh) -> Floats:
    """The fluxes (F,) of the lowest order's part through the facets of `new`, by their centres."""
    old = source.mesh
    facets = new.facets
    centres = new.points.T[:, facets.nodes].mean(axis=1)
    cells, weights = _find_in(old, new, centres, facets.owner)
    outward = source.outflows(coefficients)[cells].T
    offsets = old.offsets(cells)
    vectors = ((outward.sum(axis=0) * weights - outward) * offsets).sum(axis=1)  # d |K| tau
    normals = new.scaled_normals(facets.owner, facets.side)
    return dot(vectors, normals) / (old.dimension * old.volumes[cells])


def _numbered(space: Space) -> tuple[Integers, tuple[Integers, ...]]:
    """Numbers (n, M) for the nodes of the potential, and a local number and a cell for each.

    The mesh's own nodes come first.
    """
    numbers = (np.cumsum(space.is_potential) - 1)[space.dofs[space.element.potential_rows]]
    places = np.empty(numbers.max() + 1, dtype=np.intp)
    places[numbers.ravel()] = np.arange(numbers.size)
    return numbers, np.unravel_index(places, numbers.shape)


@cache
def _subcells(dimension: int, resolution: int) -> Integers:
    """Freudenthal's r^d simplices (r^d, d + 1), as numbers of lattice points."""
    steps = np.eye(dimension, dtype=int)
    paths = [
        np.cumsum([cube, *steps[list(order)]], axis=0)
        for cube in product(range(resolution), repeat=dimension)
        for order in permutations(range(dimension))
    ]
    indices = -np.diff(np.array(paths), prepend=resolution, append=0)
    indices = indices[(indices >= 0).all(axis=(1, 2))]
    table = np.round(lattice(dimension, resolution) * resolution).astype(int)
    return find_columns(indices.reshape(-1, dimension + 1).T, table.T).reshape(-1, dimension + 1)


class Lattice:
    """Evenly spaced points in every cell, as many as the space's degree needs.

    `points` (P, d) starts with the mesh's nodes. `cells` (M, n) lists each cell's points, corners
    first, and `subcells` (M p^d, d + 1) the small simplices between them, cell by cell.
    """

    def __init__(self, space: Space) -> None:
        mesh = space.mesh
        self._space = space
        self.degree = space.degree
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
        spanning_corners = (self._rule.points[pairs] > 0).any(axis=1)
        pairs = pairs[spanning_corners.sum(axis=1) == 2]
        ends = sort_columns(self.cells[:, pairs].reshape(-1, 2).T)
        return ends[:, number_columns(ends)[1]]

    def potential(self, coefficients: Floats) -> Floats:
        """The potential (P,) at the points."""
        space = self._space
        local = space.gather(coefficients, slice(None))[space.element.potential_rows]
        table = space.element.potentials.tabulate(self._rule.points)[0]
        values = (table @ local)[self._places]
        values[: space.mesh.node_count] = space.potential(coefficients)
        return values

    def flux(self, coefficients: Floats) -> Floats:
        """The flux (M p^d, d) at the centres of the subcells."""
        space = self._space
        rule = Rule.at(self._rule.points[self._local].mean(axis=1))
        vectors = np.empty((space.mesh.cell_count, len(rule.weights), space.mesh.dimension))
        for _, cells in cell_chunks(space, rule):
            fields = Block(space, cells, rule).fields(coefficients)
            vectors[cells] = fields.flux.T
        return vectors.reshape(-1, space.mesh.dimension)
