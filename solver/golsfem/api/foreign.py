"""Check another solver's potential, and express it in our own space."""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Floats, Integers
from golsfem.elements.limits import MAX_DEGREE
from golsfem.elements.space import Space
from golsfem.elements.transfer import Lattice, fit_potential, interpolate
from golsfem.errors import InputError, place
from golsfem.mesh.construction import checked_arrays, checked_indices, real_array
from golsfem.mesh.locate import barycentric, locate
from golsfem.mesh.nesting import inherit_groups, is_same
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.storage import storage_error
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.plain import Plain
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature

_TOLERANCE = 1e-6
# A node this close to the even lattice of its cell is on it.
_SNAP = 2e-3


@dataclass(frozen=True, eq=False)
class _Moved(Potential):
    """A potential whose points no longer show by their digits how they were stored."""

    error: Floats | None = None


class Foreign:
    """One side's input, as coefficients on its own mesh, which it may share with the `other`."""

    mesh: Mesh

    def __init__(
        self, initial: Mesh, given: Potential | ArrayLike, other: "Foreign | None" = None
    ) -> None:
        given = given if isinstance(given, Potential) else Potential(given)
        self._error: Floats = np.zeros(initial.dimension)
        if given.points is not None and given.cells is not None:
            points, cells, degree = _checked_cells(given.points, given.cells, initial.dimension)
            known = given.error if isinstance(given, _Moved) else None
            self._error = storage_error(points[_used(cells)]) if known is None else known
            meshes = [initial] if other is None else [initial, other.mesh]
            mesh = _mesh_of(meshes, points, cells[:, : initial.dimension + 1], self._error)
        elif given.points is None and given.cells is None:
            mesh, points, cells, degree = initial, initial.points, initial.cells, 1
        else:
            raise InputError("give both the points and the cells, or neither")
        self.mesh, self.space, self.has_flux = mesh, Space(mesh, degree), given.flux is not None
        values, used = _finite(given.values, "values", (len(points),)), _used(cells)
        if degree > 1:
            if self.has_flux:
                raise InputError(
                    "a flux goes with the lowest order only; leave it out, to be recovered"
                )
            coordinates = _node_coordinates(mesh, points, cells, degree, self._error)
            self.coefficients = fit_potential(self.space, coordinates, values[cells].T)
            return
        fluxes: Floats = np.zeros(self.space.flux_count)
        if given.flux is not None:
            flux = _finite(given.flux, "flux", cells.shape, points.shape)
            if flux.shape == points.shape:
                normals = mesh.scaled_normals(mesh.facets.owner, mesh.facets.side)
                fluxes = (flux[used][mesh.facets.nodes].mean(axis=0).T * normals).sum(axis=0)
            else:
                fluxes = self._facet_fluxes(flux, cells)
        self.coefficients = self.space.of_lowest_order(fluxes, values[used])

    def _facet_fluxes(self, outward: Floats, cells: Integers) -> Floats:
        facets = self.mesh.facets
        positions = _positions(self.mesh, cells)
        signed = np.take_along_axis(outward, positions, axis=1).T * facets.signs
        fluxes = signed[facets.side, facets.owner]
        jumps = np.abs(signed - fluxes[facets.of_cells]).max(axis=0)
        if jumps.max() > _TOLERANCE * np.abs(fluxes).max():
            near = place(self.mesh.cell_vertices()[:, :, jumps.argmax()].mean(axis=1))
            raise InputError(
                f"the flux is not in H(div): its normal component jumps at the cell at {near}"
            )
        return fluxes

    def on(self, space: Space, system: FirstOrderSystem) -> Floats:
        """The coefficients in a finer space."""
        lifting = Approximation(system, self.space, self.coefficients).lifted().lifting
        return interpolate(self.space, self.coefficients, space, lifting)

    def meet_conditions(self, system: FirstOrderSystem, offset: float, overwrite: bool) -> None:
        """Set the boundary unknowns. Unless told to `overwrite`, refuse to move the potential."""
        space, lattice = self.space, Lattice(self.space)
        given = lattice.potential(self.coefficients)
        space.potential(self.coefficients)[:] -= offset
        quadrature = Quadrature.for_residuals(space, np.inf)
        Approximation(system, space, self.coefficients).impose_conditions(quadrature)
        wanted = lattice.potential(self.coefficients) + offset
        # Between the corners, each solver interpolates the data in a way of its own.
        allowed = np.full(len(given), np.inf if system.dirichlet_degree > space.degree else 1.0)
        allowed[: self.mesh.node_count] = 1
        # A node that rounding has moved has the value of the place where it was.
        slack, shares = np.zeros(len(given)), np.minimum(2 * _shares(self.mesh, self._error), 0.25)
        np.maximum.at(
            slack, lattice.cells, (shares * np.ptp(given[lattice.cells], axis=1))[:, None]
        )
        misses = (np.abs(wanted - given) - slack) / allowed
        worst = misses.argmax()
        if not overwrite and misses[worst] > _TOLERANCE * np.abs(given).max():
            raise InputError(
                f"the potential misses the Dirichlet data: at {place(lattice.points[worst])} it is "
                f"{given[worst]:.8g}, not {wanted[worst]:.8g}. Pass enforce_dirichlet=True to "
                "overwrite such values"
            )


