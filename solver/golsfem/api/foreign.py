"""Check another solver's potential, and express it in our own space."""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Floats, Integers
from golsfem.elements.interpolation import Lattice, fit_potential, interpolate
from golsfem.elements.limits import MAX_DEGREE
from golsfem.elements.space import Space
from golsfem.errors import InputError, place
from golsfem.least_squares.unknowns import impose_conditions
from golsfem.mesh.building.construction import checked_arrays, checked_indices, real_array
from golsfem.mesh.refinement.nesting import inherit_groups, is_same
from golsfem.mesh.search.locate import barycentric, locate
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.storage import storage_error
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.plain import PlainProblem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature

# Another solver's numbers may have been stored in single precision, so a condition counts as met
# to this share of their size. A barycentric coordinate gets at least the same tolerance.
_TOLERANCE = 1e-6
# However coarse the rounding, a node deeper than this in a cell is not on its facet.
_MOST_FACET_TOLERANCE = 1e-3
# However coarse the rounding, it excuses at most this share of a cell's range of values.
_MOST_EXCUSED_SHARE = 0.25
# A node this close to the equispaced lattice of its cell is on it. Rounding can excuse more, but
# only this share of the lattice's spacing, so that the nearest lattice point stays clear.
_LEAST_LATTICE_TOLERANCE = 2e-3
_MOST_SPACING_SHARE = 0.3
# If every edge is this many times longer than the blur, rounding is not why a mesh is refused.
_SAFE_EDGE_FACTOR = 20


@dataclass(frozen=True, eq=False)
class _Moved(Potential):
    """A potential whose points no longer show by their digits how they were stored."""

    blur: Floats | None = None


class Foreign:
    """One side's input, as coefficients on its own mesh, which it may share with the `other`.

    Throughout, the blur (d,) is how far storing may have moved a point along each axis.
    """

    mesh: Mesh

    def __init__(
        self, initial: Mesh, given: Potential | ArrayLike, other: "Foreign | None" = None
    ) -> None:
        given = given if isinstance(given, Potential) else Potential(given)
        self._blur: Floats = np.zeros(initial.dimension)
        if given.points is not None and given.cells is not None:
            points, cells, degree = _checked_cells(given.points, given.cells, initial.dimension)
            if isinstance(given, _Moved) and given.blur is not None:
                self._blur = given.blur
            else:
                self._blur = storage_error(points[_used_nodes(cells)])
            meshes = [initial] if other is None else [initial, other.mesh]
            mesh = _mesh_of(meshes, points, cells[:, : initial.dimension + 1], self._blur)
        elif given.points is None and given.cells is None:
            mesh = initial
            points = initial.points
            cells = initial.cells
            degree = 1
        else:
            raise InputError("give both the points and the cells, or neither")
        self.mesh = mesh
        self.space = Space(mesh, degree)
        self.has_flux = given.flux is not None
        values = _finite(given.values, "values", (len(points),))
        if degree == 1:
            fluxes = self._fluxes(given.flux, points, cells)
            self.coefficients = self.space.of_lowest_order(fluxes, values[_used_nodes(cells)])
        elif self.has_flux:
            raise InputError(
                "a flux goes with the lowest order only; leave it out, to be recovered"
            )
        else:
            coordinates = _node_coordinates(mesh, points, cells, degree, self._blur)
            self.coefficients = fit_potential(self.space, coordinates, values[cells].T)

    def _fluxes(self, given: ArrayLike | None, points: Floats, cells: Integers) -> Floats:
        """The flux through each facet, from either form of `Potential.flux`, or zero without."""
        if given is None:
            return np.zeros(self.space.flux_count)
        flux = _finite(given, "flux", cells.shape, points.shape)
        if flux.shape != points.shape:
            return self._facet_fluxes(flux, cells)
        facets = self.mesh.facets
        normals = self.mesh.scaled_normals(facets.owner, facets.side)
        at_nodes = flux[_used_nodes(cells)]
        facet_means = at_nodes[facets.nodes].mean(axis=0)
        return (facet_means.T * normals).sum(axis=0)

    def _facet_fluxes(self, outward: Floats, cells: Integers) -> Floats:
        """The flux through each facet, from the `outward` fluxes (M, d + 1) of the `cells`."""
        facets = self.mesh.facets
        order = _corner_order(self.mesh, cells)
        signed = np.take_along_axis(outward, order, axis=1).T * facets.signs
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
        space = self.space
        lattice = Lattice(space)
        given = lattice.potential(self.coefficients)
        space.potential(self.coefficients)[:] -= offset
        quadrature = Quadrature.for_residuals(space, np.inf)
        # Periodic sides are glued on the common refinement, and stay as they are until then.
        constraints = system.constraints(self.mesh)
        is_seam = constraints.is_seam
        is_periodic = space.on_boundary(is_seam, is_seam)
        is_periodic &= ~space.on_boundary(np.zeros_like(is_seam), constraints.has_value)
        periodic = self.coefficients[is_periodic]
        impose_conditions(Approximation(system, space, self.coefficients), quadrature)
        self.coefficients[is_periodic] = periodic
        wanted = lattice.potential(self.coefficients) + offset
        # Between the corners, each solver interpolates the data in a way of its own.
        divisors = np.full(len(given), np.inf if system.dirichlet_degree > space.degree else 1.0)
        divisors[: self.mesh.node_count] = 1
        misses = (np.abs(wanted - given) - self._excused(lattice, given)) / divisors
        worst = misses.argmax()
        if not overwrite and misses[worst] > _TOLERANCE * np.abs(given).max():
            raise InputError(
                f"the potential misses the Dirichlet data: at {place(lattice.points[worst])} it is "
                f"{given[worst]:.8g}, not {wanted[worst]:.8g}. Pass enforce_dirichlet=True to "
                "overwrite such values"
            )

    def _excused(self, lattice: Lattice, values: Floats) -> Floats:
        """By how much the `values` (P,) on the `lattice` may be off, because of the blur.

        A node that rounding has moved has the value of the place where it was.
        """
        shares = np.minimum(2 * _barycentric_blur(self.mesh, self._blur), _MOST_EXCUSED_SHARE)
        by_cell = shares * np.ptp(values[lattice.cells], axis=1)
        excused = np.zeros(len(values))
        np.maximum.at(excused, lattice.cells, by_cell[:, None])
        return excused


