"""Mesh a model so that its periodic sides match."""

from collections.abc import Collection

from golsfem.arrays import Floats
from golsfem.meshing.kinks import follow_creases, mesh_curves
from golsfem.meshing.periodic.curves import match_curves
from golsfem.meshing.periodic.sides import PeriodicSides
from golsfem.meshing.periodic.surfaces import match_surfaces


def generate_matching(
    sides: PeriodicSides, kinks: dict[int, Floats], grids: Collection[int] = ()
) -> None:
    """Mesh a model that has no mesh yet, with a node at each of the `kinks`.

    The surfaces `grids` are meshed as ruled ones are. Where the sides cannot be made to match, they
    are left as they are, and the reader of the mesh names the place.
    """
    model = sides.drawing.model
    mesh_curves(model, kinks)
    match_curves(sides, kinks)
    follow_creases(model, kinks, grids)
    if sides.drawing.dimension == 3:
        model.mesh.generate(2)
        match_surfaces(sides)
    model.mesh.generate(sides.drawing.dimension)
