"""Size the first mesh of a CAD part."""

from typing import Any

import numpy as np

from golsfem.errors import place
from golsfem.meshing.cad.touches import embed_touching_corners
from golsfem.meshing.drawing import model_extent
from golsfem.meshing.kinks import find_kinks, generate
from golsfem.meshing.pinches import pinched_surfaces

# Sizes that spread from the edges give well-shaped cells. But from tiny edges they spread too far,
# so they may multiply the faces by at most this factor, unless those stay this few.
_MOST_GROWTH = 2.5
_FEW_FACES = 1500
# Curvature asks for so many edges in a full turn, but for none below this share of the part. A
# smaller fillet gets long thin cells.
_PER_TURN = 8
_LEAST_SIZE = 0.025
_SIZE_PRECISION = 1e-3  # of the number of edges on a curve; Gmsh's default is slow
# A flattened bore gets edges of this share of its width, in up to so many rounds.
_SHRINKAGE = 0.6
_ROUNDS = 3
_FLAT = 1e-9  # of a regular cell's ratio of its inner radius to its outer one
# Gmsh's element types
_TRIANGLE = 2
_TETRAHEDRON = 4


def mesh_part(gmsh: Any) -> None:
    """Make a coarse mesh of the solids, which the solve refines where it needs to."""
    model = gmsh.model
    embed_touching_corners(model)
    kinks = find_kinks(model)

    def count_faces(spreads: bool, per_turn: int) -> int:
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", spreads)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", per_turn)
        model.mesh.clear()
        generate(model, 2, kinks)
        return len(model.mesh.getElementsByType(_TRIANGLE)[0])

    asked = int(gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"))
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", _SIZE_PRECISION)
    if not asked:
        gmsh.option.setNumber("Mesh.MeshSizeMin", _LEAST_SIZE * model_extent(model))
    finest = count_faces(True, max(asked, _PER_TURN))
    if finest > _FEW_FACES:
        affordable = max(_MOST_GROWTH * count_faces(False, asked), _FEW_FACES)
        if finest <= affordable:
            count_faces(True, max(asked, _PER_TURN))
        elif count_faces(True, asked) > affordable:
            count_faces(False, asked)
    limits: list[int] = []
    for _ in range(_ROUNDS):
        pinched = pinched_surfaces(model)
        if not pinched:
            break
        limits += [_limit(model, tag, _SHRINKAGE * width) for tag, width in pinched.items()]
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
        least = model.mesh.field.add("Min")
        model.mesh.field.setNumbers(least, "FieldsList", limits)
        model.mesh.field.setAsBackgroundMesh(least)
        model.mesh.clear()
        generate(model, 2, kinks)
    model.mesh.generate(3)
    cells, _ = model.mesh.getElementsByType(_TETRAHEDRON)
    qualities = np.nan_to_num(model.mesh.getElementQualities(cells, "gamma"))
    if len(cells) and qualities.min() < _FLAT:
        nodes = model.mesh.getElement(cells[qualities.argmin()])[1]
        centre = np.mean([model.mesh.getNode(node)[0] for node in nodes], axis=0)
        raise RuntimeError(f"it leaves a cell of no volume at {place(centre)}")


def _limit(model: Any, surface: int, size: float) -> int:
    """The number of a new field that asks for this `size` on one surface."""
    field = model.mesh.field.add("Constant")
    model.mesh.field.setNumbers(field, "SurfacesList", [surface])
    model.mesh.field.setNumber(field, "VIn", size)
    return int(field)