def check_periodic(side: Approximation) -> None:
    """Refuse a potential whose values at the nodes of periodic sides miss their steps."""
    mesh = side.space.mesh
    (nodes, facing), steps = side.system.constraints(mesh).seam_nodes
    found = side.potential[nodes] - side.potential[facing]
    misses = np.abs(found - steps)
    if misses.max(initial=0) > _TOLERANCE * np.abs(side.potential).max():
        worst = misses.argmax()
        raise InputError(
            f"the potential is not periodic: at {place(mesh.points[nodes[worst]])} it is "
            f"{found[worst]:.8g} above that on the other side, not {steps[worst] + 0.0:.8g}. Pass "
            "enforce_dirichlet=True to overwrite such values"
        )


def pulled_back(
    given: Potential | ArrayLike, polygon: Mesh, plain: PlainProblem
) -> Potential | None:
    """A potential on the curved shape, moved to the straight mesh; None if it is on the polygon.

    Its nodes on the curves tell which: they lie on the facets of one of the two.
    """
    if not isinstance(given, Potential) or given.points is None or given.cells is None:
        return None
    assert plain.element_maps is not None
    points, nodes, _ = _checked_cells(given.points, given.cells, polygon.dimension)
    blur = 2 * storage_error(points[_used_nodes(nodes)])  # the map back may stretch it
    largest_blur = _barycentric_blur(plain.mesh, blur).max()
    tolerance = float(np.clip(largest_blur, _TOLERANCE, _MOST_FACET_TOLERANCE))
    straight = plain.element_maps.preimages(points, tolerance)
    on_polygon = _count_on_facets(polygon, points.T, tolerance)
    on_curved_shape = _count_on_facets(plain.mesh, straight.T, tolerance)
    if on_curved_shape <= on_polygon:
        return None
    return _Moved(given.values, straight, given.cells, given.flux, np.full_like(blur, blur.max()))


def distance_from_fit(given: Potential, plain: PlainProblem) -> tuple[bool, int]:
    """An order of fits, by how well a potential's mesh suits them.

    It must have all of the fit's nodes. Among such fits, the one with the most is the best.
    """
    assert given.points is not None and given.cells is not None
    points, _, _ = _checked_cells(given.points, given.cells, plain.mesh.dimension)
    nodes = plain.ways_back.true_mesh(plain.mesh).points
    distances, _ = KDTree(points).query(nodes)
    return bool(distances.max() > _TOLERANCE * plain.mesh.extent), -len(nodes)


def _count_on_facets(mesh: Mesh, points: Floats, tolerance: float) -> int:
    """How many of the `points` (d, n) lie on a facet of the `mesh`."""
    cells = locate(mesh, points, tolerance)
    depths = barycentric(mesh, cells, points).min(axis=0)
    return int(np.count_nonzero((cells >= 0) & (depths < tolerance)))


