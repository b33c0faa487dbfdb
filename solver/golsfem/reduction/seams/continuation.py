"""Tell how the material goes on beyond an open boundary, or refuse what cannot go on."""

from collections.abc import Sequence
from math import isqrt
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, by_label, find_columns
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError, place
from golsfem.expressions.tree import ZERO, Expression
from golsfem.mesh.building.cuts import neighbours
from golsfem.mesh.seams.exterior import Opening
from golsfem.mesh.seams.facets import sample_coordinates
from golsfem.mesh.seams.sphere import ROUNDNESS, sphere_name
from golsfem.mesh.topology import local_facets
from golsfem.problem.conditions import INSULATED, Dirichlet, Open
from golsfem.problem.fields import Field
from golsfem.problem.reading.data import at_key
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.revolution import axis_facets

# A side may miss the centre by this angle, as single precision makes it.
_MOST_TILT = 1e-5
# A curved facet leaves its plane between its nodes, so it is sampled at the points of this rule.
_FLATNESS_RULE = 6
# Space is searched for overlaps at these multiples of the radius.
_DISTANCES = (1.01, 2.0, 1e3)
# A ray that is this close to the edge of a cone, in its own coordinates, does not count as in it.
_CONE_MARGIN = 1e-4
# So many rays are held against all cones at once, which bounds the memory.
_CHUNK = 500


class Continuation(NamedTuple):
    """Beyond the `opening` u tends to the `value`, or if it `floats`, to an unknown one.

    The boundary parts `held` run on to infinity with that value, and the other sides insulated.
    """

    opening: Opening
    value: Field
    floats: bool
    held: frozenset[int]


def continuation(true: TrueShape, primal: FirstOrderSystem, opening: Opening) -> Continuation:
    """What lies beyond an `opening` of the `true` shape."""
    facets = opening.facets
    parts = np.unique(true.mesh.boundary.parts[facets.members])
    first, *others = (primal.boundary[part] for part in parts)
    assert isinstance(first, Open)
    with at_key(first.value.key):
        if any(other != first for other in others):
            raise InputError("it adjoins an open group with another value, and infinity has one")
        _check_outward(true, opening)
        _check_material(primal, opening)
        tilt = _tilt_of_borders(true, primal, opening)
        off_axis = abs(opening.sphere.centre[0]) / opening.sphere.radius * true.is_axisymmetric
        opening = opening._replace(strain=tilt + off_axis)
        return _with_sides(true, primal, opening, first)


def _check_outward(true: TrueShape, opening: Opening) -> None:
    """The domain must lie within the sphere, which around an axis must be one."""
    facets, sphere, *_ = opening
    name = sphere_name(true.mesh.dimension)
    rays = facets.vertices.mean(axis=1) - sphere.centre
    if (np.vecdot(rays, facets.scaled_normals) <= 0).any():
        raise InputError(
            f"the domain lies outside this {name}; an open boundary is a {name} around the domain"
        )
    if true.is_axisymmetric and abs(sphere.centre[0]) > ROUNDNESS * sphere.radius:
        raise InputError(
            f"its centre {place(sphere.centre)} is off the axis, so it turns into no sphere; draw "
            "a half or a quarter of a circle around a point of the axis"
        )


def conductivity(data: Coefficients) -> Expression | None:
    """k, if the diffusion is that constant times the identity."""
    entries = data.diffusion.entries
    identity = np.eye(isqrt(len(entries)))
    isotropic = [entries[0] if is_on_diagonal else ZERO for is_on_diagonal in identity.flat]
    is_plain = not data.diffusion.degree and all(map(_is_same, entries, isotropic))
    return entries[0] if is_plain else None


def _is_same(one: Expression, other: Expression) -> bool:
    return one is other or (not (one.degree or other.degree) and one.value == other.value)


def _check_material(primal: FirstOrderSystem, opening: Opening) -> None:
    """At the open facets there must be a uniform, isotropic diffusion and nothing else."""
    facets = opening.facets
    mesh = facets.mesh
    name = sphere_name(mesh.dimension)
    for region, rows in by_label(mesh.regions[facets.cells]):
        data = primal.regions[region]
        own = facets.among(rows)
        if conductivity(data) is None:
            raise InputError(
                f"it must be one number at the open boundary, as near {mesh.place(own.cells[0])}, "
                f"to go on to infinity; draw the {name} in a region of uniform, isotropic material",
                data.diffusion.key,
            )
        points = mesh.with_origins(own.points(sample_coordinates(mesh.dimension)).T, own.cells)
        for field in (data.source, data.flux_source, data.convection, data.reaction):
            values = np.broadcast_to(field(points), (*field.shape, *points.shape[1:]))
            if (is_active := values.reshape(-1, len(rows)).any(axis=0)).any():
                raise InputError(
                    f"it reaches the open boundary near {mesh.place(own.cells[is_active.argmax()])}"
                    f", beyond which there is diffusion alone; confine it to a region, and draw "
                    f"the {name} around that",
                    field.key,
                )


