"""Refine the initial mesh towards the narrow features of the data, where that is cheap.

No guarantee rests on this: the result is checked, and whatever stays under-resolved is counted.
"""

from collections.abc import Sequence

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.data_bounds.balls import length
from golsfem.data_bounds.resolution import (
    SPARE_CELLS,
    UnderResolved,
    under_resolved_cells,
    under_resolved_facets,
)
from golsfem.data_bounds.switches import with_nodes_at_switches
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# A feature that could hide less than this share of its datum's integral is left to the loop.
_SMALL_SHARE = 1e-8
# So many rounds of bisection reach the scale of rounding.
_MAX_ROUNDS = 120
# A function that can only be sampled gets at least this many cells to show its features on.
_CELLS_FOR_SAMPLING = 2000
# The lower bounds of c and h are taken once on this mesh, and are poor on very large cells.
_CELLS_FOR_LOWER_BOUNDS = 64
# If the data stay under-resolved, only this many new cells are kept, and the loop spends the rest.
_MODEST_CELLS = SPARE_CELLS // 20


def propose_resolution(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], max_nodes: float = np.inf
) -> tuple[Mesh, Integers]:
    """A refinement on which the data are smooth, or nearly so, and the parents (M,) of its cells.

    If that takes too many cells, most are given back, because the loop can spend them better.
    """
    parents = np.arange(mesh.cell_count)
    if 2 * mesh.node_count <= max_nodes:
        mesh, parents = with_nodes_at_switches(mesh, systems)
    mesh = mesh.as_initial()
    budget = mesh.cell_count + SPARE_CELLS
    fallback = mesh
    modest_cells = mesh.cell_count + _MODEST_CELLS
    anchors = [data.reaction for data in systems[0].regions]
    anchors += [condition.fields.coefficient for condition in systems[0].boundary]
    least_cells = _CELLS_FOR_LOWER_BOUNDS if any(field.cell_degree for field in anchors) else 0
    if any(field.is_sampled_only for system in systems for field in system.fields()):
        least_cells = _CELLS_FOR_SAMPLING
        modest_cells = budget
    suspects = np.ones(mesh.cell_count, dtype=bool)
    for _ in range(_MAX_ROUNDS):
        suspects, marked = _cells_to_refine(mesh, systems, suspects)
        marked |= mesh.cell_count < least_cells
        if not marked.any():
            return mesh, parents[mesh.forest.roots]
        step = refine(mesh, marked)
        mesh = step.fine
        suspects = suspects[step.parents]
        if mesh.cell_count > budget or 2 * mesh.node_count > max_nodes:
            break
        if mesh.cell_count <= modest_cells and 4 * mesh.node_count <= max_nodes:
            fallback = mesh
    return fallback, parents[fallback.forest.roots]


def _cells_to_refine(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], suspects: Flags
) -> tuple[Flags, Flags]:
    """Flag the `suspects` (M,) that are under-resolved, and those worth refining for it."""
    under_resolved = np.zeros(mesh.cell_count, dtype=bool)
    marked = np.zeros(mesh.cell_count, dtype=bool)
    boundary = mesh.boundary
    for found in under_resolved_cells(mesh, systems, suspects):
        region = np.flatnonzero(mesh.regions == found.label)
        wanted = _matters(mesh, found, mesh.cell_sites(region), mesh.volumes, region)
        under_resolved[found.members] = True
        marked[found.members[wanted]] = True
    for found in under_resolved_facets(mesh, systems, suspects):
        part = np.flatnonzero(boundary.parts == found.label)
        corners = mesh.facet_sites(boundary.cells[part], boundary.sides[part])
        wanted = _matters(mesh, found, corners, mesh.boundary_areas, part)
        values = {system.boundary[found.label].fields.value for system in systems}
        for value in values.intersection(found.fields):
            wanted |= np.isinf(found.whole.steepness(value)) & ~found.is_pointlike(mesh)
        under_resolved[boundary.cells[found.members]] = True
        marked[boundary.cells[found.members[wanted]]] = True
    return under_resolved, marked


def _matters(
    mesh: Mesh, found: UnderResolved, corners: Floats, measures: Floats, simplices: Integers
) -> Flags:
    """Flag the simplices (n,) that could hide more than a small share of a datum's integral.

    `simplices` lists all those of their region or part, and `corners` has their vertices.
    """
    wanted = found.dips.copy()
    for field in found.fields:
        if field.has_pole:
            continue
        nonsmooth = found.core.nonsmooth(field)
        centres = corners.mean(axis=1, keepdims=True)
        integral = length(field(centres).reshape(len(field.entries), -1)) @ measures[simplices]
        is_large = nonsmooth * measures[found.members] * len(nonsmooth) > _SMALL_SHARE * integral
        wanted |= np.where(np.isinf(nonsmooth), ~found.is_pointlike(mesh), is_large)
    return wanted
