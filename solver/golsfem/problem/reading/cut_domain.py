"""Cut the mesh along the inner groups, and around the regions, that are given a condition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Flags
from golsfem.errors import CheckError, InputError
from golsfem.mesh.building.cuts import Side, cut, inner_sides, neighbours
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration
from golsfem.mesh.groups import Group, best_matches, closeness
from golsfem.mesh.seams.exterior import Image
from golsfem.mesh.seams.sphere import Sphere
from golsfem.mesh.search.lookup import find_group
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.names import fold
from golsfem.problem.reading.data import at_key
from golsfem.problem.reading.seams import Seams

NO_SHAPE = "this mesh is the polygon of another problem, and has lost its curves"
# The `closeness` of a name that differs from a group's in letter case alone.
_BUT_FOR_CASE = 2


class _Cuts(NamedTuple):
    """The numbers of the boundary `groups` to cut along, and the `regions` to cut around."""

    groups: list[int]
    regions: list[Group]
    has_contacts: bool

    def open(self, whole: Mesh) -> tuple[Mesh, list[Side]]:
        """The mesh after the cuts, and what each of its boundary parts bounds."""
        own = [whole.boundary_groups[number] for number in self.groups]
        return cut(whole, own, self.regions, self.has_contacts)


@dataclass(frozen=True)
class CutDomain:
    """The mesh and its shape as they are solved on.

    `bodies` maps the labels of held or floating regions to their keys under `boundary`. `sides`
    says what each boundary part bounds, and is empty if nothing has asked for that. `given`
    holds the two as they were before any cut. The periodic sides among the `seams` are glued. The
    open groups lie on the `spheres`, and if it `is_bent`, they were put there.
    """

    mesh: Mesh
    shape: CurvedShape | None
    bodies: dict[int, Any]
    sides: list[Side]
    given: tuple[Mesh, CurvedShape | None]
    seams: Seams
    cuts: _Cuts | None = None
    spheres: Sequence[Sphere] = ()
    is_bent: bool = False
    # The shape with the images of open space, once a reduction has made it. All outputs share it.
    extended: list[tuple[CurvedShape, list[Image]]] = field(default_factory=list, init=False)

    def on_shape(self, shape: CurvedShape | None) -> "CutDomain":
        """The domain with another uncut `shape`, which is cut and glued as the polygon was."""
        polygon, _ = self.given
        shape, spheres, is_bent = self.seams.rounded(polygon, shape)
        uncut = replace(self, shape=shape, given=(polygon, shape), spheres=spheres, is_bent=is_bent)
        if self.cuts is None or shape is None:
            return uncut
        finer, sides = self.cuts.open(shape.mesh)
        # All data go by the polygon's labels.
        if (sides, finer.boundary_groups) != (self.sides, self.mesh.boundary_groups):
            raise CheckError("the cuts of the curved shape differ from those of its polygon")
        finer, element_maps = self.seams.joined(finer, shape.element_maps)
        cut_shape = CurvedShape(finer, element_maps or shape.element_maps)
        return replace(uncut, mesh=replace(self.mesh, shape=cut_shape), shape=cut_shape)

    def uncut(self, shape: CurvedShape | None) -> Mesh:
        """The mesh of the `shape`, or else the polygon, before any cut."""
        polygon, given_shape = self.given
        return given_shape.mesh if shape and given_shape else polygon

    def cut_facets(self, shape: CurvedShape | None) -> Flags:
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


def _has_key(given: Any, name: str) -> bool:
    """Whether this is a map with that key, in any letter case."""
    return isinstance(given, Mapping) and any(fold(str(key)) == name for key in given)


def names_region(mesh: Mesh, name: str) -> bool:
    """Whether the name fits a region better than any boundary group."""
    facets: list[Group | Declaration] = [
        *(group for group in mesh.declarations if group.dimension == mesh.dimension - 1),
        *(group for group in mesh.boundary_groups if not group.is_surface),
    ]
    regions = best_matches(mesh.region_groups, name)
    if not regions:
        return False
    own = closeness(regions[0], name)
    rivals = [group for group in facets if closeness(group, name) >= own]
    are_spelt_otherwise = all(group.name not in (name, regions[0].name) for group in rivals)
    if own == _BUT_FOR_CASE and rivals and are_spelt_otherwise:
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


def cut_open(
    mesh: Mesh, shape: CurvedShape | None, boundary: Mapping[Any, Any], by_region: bool
) -> CutDomain:
    """Cut the polygon `mesh` and the `shape` alike.

    With `by_region`, no part bounds two regions and no node joins cells that share no facet around
    it, even if nothing is cut.
    """
    bodies = find_bodies(mesh, boundary)
    regions = [find_group(mesh, str(key), False) for key in dict.fromkeys(bodies.values())]
    inner_groups = _inner_groups(mesh, boundary, bodies)
    seams = Seams.read(mesh, boundary)
    if not (inner_groups or regions or by_region or seams.pairs):
        return CutDomain(mesh, None, {}, [], (mesh, None), seams).on_shape(shape)
    if len(bodies) > mesh.regions.max():
        raise InputError("every region is held or floats, so nothing is left to solve", "boundary")
    has_contacts = any(_has_key(condition, "contact") for condition in boundary.values())
    cuts = _Cuts(list(map(mesh.boundary_groups.index, inner_groups)), regions, has_contacts)
    polygon, sides = cuts.open(mesh)
    polygon = replace(seams.joined(polygon, None)[0], shape=mesh.shape and NO_SHAPE)
    return CutDomain(polygon, None, bodies, sides, (mesh, None), seams, cuts).on_shape(shape)


def _inner_groups(mesh: Mesh, boundary: Mapping[Any, Any], bodies: dict[int, Any]) -> list[Group]:
    """The boundary groups that are given a condition and have inner facets."""
    groups: list[Group] = []
    for key in boundary:
        name = str(key)
        if fold(name) == "default" or key in bodies.values():
            continue
        with at_key(f"boundary.{name}"):
            _refuse_thin(mesh, name)
            group = find_group(mesh, name, True)
            if group.inner is not None and group not in groups:
                groups.append(group)
    return groups


def _refuse_thin(mesh: Mesh, name: str) -> None:
    """Refuse a condition on a group whose dimension is below that of a facet."""
    matches = best_matches(mesh.declarations, name)
    if matches and all(match.dimension < mesh.dimension - 1 for match in matches):
        thin = ENTITY_KINDS[matches[0].dimension]
        facet = ENTITY_KINDS[mesh.dimension - 1]
        raise InputError(
            f"{name!r} is a physical {thin}, and in {mesh.dimension}D a value fixed on a {thin} "
            f"has no effect: no finite flux can hold it. Draw the electrode as a small {facet}, "
            "give a point its strength under equation.point_source, or leave it out if only fluxes "
            "are given"
        )
