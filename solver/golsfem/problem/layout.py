"""Cut the mesh along the inner groups, and around the regions, that are given a condition."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from golsfem.arrays import Flags
from golsfem.errors import CheckError, InputError
from golsfem.mesh.cuts import Side, cut, inner_sides, neighbours
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration
from golsfem.mesh.groups import Group, best_matches, closeness
from golsfem.mesh.lookup import find_group
from golsfem.mesh.simplicial import Mesh, Shape
from golsfem.names import fold
from golsfem.problem.reading import at_key

NO_SHAPE = "this mesh is the polygon of another problem, and has lost its curves"


@dataclass(frozen=True)
class Layout:
    """The mesh and its shape as they are solved on.

    `bodies` maps the labels of held or floating regions to their keys under `boundary`. `sides`
    says what each boundary part bounds, and is empty if nothing has asked for that. `given`
    holds the two as they were before any cut.
    """

    mesh: Mesh
    shape: Shape | None
    bodies: dict[int, Any]
    sides: list[Side]
    given: tuple[Mesh, Shape | None]

    def uncut(self, shape: Shape | None) -> Mesh:
        """The mesh of the `shape`, or else the polygon, before any cut."""
        return self.given[1].mesh if shape and self.given[1] else self.given[0]

    def cut_facets(self, shape: Shape | None) -> Flags:
        """Flag the facets (F,) of the `uncut` mesh that are cut."""
        whole = self.uncut(shape)
        flags = np.zeros(len(whole.facets), dtype=bool)
        for old, new in zip(whole.boundary_groups, self.mesh.boundary_groups, strict=False):
            if old.inner is not None and not new.is_interior:
                flags[whole.facets.of_cells[inner_sides(whole, old)]] = True
        is_body = np.isin(whole.regions, list(self.bodies))
        flags[whole.facets.of_cells[is_body != is_body[neighbours(whole)]]] = True
        return flags

    @property
    def inner_parts(self) -> set[int]:
        """The labels of the parts that a cut has made."""
        return {part for part, side in enumerate(self.sides) if side.beyond >= 0}

    def is_in_body(self, part: int) -> bool:
        """Whether the part bounds a held or floating region from within."""
        return bool(self.sides) and self.sides[part].region in self.bodies

    def twin_parts(self) -> list[int]:
        """For each part, the one on the other side of its facets, or else itself."""
        parts = self.mesh.boundary.parts
        twins = np.arange(parts.max() + 1)
        twins[parts] = parts[self.mesh.twins]
        return twins.tolist()


def has_key(given: Any, name: str) -> bool:
    """Whether this is a map with that key, in any letter case."""
    return isinstance(given, Mapping) and any(fold(str(key)) == name for key in given)


def names_region(mesh: Mesh, name: str) -> bool:
    """Whether the name fits a region better than any boundary group."""
    facets: list[Group | Declaration] = [
        *(group for group in mesh.declarations if group.dimension == mesh.dimension - 1),
        *(group for group in mesh.boundary_groups if not group.is_surface),
    ]
    if not (regions := best_matches(mesh.region_groups, name)):
        return False
    own = closeness(regions[0], name)
    rivals = [group for group in facets if closeness(group, name) >= own]
    if own == 2 and rivals and all(group.name not in (name, regions[0].name) for group in rivals):
        raise InputError(
            f"{name!r} could mean the region {regions[0].name!r} or the boundary group "
            f"{rivals[0].name!r}; use the exact name"
        )
    return not rivals


def find_bodies(mesh: Mesh, boundary: Mapping[Any, Any]) -> dict[int, Any]:
    """The key under `boundary` for each label of a region that is held or floats."""
    bodies: dict[int, Any] = {}
    for key in boundary:
        name = str(key)
        with at_key(f"boundary.{name}"):
            if fold(name) == "default" or not names_region(mesh, name):
                continue
            labels = find_group(mesh, name, False).labels
            if shared := labels & bodies.keys():
                raise InputError(
                    f"two conditions on one region: {name!r} overlaps {bodies[min(shared)]!r}"
                )
            bodies |= dict.fromkeys(labels, key)
    return bodies


def lay_out(
    mesh: Mesh, shape: Shape | None, boundary: Mapping[Any, Any], by_region: bool
) -> Layout:
    """Cut the polygon `mesh` and the `shape` alike.

    With `by_region`, no part bounds two regions and no node joins cells that share no facet around
    it, even if nothing is cut.
    """
    bodies = find_bodies(mesh, boundary)
    regions = [find_group(mesh, str(key), False) for key in dict.fromkeys(bodies.values())]
    lines: list[Group] = []
    for key in boundary:
        if fold(name := str(key)) == "default" or key in bodies.values():
            continue
        with at_key(f"boundary.{name}"):
            _refuse_thin(mesh, name)
            if (group := find_group(mesh, name, True)).inner is not None and group not in lines:
                lines.append(group)
    if not (lines or regions or by_region):
        return Layout(mesh, shape, {}, [], (mesh, shape))
    if len(bodies) > mesh.regions.max():
        raise InputError("every region is held or floats, so nothing is left to solve", "boundary")
    has_joints = any(has_key(condition, "contact") for condition in boundary.values())

    def opened(whole: Mesh) -> tuple[Mesh, list[Side]]:
        own = [whole.boundary_groups[mesh.boundary_groups.index(group)] for group in lines]
        return cut(whole, own, regions, has_joints)

    polygon, sides = opened(mesh)
    if shape is None:
        return Layout(
            replace(polygon, shape=mesh.shape and NO_SHAPE), None, bodies, sides, (mesh, None)
        )
    finer, finer_sides = opened(shape.mesh)
    # All data go by the polygon's labels.
    if (finer_sides, finer.boundary_groups) != (sides, polygon.boundary_groups):
        raise CheckError("the cuts of the curved shape differ from those of its polygon")
    cut_shape = replace(shape, mesh=finer)
    return Layout(replace(polygon, shape=cut_shape), cut_shape, bodies, sides, (mesh, shape))


def _refuse_thin(mesh: Mesh, name: str) -> None:
    matches = best_matches(mesh.declarations, name)
    if matches and all(x.dimension < mesh.dimension - 1 for x in matches):
        thin, facet = (ENTITY_KINDS[x] for x in (matches[0].dimension, mesh.dimension - 1))
        raise InputError(
            f"{name!r} is a physical {thin}, and in {mesh.dimension}D a value fixed on a {thin} "
            f"has no effect: no finite flux can hold it. Draw the electrode as a small {facet}, "
            "give a point its strength under equation.point_source, or leave it out if only fluxes "
            "are given"
        )