def pulled_back(given: Potential | ArrayLike, polygon: Mesh, plain: Plain) -> Potential | None:
    """A potential on the curved shape, moved to the straight mesh; None if it is on the polygon.

    Its nodes on the curves tell which: they lie on the facets of one of the two.
    """
    if not isinstance(given, Potential) or given.points is None or given.cells is None:
        return None
    assert plain.charts is not None
    points, nodes, _ = _checked_cells(given.points, given.cells, polygon.dimension)
    error = 2 * storage_error(points[_used(nodes)])  # the map back may stretch it
    tolerance = float(np.clip(_shares(plain.mesh, error).max(), _TOLERANCE, 1e-3))
    straight, counts = plain.charts.preimages(points, tolerance), []
    for mesh, positions in ((polygon, points.T), (plain.mesh, straight.T)):
        cells = locate(mesh, positions, tolerance)
        depths = barycentric(mesh, cells, positions).min(axis=0)
        counts.append(np.count_nonzero((cells >= 0) & (depths < tolerance)))
    if counts[1] <= counts[0]:
        return None
    return _Moved(given.values, straight, given.cells, given.flux, np.full_like(error, error.max()))


def _used(cells: Integers) -> Integers:
    return np.flatnonzero(np.bincount(cells.ravel()))


def _shares(mesh: Mesh, error: Floats) -> Floats:
    """How much (M,) an `error` (d,) of a point can change its barycentric coordinates."""
    return np.einsum("idm,d->im", np.abs(mesh.gradients(slice(None))), error).max(axis=0)


def _mesh_of(known: list[Mesh], points: Floats, corners: Integers, error: Floats) -> Mesh:
    """One of the `known` meshes, which needs no search, or else a refinement of the first."""
    for mesh in known:
        if is_same(mesh, points, corners, error):
            return mesh
    try:
        return inherit_groups(known[0], points, corners, error)
    except InputError as refusal:
        edges = points[corners] - points[np.roll(corners, 1, axis=1)]
        if np.linalg.norm(edges, axis=2).min() > 20 * np.linalg.norm(error):
            raise
        raise InputError(
            f"{refusal.cause}. The coordinates seem rounded by up to {error.max():.1g}, which is "
            "too much for the smallest cells: save them in double precision"
        ) from None


def _finite(given: ArrayLike, name: str, *shapes: tuple[int, ...]) -> Floats:
    array = real_array(given, name)
    if array.shape not in shapes:
        raise InputError(
            f"the {name} must have shape {' or '.join(map(str, shapes))}, not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError(f"the {name} must be finite")
    return array


def _checked_cells(
    points: ArrayLike, cells: ArrayLike, dimension: int
) -> tuple[Floats, Integers, int]:
    """The points, the cells with all their nodes, and the degree that their number implies."""
    degrees = {comb(p + dimension, dimension): p for p in range(1, MAX_DEGREE[dimension] + 1)}
    width = next(
        (x for x in degrees if np.shape(np.asarray(cells, dtype=object))[1:] == (x,)), dimension + 1
    )
    coordinates = real_array(points, "points")
    if coordinates.ndim == 2 and coordinates.shape[1] == 5 - dimension:
        raise InputError(f"the points must have {dimension} coordinates")
    checked_arrays(coordinates, np.zeros((1, dimension + 1), dtype=int))
    nodes = checked_indices(cells, width, coordinates)
    if not np.isfinite(coordinates[_used(nodes)]).all():
        raise InputError("a node has a coordinate that is not finite")
    return coordinates, nodes, degrees[width]


def _node_coordinates(
    mesh: Mesh, points: Floats, cells: Integers, degree: int, error: Floats
) -> Floats:
    """Barycentric coordinates (d + 1, n, M) of each cell's nodes, in the order of `mesh`."""
    corners = mesh.dimension + 1
    offsets = points[cells[:, 1:]] - points[cells[:, :1]]
    try:
        found = np.linalg.solve(offsets[:, : corners - 1].mT, offsets.mT)
    except np.linalg.LinAlgError:
        raise InputError(
            "rounding has flattened a cell: save the points in double precision"
        ) from None
    found = np.pad(
        np.concatenate([-found.sum(axis=1, keepdims=True), found], axis=1), ((0, 0), (0, 0), (1, 0))
    )
    found[:, 0] += 1
    even = np.round(found * degree) / degree
    snap = np.clip(2 * _shares(mesh, error), _SNAP, 0.3 / degree)
    is_even = np.abs(found - even).max(axis=(1, 2)) < snap
    found = np.where(is_even[:, None, None], even, found)
    if (outside := found.min(axis=(1, 2)) < -snap).any():
        near = place(points[cells[outside.argmax(), :corners]].mean(axis=0))
        raise InputError(
            f"the cell at {near} has a node outside its straight sides; list the corners first"
        )
    return np.take_along_axis(
        found, _positions(mesh, cells[:, :corners])[:, :, None], axis=1
    ).transpose(1, 2, 0)


def _positions(mesh: Mesh, corners: Integers) -> Integers:
    """Where (M, d + 1) each of the mesh's corners stands among the given `corners`."""
    numbers = (np.cumsum(np.bincount(corners.ravel()) > 0) - 1)[corners]
    return (mesh.cells[:, :, None] == numbers[:, None]).argmax(axis=2)
