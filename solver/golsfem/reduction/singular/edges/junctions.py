"""Find the straight edges of a solid along which Dirichlet data jump."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label, number_columns
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError
from golsfem.expressions.calculus import values_and_errors
from golsfem.mesh.refinement.insertion import reach
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.singular.functions import POINT_BLUR

# The data are compared at these shares of each edge of the mesh.
_SAMPLES = np.array([0.13, 0.5, 0.79])
# The facets at an edge are tested for flatness at the points of this rule.
_FLATNESS_RULE = 6
# Edges of the mesh continue one another if their faces' normals agree to this.
_SAME_DIRECTION = 1e-7
# Each straight edge costs one more term in every formula.
_MOST_EDGES = 64


class Junction(NamedTuple):
    """A straight edge between two `ends` (2,) and through the `nodes`, where two flat faces meet.

    The faces have the outward `normals` (2, 3), and lie on the sides `directions` (2, 3) of the
    edge. The data on the first exceed those on the second by `jump`. `cells` lie along it.
    """

    ends: Floats
    nodes: Integers
    normals: Floats
    directions: Floats
    jump: float
    cells: Integers


class _Steps(NamedTuple):
    """n edges of the mesh, with their `nodes` (2, n), between two held `facets` (2, n).

    The data on the first exceed those on the second by `jumps` (n,), give or take the `noise` (n,).
    """

    nodes: Integers
    facets: Integers
    jumps: Floats
    noise: Floats


def find_junctions(true: TrueShape, system: FirstOrderSystem) -> list[Junction]:
    """All edges between boundary parts at which the `system`'s values differ."""
    mesh = true.mesh
    boundary = mesh.boundary
    steps = _steps(true, system)
    normals = (mesh.scaled_normals(boundary.cells, boundary.sides) / mesh.boundary_areas).T
    centres = mesh.facet_vertices(boundary.cells, boundary.sides).mean(axis=1).T
    junctions: list[Junction] = []
    is_open = np.ones(len(steps.jumps), dtype=bool)
    while is_open.any():
        if len(junctions) == _MOST_EDGES:
            raise InputError(f"it jumps along more than {_MOST_EDGES} straight edges")
        first = int(is_open.argmax())
        faces = steps.facets[:, first]
        is_alike = (
            np.abs(normals[steps.facets] - normals[faces, None]).max(axis=(0, 2)) < _SAME_DIRECTION
        )
        is_alike &= np.abs(steps.jumps - steps.jumps[first]) <= steps.noise + steps.noise[first]
        run = _straight_run(mesh.points, steps.nodes, first, is_open & is_alike)
        is_open[run] = False
        nodes, counts = np.unique(steps.nodes[:, run], return_counts=True)
        ends = mesh.points[nodes[counts == 1]]
        tangent = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        directions = np.cross(normals[faces], tangent)
        directions *= np.sign(np.vecdot(directions, centres[faces] - ends[0]))[:, None]
        cells = np.flatnonzero(np.isin(mesh.corners, nodes).sum(axis=0) == 2)
        for facets, normal in zip(steps.facets[:, run], normals[faces], strict=True):
            if heights_over(true, facets, ends[0], normal).max() > reach(mesh):
                raise InputError("golsfem has a closed form only where two flat faces meet")
        jump = float(steps.jumps[first])
        junctions.append(Junction(ends, nodes, normals[faces], directions, jump, cells))
    return junctions


def heights_over(true: TrueShape, facets: Integers, point: Floats, normal: Floats) -> Floats:
    """How far (n,) boundary `facets` get from the plane through a `point` with this `normal`."""
    boundary = true.mesh.boundary
    rule = true.on_facets(boundary.cells[facets], boundary.sides[facets], _FLATNESS_RULE)
    return np.abs(np.tensordot(normal, rule.points - point[:, None, None], 1)).max(axis=0)


def _steps(true: TrueShape, system: FirstOrderSystem) -> _Steps:
    mesh = true.mesh
    boundary = mesh.boundary
    held = np.flatnonzero(system.constraints(mesh).has_value)
    corners = mesh.facets.nodes[:, boundary.facets[held]]
    edges = np.hstack([np.delete(corners, corner, axis=0) for corner in range(3)])
    numbers, _ = number_columns(edges)
    order = np.argsort(numbers, kind="stable")
    is_pair = numbers[order[1:]] == numbers[order[:-1]]
    nodes = edges[:, order[1:][is_pair]]
    facets = np.tile(held, 3)[[order[:-1][is_pair], order[1:][is_pair]]]
    differ = boundary.parts[facets[0]] != boundary.parts[facets[1]]
    nodes = nodes[:, differ]
    facets = facets[:, differ]

    starts, stops = mesh.points[nodes].swapaxes(1, 2)
    points = starts[:, None] + _SAMPLES[:, None] * (stops - starts)[:, None]
    values, errors = np.empty((2, 2, *points.shape[1:]))
    for side, own in enumerate(facets):
        for part, members in by_label(boundary.parts[own]):
            sites = mesh.sited(points[..., members], boundary.cells[own[members]])
            entries = system.boundary[part].fields.value.entries
            found = values_and_errors(entries, sites, POINT_BLUR * mesh.extent)
            values[side][:, members], errors[side][:, members] = found[0][0], found[1][0]
    jumps = values[0] - values[1]
    noise = 2 * errors.sum(axis=0).max(axis=0)
    is_step = np.abs(jumps).max(axis=0) > noise
    if (np.ptp(jumps, axis=0) > 2 * noise)[is_step].any():
        raise InputError(
            "golsfem has a closed form only for a jump that is constant along its edge"
        )
    facets = np.where(jumps[1] > 0, facets, facets[::-1])
    return _Steps(nodes[:, is_step], facets[:, is_step], np.abs(jumps[1, is_step]), noise[is_step])


def _straight_run(points: Floats, edges: Integers, first: int, is_allowed: Flags) -> Integers:
    """The allowed `edges` (2, n) that continue the `first` one in a straight line.

    The run ends where it meets a third edge.
    """
    is_passable = np.bincount(edges.ravel()) == 2
    vectors = np.subtract(*points[edges])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    is_parallel = np.linalg.norm(np.cross(vectors, vectors[first]), axis=1) < _SAME_DIRECTION
    run = np.array([first])
    while True:
        adjoins = (np.isin(edges, edges[:, run]) & is_passable[edges]).any(axis=0)
        longer = np.union1d(run, np.flatnonzero(is_allowed & is_parallel & adjoins))
        if len(longer) == len(run):
            return run
        run = longer
