"""Find a vertex patch in which a point is alone with one diffusion and at most one plane."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.enclosure import enclose_all
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.insertion import CENTRED, holding, insert, reach
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.conditions import Dirichlet
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.revolution import axis_facets
from golsfem.reduction.singular.green.function import Mirror
from golsfem.reduction.singular.remainder import matrix_entries
from golsfem.reduction.singular.vertex_patch import VertexPatch

# So many bisections bring a cell down to the rounding of its nodes, even in space.
_MAX_BISECTIONS = 150
# Data that stay non-smooth after so many bisections have a feature at the point itself.
_PATIENCE = 12
# A curved facet leaves its plane between its nodes, so it is sampled at the points of this rule.
_FLATNESS_RULE = 6
# Over the reach within which a point is on a facet: what only rounding explains.
_FLAT = 1e-3
# A mirror must be square to the axis. Only rounding may give its normal a radial part.
_SQUARE_TO_AXIS = 1e-14


class UniformPatch(NamedTuple):
    """A `patch` at a node near the point, its `diffusion` (d, d), and the plane that bounds it."""

    patch: VertexPatch
    diffusion: Floats
    mirror: Mirror | None


def find_patch(
    true: TrueShape,
    systems: Sequence[FirstOrderSystem],
    side: int,
    position: Floats,
    others: Sequence[Floats],
) -> UniformPatch | None:
    """A patch for a point of the `side` at the straight `position` (d,), if there can be one.

    Its node is the point, put onto the facets that it is close to. It holds none of the `others`.
    """
    if true.is_axisymmetric and position[0]:  # Green's function of a ring is not elementary
        return None
    nonsmooth_rounds = 0
    for _ in range(_MAX_BISECTIONS):
        mesh = true.mesh
        cells, coordinates = holding(mesh, position)
        tightest = np.count_nonzero(coordinates, axis=0).argmin()
        weights = coordinates[:, tightest]
        corners = mesh.corners[:, cells[tightest]]
        if not Star(true, systems, corners[weights > 0]).is_plain():
            return None
        is_kept = weights >= CENTRED[mesh.dimension]
        star = Star(true, systems, corners[is_kept])
        is_alone = not any(np.isin(holding(mesh, other)[0], star.cells).any() for other in others)
        if is_alone and star.is_plain():
            if star.has_smooth_data(1 - side):
                vertices = mesh.points[corners[is_kept]]
                shares = weights[is_kept] / weights[is_kept].sum()
                inside = mesh.points[corners].mean(axis=0)
                mesh, node = insert(mesh, vertices[0] + shares @ (vertices - vertices[0]), inside)
                patch = VertexPatch.around(mesh, node, inside, [], clear_axis=False)
                return UniformPatch(patch, star.diffusion(), star.mirror())
            nonsmooth_rounds += 1
            if nonsmooth_rounds > _PATIENCE:
                return None
        is_marked = np.isin(np.arange(mesh.cell_count), cells if is_alone else star.cells)
        true = true._replace(mesh=refine(mesh, is_marked).fine.as_initial())
    return None


def given_diffusion(data: Coefficients) -> Field:
    """A in the true coordinates, which on a curved cell is not what was pulled back."""
    return data.diffusion.factors[0] if data.diffusion.factors else data.diffusion


def constant_diffusion(data: Coefficients, dimension: int) -> Floats | None:
    """The true A (d, d) of a region, if that is constant."""
    diffusion = given_diffusion(data)
    if diffusion.degree:
        return None
    entries = matrix_entries(diffusion, dimension)
    return np.reshape([entry.value for entry in entries], (dimension, dimension))


class Star:
    """The `cells` and the boundary `facets` that hold all of some `nodes`, but for the axis."""

    def __init__(
        self, true: TrueShape, systems: Sequence[FirstOrderSystem], nodes: Integers
    ) -> None:
        self._true = true
        self._systems = systems
        mesh = true.mesh
        self.cells = np.flatnonzero(np.isin(mesh.corners, nodes).sum(axis=0) == len(nodes))
        self.facets = off_axis_facets(true, nodes)
        self._regions = [systems[0].regions[label] for label in np.unique(mesh.regions[self.cells])]

    def diffusion(self) -> Floats:
        """A (d, d) in the first cell."""
        diffusion = constant_diffusion(self._regions[0], self._true.mesh.dimension)
        assert diffusion is not None
        return diffusion

    def is_plain(self) -> bool:
        """Whether there is one constant diffusion and nothing else, within at most one mirror."""
        first = given_diffusion(self._regions[0])
        if first.degree or any(
            given_diffusion(data).entries != first.entries or data.convection or data.reaction
            for data in self._regions
        ):
            return False
        if self._true.is_axisymmetric and self.diffusion()[0, 1]:
            return False
        return not len(self.facets) or self.mirror() is not None

    def mirror(self) -> Mirror | None:
        """The plane of the facets, if they lie in one and are all held or all of Neumann's kind."""
        mesh = self._true.mesh
        boundary = mesh.boundary
        conditions = [self._systems[0].boundary[part] for part in boundary.parts[self.facets]]
        is_held = all(isinstance(condition, Dirichlet) for condition in conditions)
        is_neumann = all(condition.prescribes_flux for condition in conditions)
        if not conditions or not (is_held or is_neumann):
            return None
        cells = boundary.cells[self.facets]
        sides = boundary.sides[self.facets]
        normals = mesh.scaled_normals(cells, sides) / mesh.boundary_areas[self.facets]
        largest = mesh.boundary_areas[self.facets].argmax()
        normal = normals[:, largest]
        point = mesh.facet_vertices(cells, sides)[:, 0, largest]
        is_flat = are_flat(self._true, self.facets, point, normal).all()
        is_square_to_axis = not self._true.is_axisymmetric or abs(normal[0]) < _SQUARE_TO_AXIS
        if not (is_flat and is_square_to_axis and (normal @ normals).min() > 0):
            return None
        return Mirror(point, normal, is_held)

    def has_smooth_data(self, side: int) -> bool:
        """Whether plain quadrature can take that side's loads against a singular function."""
        mesh = self._true.mesh
        boundary = mesh.boundary
        system = self._systems[side]
        for cell in self.cells:
            data = system.regions[mesh.regions[cell]]
            if not is_smooth([data.source, data.flux_source], mesh.cell_sites(np.array([cell]))):
                return False
        for facet in self.facets:
            condition = system.boundary[boundary.parts[facet]]
            corners = mesh.facet_sites(boundary.cells[[facet]], boundary.sides[[facet]])
            if not is_smooth([condition.fields.value or condition.fields.flux], corners):
                return False
        return True


