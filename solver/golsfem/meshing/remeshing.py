"""Have Gmsh mesh the geometry again, more finely in some places."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.meshing.drawing import ANALYTIC_SURFACES, is_drawn, model_extent
from golsfem.meshing.features import find_features
from golsfem.meshing.kinks import SMOOTH_TYPES, find_kinks, generate
from golsfem.meshing.periodic.generation import generate_matching
from golsfem.meshing.periodic.sides import PeriodicSides
from golsfem.meshing.watchdog import Watchdog

_GRADING = 0.5  # the size grows by this much per unit of distance, so that neighbours are alike
_MOST_SEEDS = 2000  # each call of the size callback measures the distance to all of them
_CALLS_PER_CELL = 12  # of the size callback, roughly
_ALONG_A_PARAMETER = 1e-4  # of the other parameter's range, which is all that it may change by
_PER_TURN = 10  # edges for a full turn of a curve, to keep facets from crossing
_COARSE_SIZE = 0.02  # of the model's extent
_STOP_MESHING = 1  # Gmsh's code for General.AbortOnError
_SAME_PLACE = 1e-2  # of the stretch of a curve that has kinks and features


def ask_for_simplices(gmsh: Any) -> None:
    """Have Gmsh make straight triangles and tetrahedra, whatever a script has set."""
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    for name in ("HighOrderOptimize", "SecondOrderLinear", "RecombineAll", "SubdivisionAlgorithm"):
        gmsh.option.setNumber("Mesh." + name, 0)


class Remesher:
    """Meshes a drawing again, with the script's own sizes and all that were asked for since."""

    def __init__(self, gmsh: Any, sides: PeriodicSides, watchdog: Watchdog) -> None:
        """The periodic `sides` of the drawing, if it has any, match in each mesh."""
        drawing = sides.drawing
        self._sides = sides
        self._watchdog = watchdog
        self._option = gmsh.option
        self._logger = gmsh.logger
        self._drawing = drawing
        self._extent = model_extent(gmsh.model)
        self._nodes = find_kinks(gmsh.model)  # the parameters at which each curve needs a node
        self._grids: set[int] = set()
        self._may_follow_features = True
        self._spreads = gmsh.option.getNumber("Mesh.MeshSizeExtendFromBoundary")
        self._centres: Floats = np.zeros((0, 3))
        self._sizes: Floats = np.zeros(0)
        self._calls_left = 0
        self._least = gmsh.option.getNumber("Mesh.MeshSizeMin")
        self._factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
        # An exception would leave Gmsh locked, so that it could not try again.
        gmsh.option.setNumber("General.AbortOnError", _STOP_MESHING)
        ask_for_simplices(gmsh)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
        # The default calls `_size` far more often.
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)

    def follow_features(self, curves: Iterable[int]) -> bool:
        """Put nodes at the features of the splines among the `curves`, and of those opposite.

        Returns whether there are any. A surface between such splines is meshed as a grid, so that
        its edges run along the features.
        """
        model = self._drawing.model
        splines = [tag for tag in curves if self._is_spline(tag)]
        surfaces = {int(tag) for curve in splines for tag in model.getAdjacencies(1, curve)[0]}
        grids = set(filter(self._is_swept, surfaces)) - self._grids
        sides = {int(side) for tag in grids for side in model.getAdjacencies(2, tag)[1]}
        found = {tag: find_features(model, tag) for tag in sides if self._is_spline(tag)}
        found = {tag: features for tag, features in found.items() if len(features)}
        if found and self._may_follow_features:
            self._grids |= grids
            self._nodes = found | {
                tag: _merged(kinks, found.get(tag)) for tag, kinks in self._nodes.items()
            }
            # Features lie close together, and sizes that spread from them would fill the solid.
            self._option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        return bool(found) and self._may_follow_features

    def forget_features(self) -> bool:
        """Give up the features for good, and say whether there were any."""
        had_any = bool(self._grids)
        if had_any:
            self._drawing.model.mesh.removeConstraints([(2, tag) for tag in self._grids])
            self._nodes = find_kinks(self._drawing.model)
            self._option.setNumber("Mesh.MeshSizeExtendFromBoundary", self._spreads)
        self._grids = set()
        self._may_follow_features = False
        return had_any

    def _is_swept(self, tag: int) -> bool:
        """Whether the surface is a whole patch, whose four sides run along its parameters."""
        model = self._drawing.model
        sides = model.getAdjacencies(2, tag)[1]
        if model.getType(2, tag) in ANALYTIC_SURFACES or len(sides) != 4:
            return False
        bounds = np.array(model.getParametrizationBounds(2, tag))
        for side in sides:
            low, high = np.ravel(model.getParametrizationBounds(1, side))
            path = model.reparametrizeOnSurface(1, side, np.linspace(low, high, 5), tag)
            if (
                np.ptp(path.reshape(-1, 2), axis=0) > _ALONG_A_PARAMETER * np.ptp(bounds, axis=0)
            ).all():
                return False
        return True

    def _is_spline(self, tag: int) -> bool:
        model = self._drawing.model
        return is_drawn(model, 1, tag) and model.getType(1, tag) not in ("Line", *SMOOTH_TYPES)

    def shrink(self, centres: Floats, sizes: Floats) -> None:
        """Ask for at most the `sizes` (n,) at the `centres` (n, 3)."""
        stretch = np.linalg.norm(self._drawing.placement[:3, :3], 2)
        self._centres = np.vstack([self._centres, self._drawing.unplaced(centres)])[-_MOST_SEEDS:]
        self._sizes = np.concatenate([self._sizes, sizes / stretch])[-_MOST_SEEDS:]

    def mesh(self, most_cells: int) -> bool:
        """Make the mesh. Returns False if that fails, or would take far more than `most_cells`.

        Where coarse facets of two surfaces cross, sizes by curvature may keep them apart. Where
        tiny faces cut through each other, only coarse facets hide that.
        """
        per_turn = self._option.getNumber("Mesh.MeshSizeFromCurvature")
        asked = self._sizes
        coarse = np.maximum(asked, _COARSE_SIZE * self._extent)
        for more, sizes in ((0, asked), (_PER_TURN, asked), (0, coarse), (2 * _PER_TURN, asked)):
            self._option.setNumber("Mesh.MeshSizeFromCurvature", max(per_turn, more))
            self._sizes = sizes
            with self._watchdog.meshing():
                self._generate(most_cells)
            if not self._logger.getLastError() or self._calls_left <= 0:
                return self._calls_left > 0
        return False

    def _generate(self, most_cells: int) -> None:
        model = self._drawing.model
        model.mesh.clear()
        if self._grids:
            model.mesh.removeConstraints([(2, tag) for tag in self._grids])
        self._calls_left = _CALLS_PER_CELL * most_cells
        if len(self._sizes) or self._least:
            model.mesh.setSizeCallback(self._size)
        if self._sides.pairs:
            generate_matching(self._sides, self._nodes, self._grids)
        else:
            generate(model, self._drawing.dimension, self._nodes, self._grids)

    def _size(self, _kind: int, _tag: int, x: float, y: float, z: float, size: float) -> float:
        """Gmsh's callback: the mesh size at a point, where it would have taken `size`."""
        self._calls_left -= 1
        size = max(size, self._least)
        if self._calls_left <= 0 or not len(self._sizes):
            return size
        offsets = self._centres - (x, y, z)
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        wanted = (self._sizes + _GRADING * np.maximum(distances - self._sizes, 0)).min()
        return float(min(size, wanted / self._factor))


def _merged(kinks: Floats, features: Floats | None) -> Floats:
    """The `kinks`, and those `features` that are not the same places less precisely."""
    if features is None:
        return kinks
    distances = np.abs(features[:, None] - kinks).min(axis=1)
    return np.union1d(kinks, features[distances > _SAME_PLACE * np.ptp([*kinks, *features])])
