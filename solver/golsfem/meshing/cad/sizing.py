"""Size the first mesh of a CAD part."""

from typing import Any

from golsfem.meshing.kinks import find_kinks, generate
from golsfem.meshing.pinches import pinched_surfaces

# Sizes that spread from the edges give well-shaped cells. But from tiny edges they spread too far,
# so they may multiply the faces by at most this factor, unless those stay this few.
_MOST_GROWTH = 2.5
_FEW_FACES = 1500
# A flattened bore gets edges of this share of its width, in up to so many rounds.
_SHRINKAGE = 0.6
_ROUNDS = 3
_TRIANGLE = 2  # Gmsh's element type


def mesh_part(gmsh: Any) -> None:
    """Make a coarse mesh of the solids, which the solve refines where it needs to."""
    model = gmsh.model
    kinks = find_kinks(model)
    counts = []
    for spreads in (0, 1):
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", spreads)
        model.mesh.clear()
        generate(model, 2, kinks)
        counts.append(len(model.mesh.getElementsByType(_TRIANGLE)[0]))
    if counts[1] > max(_MOST_GROWTH * counts[0], _FEW_FACES):
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        model.mesh.clear()
        generate(model, 2, kinks)
    limits: list[int] = []
    for _ in range(_ROUNDS):
        pinched = pinched_surfaces(model)
        if not pinched:
            break
        limits += [_limit(model, tag, _SHRINKAGE * width) for tag, width in pinched.items()]
        least = model.mesh.field.add("Min")
        model.mesh.field.setNumbers(least, "FieldsList", limits)
        model.mesh.field.setAsBackgroundMesh(least)
        model.mesh.clear()
        generate(model, 2, kinks)
    model.mesh.generate(3)


def _limit(model: Any, surface: int, size: float) -> int:
    """The number of a new field that asks for this `size` on one surface."""
    field = model.mesh.field.add("Constant")
    model.mesh.field.setNumbers(field, "SurfacesList", [surface])
    model.mesh.field.setNumber(field, "VIn", size)
    return int(field)
