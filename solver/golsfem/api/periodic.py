"""Tell from a geometry's own mesh what Gmsh must do about its periodic sides."""

from collections.abc import Sequence

from golsfem.files.msh.parser import Contents
from golsfem.mesh.groups import Group
from golsfem.mesh.seams.motion import Motion
from golsfem.mesh.seams.periodic import MismatchError, find_pair, likely_motions
from golsfem.mesh.simplicial import Mesh
from golsfem.meshing.request import Sides
from golsfem.problem.reading.seams import Periodic


def periodic_sides(
    contents: Contents, mesh: Mesh, pairs: Sequence[Periodic]
) -> tuple[tuple[Sides, ...], bool]:
    """The sides of the `pairs` in a `mesh` from these `contents`, and whether any two differ."""
    sides = []
    differ = False
    for pair in pairs:
        indices = pair.groups(mesh)
        try:
            motions = [find_pair(mesh, *indices).motion]
        except MismatchError:
            motions = likely_motions(mesh, *indices)
            differ = True
        unscaled = tuple(Motion(rotation, shift / contents.scale) for rotation, shift in motions)
        sources, targets = (_entities(contents, mesh.boundary_groups[index]) for index in indices)
        sides.append(Sides(sources, targets, unscaled))
    return tuple(sides), differ


def _entities(contents: Contents, group: Group) -> tuple[int, ...]:
    """The tags of a boundary group's curves or surfaces. One that was added has only its name."""
    kind = contents.dimension - 1
    number = group.number
    if number is None:
        number = max(
            own for (k, own), name in contents.names.items() if (k, name) == (kind, group.name)
        )
    blocks = (block for block in contents.elements if block.shape.dimension == kind)
    return tuple(
        sorted({block.entity for block in blocks if number in block.groups and len(block.nodes)})
    )
