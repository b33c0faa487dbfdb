"""Refine the initial mesh towards the narrow features of the data, where that is cheap.

Nothing rests on this: whatever stays rough goes into the radius, and the loop refines it further.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.guards.balls import norm
from golsfem.guards.roughness import Patch, cell_patches, facet_patches
from golsfem.guards.switches import with_nodes_at_switches
from golsfem.mesh.bisection import refine
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import NOTHING, FirstOrderSystem

_SMALL_SHARE = 1e-8
_MAX_ROUNDS = 120
_CELLS_FOR_SAMPLING = 2000
_CELLS_FOR_FLOORS = 64
_SPARE_CELLS = 3000


def resolve_data(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], max_nodes: float = np.inf
) -> Mesh:
    """A new initial mesh on which the data are smooth, or nearly so.

    If that takes too many cells, most are given back, because the loop can spend them better.
    """
    if 2 * mesh.node_count <= max_nodes:
        mesh = with_nodes_at_switches(mesh, systems)
    budget, fallback = mesh.cell_count + _SPARE_CELLS, mesh
    modest = mesh.cell_count + _SPARE_CELLS // 20
    anchors = [x.reaction for x in systems[0].regions] + [x.transfer for x in systems[0].boundary]
    # The lower bounds of c and h are taken once on this mesh, and are poor on very large cells.
    least = _CELLS_FOR_FLOORS if any(field.degree for field in anchors) else 0
    if any(field.is_blind for system in systems for field in system.fields()):
        least, modest = _CELLS_FOR_SAMPLING, budget
    suspects = np.ones(mesh.cell_count, dtype=bool)
    for _ in range(_MAX_ROUNDS):
        suspects, marked = _rough_cells(mesh, systems, suspects)
        marked |= mesh.cell_count < least
        if not marked.any():
            return mesh.as_initial()
        step = refine(mesh, marked)
        mesh, suspects = step.fine, suspects[step.parents]
        if mesh.cell_count > budget or 2 * mesh.node_count > max_nodes:
            break
        is_modest = mesh.cell_count <= modest and 4 * mesh.node_count <= max_nodes
        fallback = mesh if is_modest else fallback
    return fallback.as_initial()


def _rough_cells(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], suspects: Flags
) -> tuple[Flags, Flags]:
    """Flag the `suspects` (M,) that are rough, and those that are worth refining for it."""
    (rough, marked), boundary = np.zeros((2, mesh.cell_count), dtype=bool), mesh.boundary
    for patch in cell_patches(mesh, systems, suspects):
        region = np.flatnonzero(mesh.regions == patch.label)
        wanted = _matters(mesh, patch, mesh.cell_sites(region), mesh.volumes, region)
        rough[patch.members] = True
        marked[patch.members[wanted]] = True
    for patch in facet_patches(mesh, systems, suspects):
        part = np.flatnonzero(boundary.parts == patch.label)
        corners = mesh.facet_sites(boundary.cells[part], boundary.sides[part])
        wanted = _matters(mesh, patch, corners, mesh.boundary_areas, part)
        for data in {x.boundary[patch.label].dirichlet for x in systems} & set(patch.fields):
            wanted |= np.isinf(patch.whole.steepness(data or NOTHING)) & ~patch.is_pointlike(mesh)
        rough[boundary.cells[patch.members]] = True
        marked[boundary.cells[patch.members[wanted]]] = True
    return rough, marked


def _matters(mesh: Mesh, patch: Patch, corners: Floats, measures: Floats, label: Integers) -> Flags:
    """Flag the simplices (n,) that could hide more than a small share of a datum's integral.

    `label` lists all simplices of the patch's region or part, and `corners` their vertices.
    """
    wanted = patch.dips.copy()
    for field in (x for x in patch.fields if not x.has_pole):
        wild, centres = patch.core.wild(field), corners.mean(axis=1, keepdims=True)
        integral = norm(field(centres).reshape(len(field.entries), -1)) @ measures[label]
        is_large = wild * measures[patch.members] * len(wild) > _SMALL_SHARE * integral
        wanted |= np.where(np.isinf(wild), ~patch.is_pointlike(mesh), is_large)
    return wanted


class Suspects:
    """Tells cheaply which cells of any refinement of `initial` may be rough."""

    def __init__(self, initial: Mesh, systems: Sequence[FirstOrderSystem]) -> None:
        self._initial, self._systems = initial, systems
        everywhere = np.ones(initial.cell_count, dtype=bool)
        self.rough_roots = _rough_cells(initial, systems, everywhere)[0]

    @cached_property
    def _smooth_volumes(self) -> Floats:
        """For each initial cell, a volume at and below which its descendants are smooth."""
        mesh, rough = self._initial, self.rough_roots
        while rough.any() and mesh.cell_count < self._initial.cell_count + _SPARE_CELLS:
            step = refine(mesh, rough)
            mesh = step.fine
            rough = _rough_cells(mesh, self._systems, rough[step.parents])[0]
        volumes = np.full(self._initial.cell_count, np.inf)
        np.minimum.at(volumes, mesh.forest.roots, 1.01 * mesh.volumes * ~rough)
        return volumes

    def on(self, mesh: Mesh) -> Flags:
        """Flags (M,). A cell inside a smooth one is smooth."""
        suspects = self.rough_roots[mesh.forest.roots]
        if np.count_nonzero(suspects) > _SPARE_CELLS:
            suspects &= mesh.volumes > self._smooth_volumes[mesh.forest.roots]
        return suspects