def flatness(mesh: Mesh) -> float:
    """How far from a plane rounding may put a point of it."""
    return _FLAT * reach(mesh)


def are_flat(true: TrueShape, facets: Integers, point: Floats, normal: Floats) -> Flags:
    """Flag the boundary `facets` (n,) in the plane through a `point` with this `normal`."""
    boundary = true.mesh.boundary
    rule = true.on_facets(boundary.cells[facets], boundary.sides[facets], _FLATNESS_RULE)
    heights = np.tensordot(normal, rule.points - point[:, None, None], 1)
    return np.abs(heights).max(axis=0) <= flatness(true.mesh)


def off_axis_facets(true: TrueShape, nodes: Integers) -> Integers:
    """The boundary facets that hold all of the `nodes`, but for those on the axis."""
    mesh = true.mesh
    corners = mesh.facets.nodes[:, mesh.boundary.facets]
    holds = np.isin(corners, nodes).sum(axis=0) == len(nodes)
    if true.is_axisymmetric:
        holds &= ~axis_facets(mesh, true.element_maps)
    return np.flatnonzero(holds)


def is_smooth(fields: Sequence[Field], corners: Floats, may_have_poles: bool = False) -> bool:
    """Whether plain quadrature can take the `fields` on all simplices with these `corners`."""
    entries = tuple(entry for field in fields for entry in field.entries if entry.degree)
    if any(entry.is_sampled_only or (entry.has_pole and not may_have_poles) for entry in entries):
        return False
    return not any(found.nonsmooth.any() for found in enclose_all(entries, corners))
