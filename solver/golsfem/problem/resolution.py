"""Refine the initial mesh until quadrature can see all that the data do."""

from collections.abc import Iterator, Sequence

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import place
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.tree import Expression
from golsfem.mesh.bisection import refine
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.floors import Diffusion
from golsfem.problem.system import FirstOrderSystem

ROUGHNESS_LIMIT = 4.0
NEGLIGIBLE_SHARE = 1e-10
_SMOOTH_DEGREE = 4
_MAX_ROUNDS = 120
_CELLS_FOR_SAMPLING = 2000
_CELLS_FOR_FLOORS = 64
_LEAST_DIFFUSION_SHARE = 0.3
_SPARE_CELLS = {2: 40_000, 3: 15_000}


def resolve_data(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], max_nodes: float = np.inf
) -> Mesh:
    """A new initial mesh on which every datum is smooth, as far as the budget allows.

    Interval arithmetic finds the cells on which a formula may jump, or vary too fast for the
    quadrature. They are bisected until they no longer matter. If that takes too many,
    most of them are given back, because the adaptive loop can spend them better.
    """
    spare = _SPARE_CELLS[mesh.dimension]
    budget, modest, fallback = mesh.cell_count + spare, mesh.cell_count + spare // 10, mesh
    anchors = [x.reaction for x in systems[0].regions] + [x.transfer for x in systems[0].boundary]
    # The lower bounds of c and h are taken once on this mesh, and are poor on very large cells.
    least = _CELLS_FOR_FLOORS if any(field.degree for field in anchors) else 0
    for _ in range(_MAX_ROUNDS):
        marked = find_unresolved(mesh, systems)[0] | (mesh.cell_count < least)
        if not marked.any():
            return mesh.as_initial()
        mesh = refine(mesh, marked).fine
        if mesh.cell_count > budget or 2 * mesh.node_count > max_nodes:
            break
        fallback = mesh if mesh.cell_count <= modest else fallback
    return fallback.as_initial()


def opaque_reason(field: Field) -> str:
    """Why a callable that could not be traced voids the guarantee."""
    return (
        f"{field.key} is a function that can be sampled but not inspected, so a narrow feature "
        "could go unseen (write it as an expression, or with np.where, np.exp and the like)"
    )


def find_unresolved(mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> tuple[Flags, str]:
    """Flag the cells (M,) on which a datum is not resolved, and describe one such datum."""
    marked, doubt = np.zeros(mesh.cell_count, dtype=bool), ""
    for field, cells, corners, measures in _supports(mesh, systems):
        if any(entry.is_opaque for entry in field.entries):
            marked[cells] |= mesh.cell_count < _CELLS_FOR_SAMPLING
            doubt = opaque_reason(field)
            continue
        badness = np.max([_hidden(entry, corners, measures) for entry in field.entries], axis=0)
        if field.positive and corners.shape[1] > mesh.dimension:
            # The estimators integrate A^-1, which is rough wherever A dips, however smooth A is.
            shares = Diffusion(field, corners).probe(corners, np.arange(len(cells)))[0]
            badness = np.maximum(badness, _LEAST_DIFFUSION_SHARE - shares)
        if badness.max() > 0:
            marked[cells[badness > 0]] = True
            near = place(corners[:, :, badness.argmax()].mean(axis=1))
            doubt = (
                f"{field.key} jumps, kinks or varies too fast near {near} for the mesh to "
                "resolve it (draw that feature in the geometry)"
            )
    return marked, doubt


def _hidden(entry: Expression, corners: Floats, measures: Floats) -> Floats:
    """How much of the integral each simplex could hide from quadrature; zero if that is little."""
    if entry.degree <= _SMOOTH_DEGREE:
        return np.zeros(len(measures))
    low, high, roughness = enclose(entry, corners)
    least = np.nan_to_num(np.maximum(np.maximum(low, -high), 0), posinf=0)
    with np.errstate(all="ignore"):
        hidden = np.where(roughness > ROUGHNESS_LIMIT, (high - low) * measures, 0)
        hidden = np.nan_to_num(hidden, nan=np.inf, posinf=np.inf)
        allowed = NEGLIGIBLE_SHARE * (least @ measures)
        if hidden.sum() <= allowed:
            return np.zeros(len(measures))
    return np.where(hidden > allowed / np.count_nonzero(hidden), hidden, 0)


def _supports(
    mesh: Mesh, systems: Sequence[FirstOrderSystem]
) -> Iterator[tuple[Field, Integers, Floats, Floats]]:
    """Each field that may be rough, with the cells, corners and measures of its simplices."""

    def collect(data: list[tuple[int, Field]]) -> dict[Field, list[int]]:
        labels: dict[Field, list[int]] = {}
        for label, field in data:
            if field.degree > (0 if field.positive else _SMOOTH_DEGREE):
                labels.setdefault(field, []).append(label)
        return labels

    for field, labels in collect([x for system in systems for x in system.cell_fields()]).items():
        cells = np.flatnonzero(np.isin(mesh.regions, labels))
        yield field, cells, mesh.cell_vertices(cells), mesh.volumes[cells]
    for field, labels in collect(
        [x for system in systems for x in system.boundary_fields()]
    ).items():
        chosen = np.isin(mesh.boundary.parts, labels)
        cells, sides = mesh.boundary.cells[chosen], mesh.boundary.sides[chosen]
        yield field, cells, mesh.facet_vertices(cells, sides), mesh.boundary_areas[chosen]
