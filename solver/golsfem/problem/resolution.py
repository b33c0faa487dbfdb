"""Refine the initial mesh until quadrature can see all that the data do."""

from collections.abc import Iterator, Sequence

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import place
from golsfem.expressions.enclosure import enclose
from golsfem.mesh.bisection import refine
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

ROUGHNESS_LIMIT = 4.0
NEGLIGIBLE_SHARE = 1e-10
_MAX_ROUNDS = 120
_CELLS_FOR_SAMPLING = 4000
_SPARE_CELLS = {2: 40_000, 3: 15_000}


def resolve_data(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], max_nodes: float = np.inf
) -> Mesh:
    """A new initial mesh on which every datum is smooth, as far as the budget allows.

    Interval arithmetic finds the cells on which a formula may jump, or vary too fast for the
    quadrature. They are bisected until they no longer matter or the budget is spent.
    """
    budget = mesh.cell_count + _SPARE_CELLS[mesh.dimension]
    for _ in range(_MAX_ROUNDS):
        marked, _ = find_unresolved(mesh, systems)
        if not marked.any():
            break
        finer = refine(mesh, marked).fine
        if finer.cell_count > budget or finer.node_count > max_nodes:
            break
        mesh = finer
    return mesh.as_initial()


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
        for entry in set(field.entries):
            if entry.is_opaque:
                marked[cells] |= mesh.cell_count < _CELLS_FOR_SAMPLING
                doubt = opaque_reason(field)
                continue
            low, high, roughness = enclose(entry, corners)
            least = np.maximum(np.maximum(low, -high), 0)
            with np.errstate(all="ignore"):
                unseen = np.where(roughness > ROUGHNESS_LIMIT, (high - low) * measures, 0)
                unseen = np.nan_to_num(unseen, nan=np.inf, posinf=np.inf)
                allowed = NEGLIGIBLE_SHARE * (np.nan_to_num(least, posinf=0) @ measures)
                if field.positive and not field.shape:  # a thin barrier shows in 1 / A alone
                    unseen *= np.nan_to_num(np.maximum(least.mean() / least, 1), nan=1)
            if unseen.sum() > allowed:
                marked[cells[unseen > allowed / np.count_nonzero(unseen)]] = True
                near = place(corners[:, :, unseen.argmax()].mean(axis=1))
                doubt = (
                    f"{field.key} jumps, kinks or varies too fast near {near} for the mesh to "
                    "resolve it (draw that feature in the geometry)"
                )
    return marked, doubt


def _supports(
    mesh: Mesh, systems: Sequence[FirstOrderSystem]
) -> Iterator[tuple[Field, Integers, Floats, Floats]]:
    """Each field of high degree, with the cells, corners and measures of its simplices."""

    def collect(data: list[tuple[int, Field]]) -> dict[Field, list[int]]:
        labels: dict[Field, list[int]] = {}
        for label, field in data:
            if field.degree > 4:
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
