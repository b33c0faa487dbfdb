"""The periodic sides of a drawing, with the exact motions between them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.seams.motion import Motion
from golsfem.meshing.drawing import Drawing, element_nodes, is_drawn, is_meshed
from golsfem.meshing.request import Sides

# Over the size of the model: points that are closer than this are one, as in a CAD program.
SAME_PLACE = 2e-7
# A likely motion misses by less than this share of the size of a side.
_ROUGHNESS = 0.1
# A curve is searched along a polygon of so many points.
_SAMPLES = 257


class Face(NamedTuple):
    """One periodic side: its `entities`, the `curves` in them, and the motion to the other one."""

    entities: tuple[int, ...]
    curves: tuple[int, ...]
    motion: Motion


def in_space(motion: Motion) -> Motion:
    """A motion of the plane as one of Gmsh's space, and any other as it is."""
    d = len(motion.shift)
    rotation = np.eye(3)
    rotation[:d, :d] = motion.rotation
    return Motion(rotation, np.pad(motion.shift, (0, 3 - d)))


def nearest_rows(points: Floats, table: Floats) -> tuple[Floats, Integers]:
    """The distance (n,) from each of the `points` (n, 3) to the `table` (m, 3), and the row."""
    from scipy.spatial import KDTree  # slow to import, and only periodic sides need it here

    distances, rows = KDTree(table).query(points)
    return distances, rows


