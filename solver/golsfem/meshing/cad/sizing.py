"""Size the first mesh of a CAD part."""

from typing import Any

from golsfem.meshing.kinks import find_kinks, generate

# Sizes that spread from the edges give well-shaped cells. But from tiny edges they spread too far,
# so they may multiply the faces by at most this factor, unless those stay this few.
_MOST_GROWTH = 2.5
_FEW_FACES = 1500
_TRIANGLE = 2  # Gmsh's element type


def choose_sizes(gmsh: Any) -> None:
    """Set Gmsh's options for a coarse mesh, which the solve refines where it needs to."""
    model = gmsh.model
    kinks = find_kinks(model)
    counts = []
    for spreads in (0, 1):
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", spreads)
        generate(model, 2, kinks)
        counts.append(len(model.mesh.getElementsByType(_TRIANGLE)[0]))
        model.mesh.clear()
    is_affordable = counts[1] <= max(_MOST_GROWTH * counts[0], _FEW_FACES)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", is_affordable)
