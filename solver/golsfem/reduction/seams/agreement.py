"""Refuse values that do not pass on across the seams, since their energy would be infinite."""

from typing import NoReturn

import numpy as np

from golsfem.arrays import Floats, Integers, by_label, find_columns
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import rounding_error
from golsfem.mesh.curved.blending import inner_nodes
from golsfem.mesh.seams.facets import TrueFacets
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.singular.functions import POINT_BLUR
from golsfem.reduction.stage import Stage

# Values agree to this share of the largest, plus this many times their rounding errors.
_ROUNDING = 1e-13
_SAFETY = 4
# An edge is compared at the points that would fix a polynomial of this degree.
_EDGE_DEGREE = 16

_DISAGREEMENT = "what is held or floats does not differ by just the step across"


def require_plain_seams(stage: Stage) -> Stage:
    """Nothing changes, but each seam must have one step on each side, and keep the measure."""
    for condition in stage.systems[1].boundary:
        if condition.is_seam and condition.fields.value.degree:
            raise InputError(
                "on a periodic side or an open boundary, a flux weight must be one number",
                condition.fields.value.key,
            )
    if stage.stated.is_axisymmetric:
        (nodes, facing), _ = stage.systems[0].constraints(stage.mesh).seam_nodes
        radii = stage.mesh.points[:, 0]
        if (np.abs(radii[nodes] - radii[facing]) > _margin(stage)).any():
            raise InputError(
                "a solid of revolution can be periodic only along its axis", "boundary"
            )
    return stage


def require_agreement(stage: Stage) -> Stage:
    """Nothing changes, but both sides' steps must close, and fit the values that are prescribed."""
    if any(condition.is_seam for condition in stage.systems[0].boundary):
        for side in (0, 1):
            _compare_at_nodes(stage, side)
            if stage.mesh.dimension == 3:
                _compare_along_edges(stage, side)
    return stage


def _margin(stage: Stage) -> float:
    """How far a node may be from the image of its twin."""
    errors = [pair.error for pair in stage.stated.domain.seams.pairs]
    return POINT_BLUR * stage.mesh.extent + _SAFETY * max(errors, default=0.0)


def _held_values(
    stage: Stage, system: FirstOrderSystem, facets: Integers, points: Floats
) -> tuple[Floats, Floats]:
    """The prescribed values (q, n) at `points` (d, q, n) of boundary `facets`, and their errors."""
    mesh = stage.mesh
    values, errors = np.zeros((2, *points.shape[1:]))
    for part, rows in by_label(mesh.boundary.parts[facets]):
        cells = mesh.boundary.cells[facets[rows]]
        sites = mesh.sited(points[..., rows], cells)
        data = system.boundary[part].fields.value
        blur = _margin(stage) + float(stage.true_shape.gaps()[cells].max())
        values[:, rows] = data(sites)
        errors[:, rows] = _SAFETY * rounding_error(data.entries[0], sites, blur)
    return values, errors


def _compare_at_nodes(stage: Stage, side: int) -> None:
    mesh = stage.mesh
    system = stage.systems[side]
    constraints = system.constraints(mesh)
    leaders, offsets = constraints.node_ties
    (nodes, facing), steps = constraints.seam_nodes
    is_open = np.abs(offsets[nodes] - offsets[facing] - steps) > _SAFETY * system.step_error
    if is_open.any():
        _refuse(
            stage, side, leaders[nodes[is_open.argmax()]], "the steps do not add up to zero around"
        )
    all_nodes = mesh.facets.nodes[:, mesh.boundary.facets]
    corners, facets = np.nonzero(np.isin(all_nodes, nodes) & constraints.has_value)
    held = all_nodes[corners, facets]
    (values,), (errors,) = _held_values(stage, system, facets, mesh.points[held].T[:, None])
    errors += _SAFETY * system.step_error + _ROUNDING * np.abs(values)
    highest = np.full(mesh.node_count, -np.inf)
    np.maximum.at(highest, leaders[held], values - offsets[held] - errors)
    if (is_low := values - offsets[held] + errors < highest[leaders[held]]).any():
        _refuse(stage, side, leaders[held[is_low.argmax()]], _DISAGREEMENT)


def _compare_along_edges(stage: Stage, side: int) -> None:
    """Data that vary along an edge of a seam must be given on its twin too, and be the same."""
    mesh = stage.mesh
    system = stage.systems[side]
    constraints = system.constraints(mesh)
    held = TrueFacets(mesh, None, np.flatnonzero(constraints.has_value))
    seams = TrueFacets(mesh, None, np.flatnonzero(constraints.is_seam))
    twins = seams._replace(members=mesh.twins[seams.members])
    edges = np.array([seams.ridges, twins.ridges]).reshape(2, -1, 2)
    rows = np.array([find_columns(own.T, held.ridges.reshape(-1, 2).T) for own in edges])
    varies = np.array([bool(each.fields.value.degree) for each in system.boundary])
    facets = np.append(held.members.repeat(3), 0)[rows]
    chosen = np.flatnonzero((rows[0] >= 0) & varies[mesh.boundary.parts[facets[0]]])
    points = inner_nodes(2, _EDGE_DEGREE) @ mesh.points[edges[:, chosen]]
    own, own_errors = _held_values(stage, system, facets[0, chosen], points[0].T)
    others, errors = _held_values(stage, system, facets[1, chosen], points[1].T)
    misses = np.abs(own - others - constraints.steps[seams.members].repeat(3)[chosen])
    allowed = (
        own_errors + errors + _SAFETY * system.step_error + _ROUNDING * np.abs(own).max(initial=0)
    )
    if (is_wrong := (rows[1, chosen] < 0) | (misses > allowed).any(axis=0)).any():
        _refuse(stage, side, edges[:, chosen[is_wrong.argmax()], 0].min(), _DISAGREEMENT)


def _refuse(stage: Stage, side: int, node: int, finding: str) -> NoReturn:
    """Refuse what has been found at a `node` on a seam."""
    mesh = stage.mesh
    cell = (mesh.corners == node).any(axis=0).argmax(keepdims=True)
    where = place(stage.true_shape.mapped(mesh.points[node, :, None, None], cell)[1].ravel())
    if not side:
        raise InputError(
            f"{finding} the periodic side at {where}, so the flux there would be infinite",
            "boundary",
        )
    raise InputError(
        f"the flux weight jumps at {where}, on a periodic side or an open boundary, where golsfem "
        "has no closed form for that. Give the same weight to all that meets there, and to both "
        "copies of a periodic side, or ask for the flux through a group that ends elsewhere",
        f"outputs.{stage.name}",
    )