class PeriodicSides:
    """The `pairs` of faces of a `drawing` that a motion does take onto each other.

    Places that are within the `tolerance` are one.
    """

    def __init__(self, drawing: Drawing, sides: Sequence[Sides]) -> None:
        self.drawing = drawing
        nodes = drawing.model.mesh.getNodes(returnParametricCoord=False)[1].reshape(-1, 3)
        self.tolerance = SAME_PLACE * float(np.ptp(drawing.placed(nodes), axis=0).max())
        self.pairs = [pair for pair in map(self._pair, sides) if pair]

    @property
    def faces(self) -> list[Face]:
        """The two faces of each pair."""
        return [face for pair in self.pairs for face in pair]

    @cached_property
    def curves(self) -> list[int]:
        """The curves in any of the faces."""
        return sorted({curve for face in self.faces for curve in face.curves})

    @cached_property
    def surfaces(self) -> list[int]:
        """The surfaces of the faces, of which there are none in 2D."""
        return [tag for face in self.faces for tag in face.entities if self.drawing.dimension == 3]

    @cached_property
    def uneven_curves(self) -> list[int]:
        """The `curves` whose images may have other parameters. Only circles are known not to."""
        curved = np.compress(self.drawing.is_curved(1, np.array(self.curves)), self.curves).tolist()
        return curved * any(self.drawing.model.getType(1, tag) != "Circle" for tag in curved)

    @property
    def opposites(self) -> list[tuple[Face, Face]]:
        """The pairs, both ways round."""
        return [*self.pairs, *((second, first) for first, second in self.pairs)]

    def curves_of(self, entity: int) -> set[int]:
        """The meshed curves around a surface and within it. In 2D, that is the entity itself."""
        model = self.drawing.model
        if self.drawing.dimension == 2:
            return {entity}
        embedded = [tag for kind, tag in model.mesh.getEmbedded(2, entity) if kind == 1]
        curves = {*model.getAdjacencies(2, entity)[1].tolist(), *embedded}
        return {curve for curve in curves if is_meshed(model, 1, curve)}

    def bounds(self, curve: int) -> Floats:
        """The parameters (2,) of a curve's ends."""
        return np.ravel(self.drawing.model.getParametrizationBounds(1, curve))

    def points(self, curve: int, parameters: Floats) -> Floats:
        """The places (n, 3) of these `parameters` (n,) of a curve."""
        return self.drawing.values(np.array([curve]), parameters[None, :, None])[0]

    def parameters(self, curve: int, points: Floats) -> Floats:
        """Those (n,) of the `points` (n, 3) on a curve, and NaN for points that are not on it."""
        low, high = self.bounds(curve).tolist()
        samples = np.linspace(low, high, _SAMPLES)
        polygon = self.points(curve, samples)
        distances, rows = nearest_rows(points, polygon)
        found = np.full(len(points), np.nan)
        is_near = distances <= np.linalg.norm(np.diff(polygon, axis=0), axis=1).max()
        if is_near.any():
            # A closed curve has two parameters at its end, and a search from the wrong one fails.
            guesses = samples[rows[is_near].clip(1, _SAMPLES - 2)]
            wanted = points[is_near]
            _, best = self.drawing.nearest(np.array([curve]), wanted[None], guesses[None, :, None])
            best = best.ravel()
            if np.linalg.norm(polygon[0] - polygon[-1]) <= self.tolerance:
                best = samples[0] + (best - samples[0]) % np.ptp(samples)
            best = best.clip(samples[0], samples[-1])
            misses = np.linalg.norm(self.points(curve, best) - wanted, axis=1)
            found[is_near] = np.where(misses <= self.tolerance, best, np.nan)
        return found

    def _pair(self, sides: Sides) -> tuple[Face, Face] | None:
        """The two faces under the first of the likely motions that can be made exact."""
        model = self.drawing.model
        entities = sides.sources, sides.targets
        if not all(is_drawn(model, self.drawing.dimension - 1, tag) for tag in np.hstack(entities)):
            return None
        curves = [tuple(sorted(set().union(*map(self.curves_of, own)))) for own in entities]
        corners = [np.vstack([self.points(tag, self.bounds(tag)) for tag in own]) for own in curves]
        within = [np.vstack([self._landmarks(tag) for tag in own]) for own in curves]
        for rough, marks in product(sides.motions, (corners, within)):
            motion = self._sharpened(in_space(rough), *marks)
            if motion is not None and self._has_one_outline(sides, motion):
                return Face(sides.sources, curves[0], motion), Face(
                    sides.targets, curves[1], motion.inverse
                )
        return None

    def _landmarks(self, curve: int) -> Floats:
        """Points (4, 3) that its image has too: its thirds, and the centre of a closed one."""
        low, high = self.bounds(curve).tolist()
        points = self.points(curve, np.linspace(low, high, 4))
        is_closed = np.linalg.norm(points[0] - points[3]) <= self.tolerance
        return np.vstack([points[:3], points[:3].mean(axis=0)]) if is_closed else points

    def _sharpened(self, rough: Motion, sources: Floats, targets: Floats) -> Motion | None:
        """The motion near a `rough` one that takes some of the corners (n, 3) onto others.

        A side may have corners that the other lacks, so the worst pair is dropped until all fit.
        Fewer than d pairs only fix the shift. The rough rotation between flat sides is exact.
        """
        sources = np.unique(sources, axis=0)
        distances, rows = nearest_rows(rough(sources), targets)
        size = np.linalg.norm(np.ptp(targets, axis=0))
        kept = np.flatnonzero(distances <= _ROUGHNESS * size + self.tolerance)
        d = self.drawing.dimension
        flat = Motion(rough.rotation[:d, :d], rough.shift[:d])
        while len(kept):
            fit = flat.fitted if len(kept) >= d else flat.shifted
            motion = in_space(fit(sources[kept, :d], targets[rows[kept], :d]))
            misses = np.linalg.norm(motion(sources[kept]) - targets[rows[kept]], axis=1)
            if max(misses.max(), motion.slide) <= self.tolerance:
                return motion
            kept = np.delete(kept, (misses + distances[kept]).argmax())
        return None

    def _has_one_outline(self, sides: Sides, motion: Motion) -> bool:
        """Whether the `motion` takes the nodes on the outline of one side onto the other's."""
        model = self.drawing.model
        outlines = []
        for entities in (sides.sources, sides.targets):
            curves = list(entities)
            if self.drawing.dimension == 3:
                listed = np.hstack([model.getAdjacencies(2, tag)[1] for tag in entities])
                curves = [
                    c
                    for c in set(listed.tolist())
                    if (listed == c).sum() == 1 and is_meshed(model, 1, c)
                ]
            outlines.append(curves)
        numbers = np.unique(np.hstack([element_nodes(model, 1, curve) for curve in outlines[0]]))
        points = motion(self.drawing.placed(np.array([model.mesh.getNode(n)[0] for n in numbers])))
        found = np.array([self.parameters(curve, points) for curve in outlines[1]])
        return bool(np.isfinite(found).any(axis=0).all())
