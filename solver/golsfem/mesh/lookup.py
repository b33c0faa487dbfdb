"""Find the group that a problem names, or say truly why there is none to use."""

from golsfem.errors import InputError, unknown
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration
from golsfem.mesh.groups import Group, best_matches
from golsfem.mesh.simplicial import Mesh


def find_group(mesh: Mesh, key: str, boundary: bool) -> Group:
    """The region or boundary group called `key`, provided that it is all that was meant."""
    dimension = mesh.dimension - boundary
    groups = mesh.boundary_groups if boundary else mesh.region_groups
    wanted = "boundary group" if boundary else "region"
    declared = mesh.declarations or _declarations_of_arrays(mesh)
    candidates = [x for x in declared if x.dimension == dimension]
    matches = best_matches(groups, key)
    if len(matches) > 1:
        numbers = " and ".join(f"{group.name!r} ({group.number})" for group in matches)
        raise InputError(f"{key!r} could mean {numbers}; use the exact name or the number")
    # A group that has lost all its members is only declared, and its exact name still wins.
    meant = best_matches(candidates, key)
    if matches and not any(x.name == key and x.missing for x in meant):
        meant = [x for x in candidates if x.number == matches[0].number]
    for declaration in meant:
        if declaration.missing:
            raise InputError(f"{declaration.mistake()}; correct that in the geometry")
    if matches:
        return matches[0]
    if meant:
        raise InputError(f"{meant[0]} is empty: the mesh has no element in it")
    if others := best_matches(declared, key):
        kind = ENTITY_KINDS[dimension]
        raise InputError(
            f"{key!r} is {_role(others[0], mesh.dimension)}, but a {wanted} is needed here (in "
            f"{mesh.dimension}D, a physical {kind}). The mesh has: "
            f"{', '.join(map(str, groups[:40])) or 'none'}"
        )
    legacy = [x.notes()[-1] for x in candidates if x.has_legacy_name]
    raise InputError(". ".join([unknown(wanted, key, map(str, groups)), *legacy[:1]]))


def find_points(mesh: Mesh, key: str) -> list[tuple[float, ...]]:
    """The positions of the physical point called `key`."""
    points = [x for x in mesh.declarations if not x.dimension]
    if not (matches := best_matches(points, key)):
        if others := best_matches(mesh.declarations, key):
            raise InputError(
                f"{key!r} is {_role(others[0], mesh.dimension)}, but a physical point is needed "
                "here"
            )
        raise InputError(unknown("physical point", key, (x.name or str(x.number) for x in points)))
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
    return tuple(
        Declaration(mesh.dimension - codimension, group.number, group.name)
        for codimension, groups in enumerate((mesh.region_groups, mesh.boundary_groups))
        for group in groups
    )


def _role(group: Declaration, mesh_dimension: int) -> str:
    roles = {mesh_dimension: "a region", mesh_dimension - 1: "a boundary group"}
    return roles.get(group.dimension, f"a physical {ENTITY_KINDS[group.dimension]}")
