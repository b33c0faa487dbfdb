"""Have Gmsh mesh the geometry again, more finely in some places."""

from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.meshing.drawing import Drawing
from golsfem.meshing.kinks import find_kinks, generate

_GRADING = 0.5  # the size grows by this much per unit of distance, so that neighbours are alike
_MOST_SEEDS = 2000  # each call of the size callback measures the distance to all of them


class Remesher:
    """Meshes a drawing again, with the script's own sizes and all that were asked for since."""

    def __init__(self, gmsh: Any, drawing: Drawing) -> None:
        self._drawing = drawing
        self._kinks = find_kinks(gmsh.model)
        self._centres: Floats = np.zeros((0, 3))
        self._sizes: Floats = np.zeros(0)
        self._least = gmsh.option.getNumber("Mesh.MeshSizeMin")
        self._factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
        for name, value in (
            ("MeshSizeMin", 0),
            ("ElementOrder", 1),
            ("HighOrderOptimize", 0),
            ("SecondOrderLinear", 0),
            ("RecombineAll", 0),
            ("SubdivisionAlgorithm", 0),
            ("LcIntegrationPrecision", 1e-4),  # the default calls `_size` far more often
        ):
            gmsh.option.setNumber("Mesh." + name, value)

    def shrink(self, centres: Floats, sizes: Floats) -> None:
        """Mesh with at most the `sizes` (n,) at the `centres` (n, 3)."""
        stretch = np.linalg.norm(self._drawing.placement[:3, :3], 2)
        self._centres = np.vstack([self._centres, self._drawing.unplaced(centres)])[-_MOST_SEEDS:]
        self._sizes = np.concatenate([self._sizes, sizes / stretch])[-_MOST_SEEDS:]
        model = self._drawing.model
        model.mesh.clear()
        model.mesh.setSizeCallback(self._size)
        generate(model, self._drawing.dimension, self._kinks)

    def _size(self, _kind: int, _tag: int, x: float, y: float, z: float, size: float) -> float:
        """Gmsh's callback: the mesh size at a point, where it would have taken `size`."""
        offsets = self._centres - (x, y, z)
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        wanted = (self._sizes + _GRADING * np.maximum(distances - self._sizes, 0)).min()
        return float(min(max(size, self._least), wanted / self._factor))