def _used_nodes(cells: Integers) -> Integers:
    return np.flatnonzero(np.bincount(cells.ravel()))


def _barycentric_blur(mesh: Mesh, blur: Floats) -> Floats:
    """How much (M,) the `blur` (d,) of a point can change its barycentric coordinates."""
    return np.einsum("idm,d->im", np.abs(mesh.gradients(slice(None))), blur).max(axis=0)


def _mesh_of(known: list[Mesh], points: Floats, corners: Integers, blur: Floats) -> Mesh:
    """One of the `known` meshes, which needs no search, or else a refinement of the first."""
    for mesh in known:
        if is_same(mesh, points, corners, blur):
            return mesh
    try:
        return inherit_groups(known[0], points, corners, blur)
    except InputError as refusal:
        edges = points[corners] - points[np.roll(corners, 1, axis=1)]
        if np.linalg.norm(edges, axis=2).min() > _SAFE_EDGE_FACTOR * np.linalg.norm(blur):
            raise
        raise InputError(
            f"{refusal.cause}. The coordinates seem rounded by up to {blur.max():.1g}, which is "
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
    degrees_by_width = {
        comb(degree + dimension, dimension): degree
        for degree in range(1, MAX_DEGREE[dimension] + 1)
    }
    shape = np.asarray(cells, dtype=object).shape
    has_known_width = len(shape) == 2 and shape[1] in degrees_by_width
    width = shape[1] if has_known_width else dimension + 1
    coordinates = real_array(points, "points")
    other_dimension = 3 if dimension == 2 else 2
    if coordinates.ndim == 2 and coordinates.shape[1] == other_dimension:
        raise InputError(f"the points must have {dimension} coordinates")
    checked_arrays(coordinates, np.zeros((1, dimension + 1), dtype=int))
    nodes = checked_indices(cells, width, coordinates)
    if not np.isfinite(coordinates[_used_nodes(nodes)]).all():
        raise InputError("a node has a coordinate that is not finite")
    return coordinates, nodes, degrees_by_width[width]


def _node_coordinates(
    mesh: Mesh, points: Floats, cells: Integers, degree: int, blur: Floats
) -> Floats:
    """Barycentric coordinates (d + 1, n, M) of each cell's nodes, in the order of `mesh`."""
    corners = cells[:, : mesh.dimension + 1]
    found = _barycentric_nodes(points, cells, mesh.dimension)
    equispaced = np.round(found * degree) / degree
    tolerances = np.clip(
        2 * _barycentric_blur(mesh, blur), _LEAST_LATTICE_TOLERANCE, _MOST_SPACING_SHARE / degree
    )
    is_equispaced = np.abs(found - equispaced).max(axis=(1, 2)) < tolerances
    found = np.where(is_equispaced[:, None, None], equispaced, found)
    is_outside = found.min(axis=(1, 2)) < -tolerances
    if is_outside.any():
        near = place(points[corners[is_outside.argmax()]].mean(axis=0))
        raise InputError(
            f"the cell at {near} has a node outside its straight sides; list the corners first"
        )
    order = _corner_order(mesh, corners)
    return np.take_along_axis(found, order[:, :, None], axis=1).transpose(1, 2, 0)


def _barycentric_nodes(points: Floats, cells: Integers, dimension: int) -> Floats:
    """Barycentric coordinates (M, d + 1, n) of each cell's nodes, by its first d + 1 nodes."""
    offsets = points[cells[:, 1:]] - points[cells[:, :1]]
    edges = offsets[:, :dimension]
    try:
        along_edges = np.linalg.solve(edges.mT, offsets.mT)
    except np.linalg.LinAlgError:
        raise InputError(
            "rounding has flattened a cell: save the points in double precision"
        ) from None
    # These are differences from the first corner's coordinates, so its own column is zero.
    relative = np.concatenate([-along_edges.sum(axis=1, keepdims=True), along_edges], axis=1)
    coordinates = np.pad(relative, ((0, 0), (0, 0), (1, 0)))
    coordinates[:, 0] += 1
    return coordinates


def _corner_order(mesh: Mesh, corners: Integers) -> Integers:
    """Where (M, d + 1) each of the mesh's corners stands among the given `corners`."""
    is_corner = np.bincount(corners.ravel()) > 0
    mesh_numbers = np.cumsum(is_corner) - 1
    return (mesh.cells[:, :, None] == mesh_numbers[corners][:, None]).argmax(axis=2)
