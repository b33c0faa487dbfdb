"""Mesh a model so that its periodic sides match."""

from collections.abc import Collection

from golsfem.arrays import Floats
from golsfem.meshing.kinks import follow_creases, mesh_curves
from golsfem.meshing.periodic.curves import match_curves
from golsfem.meshing.periodic.sides import PeriodicSides
from golsfem.meshing.periodic.surfaces import match_surfaces

# Gmsh splits the edges of a curve where it fails to mesh a surface, and their images must follow.
_MOST_ATTEMPTS = 4


def generate_matching(
    sides: PeriodicSides, kinks: dict[int, Floats], grids: Collection[int] = ()
) -> None:
    """Mesh a model that has no mesh yet, with a node at each of the `kinks`.

    The surfaces `grids` are meshed as ruled ones are. Where the sides cannot be made to match, they
    are left as they are, and the reader of the mesh names the place.
    """
    model = sides.drawing.model
    mesh_curves(model, kinks)
    for attempt in range(_MOST_ATTEMPTS):
        match_curves(sides, kinks)
        if not attempt:
            follow_creases(model, kinks, grids)
        before = _count_nodes(sides)
        model.mesh.generate(2)
        if _count_nodes(sides) == before or attempt + 1 == _MOST_ATTEMPTS:
            break
        model.mesh.clear(model.getEntities(2))
    if sides.drawing.dimension == 3:
        match_surfaces(sides)
        model.mesh.generate(3)


def _count_nodes(sides: PeriodicSides) -> int:
    return sum(len(sides.drawing.model.mesh.getNodes(1, curve)[0]) for curve in sides.curves)