def _tilt_of_borders(true: TrueShape, primal: FirstOrderSystem, opening: Opening) -> float:
    """The largest angle by which the sides and interfaces at an `opening` miss its centre."""
    mesh = true.mesh
    d = mesh.dimension
    materials = [data.diffusion for data in primal.regions]
    numbers = np.array([materials.index(material) for material in materials])[mesh.regions]
    is_border = (mesh.parts >= 0) | (numbers != numbers[neighbours(mesh)])
    members = opening.facets.members
    is_border[mesh.boundary.sides[members], mesh.boundary.cells[members]] = False
    sides, cells = np.nonzero(is_border)
    nodes = np.sort(mesh.corners[local_facets(d)[sides].T, cells], axis=0)
    ridges = opening.facets.ridges.reshape(-1, d - 1).T
    ends = opening.facets.vertices[:, local_facets(d - 1)[::-1]].reshape(-1, d - 1, d)
    largest = 0.0
    for apex in range(d):
        found = find_columns(np.delete(nodes, apex, axis=0), ridges)
        rows = np.flatnonzero(found >= 0)
        if not len(rows):
            continue
        rays = ends[found[rows]] - opening.sphere.centre
        normals = np.linalg.svd(rays)[2][:, -1]
        points = true.on_facets(cells[rows], sides[rows], _FLATNESS_RULE).points.T
        heights = np.abs(np.vecdot(points - opening.sphere.centre, normals[:, None])).max(axis=1)
        tilts = heights / np.linalg.norm(np.ptp(points, axis=1), axis=1)
        if tilts.max() > _MOST_TILT:
            worst = rows[tilts.argmax()]
            kind = "a side" if mesh.parts[sides[worst], cells[worst]] >= 0 else "an interface"
            name = sphere_name(d)
            raise InputError(
                f"{kind} meets it at {place(ends[found[worst]].mean(axis=0))}, but does not lie "
                f"on a {'line' if d == 2 else 'plane'} through the centre "
                f"{place(opening.sphere.centre.round(12))}, and so cannot run on to infinity. Put "
                f"the centre of the {name} on it, or end that layer or wall inside the {name}"
            )
        largest = max(largest, float(tilts.max()))
    return largest


def _with_sides(
    true: TrueShape, primal: FirstOrderSystem, opening: Opening, stated: Open
) -> Continuation:
    """The continuation, whose sides must be insulated or have the value at infinity."""
    mesh = true.mesh
    sides = opening.beside[opening.is_rim]
    if (sides < 0).any():
        raise InputError("the domain is pinched to a point or an edge there")
    if true.is_axisymmetric:
        sides = sides[~axis_facets(mesh, true.element_maps)[sides]]
    value = None if stated.floats else stated.value
    held = set()
    for part, rows in by_label(mesh.boundary.parts[sides]):
        condition = primal.boundary[part]
        if condition == INSULATED:
            continue
        near = mesh.place(mesh.boundary.cells[sides[rows[0]]])
        if not isinstance(condition, Dirichlet) or condition.value.degree:
            raise InputError(
                f"the side near {near} runs on to infinity, so it must be insulated, or be held "
                "at one number; draw any other condition on a part that ends before the open group"
            )
        value = condition.value if value is None else value
        if not _is_same(condition.value.entries[0], value.entries[0]):
            raise InputError(
                f"the side near {near} runs on to infinity with the value "
                f"{condition.value.entries[0].value:.12g}, but the value there is "
                f"{value.entries[0].value:.12g}, and the flux between the two would be infinite",
                "" if condition.value.key.startswith("boundary") else condition.value.key,
            )
        held.add(part)
    if mesh.dimension == 2 and not (true.is_axisymmetric or held or stated.floats):
        raise InputError(
            "in the plane, no value can be set at infinity unless a dirichlet side runs on to it; "
            "write {open: floating}, or draw a half of the circle on a ground line"
        )
    return Continuation(
        opening, stated.value if value is None else value, value is None, frozenset(held)
    )


def check_apart(true: TrueShape, openings: Sequence[Opening]) -> None:
    """The space beyond each of the `openings` must be free of the domain, and of the others'."""
    mesh = true.mesh
    centres = true.positions(mesh.cell_sites().mean(axis=1, keepdims=True))[:, 0].T
    for opening in openings:
        points = [centres]
        for facets, sphere, *_ in (other for other in openings if other is not opening):
            rays = sphere.nearest(facets.vertices.mean(axis=1)) - sphere.centre
            points += [sphere.centre + distance * rays for distance in _DISTANCES]
        if (inside := _beyond(opening, np.vstack(points))) is not None:
            name = sphere_name(mesh.dimension)
            raise InputError(
                f"the space beyond it, as at {place(inside)}, is taken by the domain or by another "
                f"open group; draw one {name} around everything"
            )


def _beyond(opening: Opening, points: Floats) -> Floats | None:
    """One of the `points` (n, d) that lies in the space beyond the `opening`, if any does."""
    sphere = opening.sphere
    rays = points[sphere.heights(points) > 0] - sphere.centre
    inverses = np.linalg.inv(opening.facets.vertices - sphere.centre)
    for chunk in np.array_split(rays, len(rays) // _CHUNK + 1):
        coordinates = chunk @ inverses
        margins = _CONE_MARGIN * np.abs(coordinates).sum(axis=2)
        if (is_inside := (coordinates.min(axis=2) > margins).any(axis=0)).any():
            return sphere.centre + chunk[is_inside.argmax()]
    return None
