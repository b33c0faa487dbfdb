"""Leave regions out of a mesh, so that their sides become its boundary."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from golsfem.arrays import Integers
from golsfem.errors import CheckError
from golsfem.mesh.building.construction import Members, build_mesh
from golsfem.mesh.building.cuts import group_facets
from golsfem.mesh.groups import Group
from golsfem.mesh.simplicial import CurvedShape, Mesh


def without_regions(mesh: Mesh, labels: Collection[int]) -> Mesh:
    """The cells with other `labels`, in their order. Every group stays, even if it is now empty."""
    is_kept = ~np.isin(mesh.regions, list(labels))
    is_facet_kept = np.zeros(len(mesh.facets), dtype=bool)
    is_facet_kept[mesh.facets.of_cells[:, is_kept]] = True
    members = [np.isin(mesh.regions, list(group.labels)) for group in mesh.region_groups]
    facets = [_facet_numbers(mesh, group) for group in mesh.boundary_groups]
    kept_regions = [
        Members(group.name, group.number, mesh.cells[is_member & is_kept])
        for group, is_member in zip(mesh.region_groups, members, strict=True)
    ]
    kept_boundaries = [
        Members(group.name, group.number, mesh.facets.nodes[:, own[is_facet_kept[own]]].T)
        for group, own in zip(mesh.boundary_groups, facets, strict=True)
    ]
    rest = build_mesh(mesh.points, mesh.cells[is_kept], kept_regions, kept_boundaries)

    region_groups = []
    for group, is_member in zip(rest.region_groups, members, strict=True):
        if (np.isin(rest.regions, list(group.labels)) != is_member[is_kept]).any():
            raise CheckError(f"leaving a region out has changed the group {str(group)!r}")
        region_groups.append(replace(group, is_trimmed=bool((is_member & ~is_kept).any())))
    boundary_groups = []
    for old, group, own in zip(mesh.boundary_groups, rest.boundary_groups, facets, strict=True):
        if len(group_facets(rest, group)[0]) != is_facet_kept[own].sum():
            raise CheckError(f"leaving a region out has changed the group {str(group)!r}")
        if old.has_strays:
            group = replace(group, is_interior=True, inner=None)
        boundary_groups.append(replace(group, is_trimmed=not is_facet_kept[own].all()))
    return replace(
        rest,
        region_groups=tuple(region_groups),
        boundary_groups=tuple(boundary_groups),
        notes=mesh.notes,
        declarations=mesh.declarations,
        **mesh.inherited(np.flatnonzero(is_kept)),
    )


def shape_without_regions(shape: CurvedShape, labels: Collection[int]) -> CurvedShape | None:
    """The shape of the cells with other `labels`, or None if those are all straight."""
    mesh = without_regions(shape.mesh, labels)
    assert mesh.map_numbers is not None
    used = np.unique(mesh.map_numbers[mesh.map_numbers >= 0])
    if not len(used):
        return None
    numbers = np.where(mesh.map_numbers >= 0, np.searchsorted(used, mesh.map_numbers), -1)
    return CurvedShape(replace(mesh, map_numbers=numbers), shape.element_maps.take(used))


def _facet_numbers(mesh: Mesh, group: Group) -> Integers:
    cells, sides = group_facets(mesh, group)
    return mesh.facets.of_cells[sides, cells]
