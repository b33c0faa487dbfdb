"""Find the group that a problem names, or say truly why there is none to use."""

from golsfem.errors import InputError, unknown
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration
from golsfem.mesh.groups import Group, best_matches
from golsfem.mesh.simplicial import Mesh

# A message lists no more groups than this, to stay readable.
_MOST_LISTED = 40


def find_group(mesh: Mesh, key: str, boundary: bool) -> Group:
    """The region or boundary group called `key`, provided that it is all that was meant."""
    dimension = mesh.dimension - boundary
    groups = mesh.boundary_groups if boundary else mesh.region_groups
    wanted = "boundary group" if boundary else "region"
    declared = mesh.declarations or _declarations_of_arrays(mesh)
    candidates = [group for group in declared if group.dimension == dimension]
    matches = best_matches(groups, key)
    if len(matches) > 1:
        numbers = " and ".join(f"{group.name!r} ({group.number})" for group in matches)
        raise InputError(f"{key!r} could mean {numbers}; use the exact name or the number")
    # A group that has lost all its members is only declared, and its exact name still wins.
    meant = best_matches(candidates, key)
    if matches and not any(group.name == key and group.missing for group in meant):
        meant = [
            group
            for group in candidates
            if (group.number, group.name) == (matches[0].number, matches[0].name)
        ]
    for declaration in meant:
        if declaration.missing:
            raise InputError(f"{declaration.mistake()}; correct that in the geometry")
    if matches:
        return matches[0]
    if meant:
        raise InputError(f"{meant[0]} is empty: the mesh has no element in it")
    if others := best_matches(declared, key):
        kind = ENTITY_KINDS[dimension]
        listed = ", ".join(map(str, groups[:_MOST_LISTED])) or "none"
        raise InputError(
            f"{key!r} is {_role(others[0], mesh.dimension)}, but a {wanted} is needed here (in "
            f"{mesh.dimension}D, a physical {kind}). The mesh has: {listed}"
        )
    legacy = [group.notes()[-1] for group in candidates if group.has_legacy_name]
    raise InputError(". ".join([unknown(wanted, key, map(str, groups)), *legacy[:1]]))


def find_points(mesh: Mesh, key: str) -> list[tuple[float, ...]]:
    """The positions of the physical point called `key`."""
    points = [group for group in mesh.declarations if group.dimension == 0]
    matches = best_matches(points, key)
    if not matches:
        if others := best_matches(mesh.declarations, key):
            raise InputError(
                f"{key!r} is {_role(others[0], mesh.dimension)}, but a physical point is needed "
                "here"
            )
        names = (point.name or str(point.number) for point in points)
        raise InputError(unknown("physical point", key, names))
    if len(matches) > 1:
        raise InputError(
            f"{key!r} could mean {' and '.join(map(str, matches))}; use the exact name"
        )
    if matches[0].missing:
        raise InputError(f"{matches[0].mistake()}; correct that in the geometry")
    if not matches[0].positions:
        raise InputError(f"{matches[0]} is empty: the mesh has no element in it")
    return [position[: mesh.dimension] for position in dict.fromkeys(matches[0].positions)]


def _declarations_of_arrays(mesh: Mesh) -> tuple[Declaration, ...]:
    """Declarations for the groups of a mesh that came from arrays, and so has none."""
    return tuple(
        Declaration(mesh.dimension - codimension, group.number, group.name)
        for codimension, groups in enumerate((mesh.region_groups, mesh.boundary_groups))
        for group in groups
    )


def _role(group: Declaration, mesh_dimension: int) -> str:
    roles = {mesh_dimension: "a region", mesh_dimension - 1: "a boundary group"}
    return roles.get(group.dimension, f"a physical {ENTITY_KINDS[group.dimension]}")
