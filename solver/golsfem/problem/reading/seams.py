"""Read which groups are periodic or open, and prepare the mesh for that."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from golsfem.errors import InputError
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.seams.facets import TrueFacets
from golsfem.mesh.seams.periodic import MismatchError, SidePair, find_pair, join_sides, side_facets
from golsfem.mesh.seams.sphere import Sphere, find_spheres, rounded
from golsfem.mesh.search.lookup import find_group
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.names import fold
from golsfem.problem.reading.data import at_key


class Periodic(NamedTuple):
    """The names in `target: {periodic: source}`."""

    source: str
    target: str

    @property
    def key(self) -> str:
        """Where it stands in a problem file."""
        return f"boundary.{self.target}.periodic"

    def groups(self, mesh: Mesh) -> tuple[int, int]:
        """The indices of the source and of the target among the boundary groups."""
        with at_key(self.key):
            source, target = (_outer_group(mesh, name, "a periodic side") for name in self)
            if mesh.boundary_groups[source].labels & mesh.boundary_groups[target].labels:
                raise InputError(
                    f"{self.target!r} and {self.source!r} share facets; give each of the two "
                    "sides a group of its own"
                )
        return source, target


def _with_key(boundary: Any, wanted: str) -> Iterator[tuple[str, Any]]:
    """The name of each group whose condition has the `wanted` key, with the value of that."""
    for name, condition in boundary.items() if isinstance(boundary, Mapping) else ():
        for key, value in condition.items() if isinstance(condition, Mapping) else ():
            if fold(str(key)) == wanted:
                if fold(str(name)) == "default":
                    raise InputError(f"name the group that is {wanted}", f"boundary.{name}")
                yield str(name), value


def periodic_names(boundary: Any) -> tuple[Periodic, ...]:
    """The pairs of sides that `boundary` joins."""
    pairs = []
    for name, other in _with_key(boundary, "periodic"):
        pairs.append(Periodic(str(other), name))
        if (
            not isinstance(other, str | int)
            or isinstance(other, bool)
            or fold(str(other)) == "default"
        ):
            raise InputError(
                "name the group on the other side, as in {periodic: west}", pairs[-1].key
            )
    return tuple(pairs)


def _outer_group(mesh: Mesh, name: str, role: str) -> int:
    """The index of the boundary group that is to have this `role`."""
    group = find_group(mesh, name, True)
    if group.is_interior or not group.labels:
        flaw = "is left out"
        if group.is_interior:
            flaw = "has facets inside the domain; cut off any shape that sticks out beyond it"
        raise InputError(f"{role} must lie on the outer boundary, but {name!r} {flaw}")
    return mesh.boundary_groups.index(group)


@contextmanager
def _explaining(key: str) -> Iterator[None]:
    try:
        yield
    except MismatchError as error:
        raise InputError(
            f"the two sides do not match under any translation or rotation: {error.cause}. Draw "
            "them alike, and leave out of a side what faces a hole beyond. In a mesh file their "
            "nodes must match too, which Gmsh's Periodic ensures",
            key,
        ) from None


class Seams(NamedTuple):
    """The `pairs` of periodic sides, and the `open_groups` by their keys under `boundary`."""

    pairs: tuple[SidePair, ...] = ()
    open_groups: tuple[tuple[str, int], ...] = ()

    @classmethod
    def read(cls, polygon: Mesh, boundary: Mapping[Any, Any]) -> "Seams":
        """Those that `boundary` asks for on the uncut `polygon`."""
        pairs = []
        taken: set[int] = set()
        for names in periodic_names(boundary):
            groups = names.groups(polygon)
            for name, index in zip(names, groups, strict=True):
                if taken & polygon.boundary_groups[index].labels:
                    raise InputError(
                        f"{name!r} is joined to another side already; state each pair of sides "
                        "once, and put no facet in two pairs",
                        names.key,
                    )
                taken |= polygon.boundary_groups[index].labels
            with _explaining(names.key):
                pairs.append(find_pair(polygon, *groups))
        open_groups = []
        for name, _ in _with_key(boundary, "open"):
            key = f"boundary.{name}.open"
            with at_key(key):
                open_groups.append((key, _outer_group(polygon, name, "an open boundary")))
        return cls(tuple(pairs), tuple(open_groups))

    def rounded(
        self, polygon: Mesh, shape: CurvedShape | None
    ) -> tuple[CurvedShape | None, list[Sphere], bool]:
        """The uncut `shape`, or else the `polygon`, with the open facets on their spheres.

        Also returns those spheres, and whether the facets had to be bent onto them.
        """
        if not self.open_groups:
            return shape, [], False
        mesh, element_maps = (shape.mesh, shape.element_maps) if shape else (polygon, None)
        sides = [side_facets(mesh, None, mesh.boundary_groups[i]) for _, i in self.open_groups]
        facets = TrueFacets(mesh, element_maps, np.unique(np.hstack([s.members for s in sides])))
        with at_key(self.open_groups[0][0]):
            spheres = find_spheres(facets)
            shape, was_bent = rounded(facets, spheres)
        return shape, spheres, was_bent

    def joined(self, mesh: Mesh, maps: ElementMaps | None) -> tuple[Mesh, ElementMaps | None]:
        """A cut `mesh` with its periodic sides glued, and its element `maps`."""
        if not self.pairs:
            return mesh, maps
        with _explaining("boundary"):
            return join_sides(mesh, maps, self.pairs)
