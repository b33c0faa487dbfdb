"""Measure where a 2D mesh is fine."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from golsfem.toolkit import Grid

Point = tuple[float, float]


class Grading:
    """The cells' centres (M, 2) and areas (M,)."""

    def __init__(self, grid: Grid) -> None:
        self.corners = grid.points[grid.cells]
        self.centres = self.corners.mean(axis=1)
        self.areas = np.abs(np.linalg.det(self.corners[:, 1:] - self.corners[:, :1])) / 2

    def distances(self, path: Sequence[Point]) -> NDArray[np.float64]:
        """From each centre to a point, or to the line through the points of `path`."""
        points = np.array(path, dtype=float)
        best = np.linalg.norm(self.centres - points[0], axis=1)
        for start, step in zip(points, np.diff(points, axis=0), strict=False):
            along = np.clip((self.centres - start) @ step / (step @ step), 0, 1)
            best = np.minimum(
                best, np.linalg.norm(self.centres - start - along[:, None] * step, axis=1)
            )
        return best

    def density(self, path: Sequence[Point], reach: float = 0.1) -> float:
        """Cells per area within `reach` of `path`, relative to the whole mesh."""
        distances = self.distances(path)
        return float(
            self.areas.mean() / self.areas[distances <= max(reach, distances.min())].mean()
        )

    def peak(self, point: Point) -> float:
        """The mean cell area over that of the smallest cell at the node `point`; NaN if none."""
        touching = (self.corners == point).all(axis=2).any(axis=1)
        return float(self.areas.mean() / self.areas[touching].min()) if touching.any() else np.nan

    def area_within(self, polygon: Sequence[Point]) -> float:
        """The area of the cells that lie wholly in the convex `polygon`."""
        starts = np.array(polygon, dtype=float)
        steps = np.roll(starts, -1, axis=0) - starts
        normals = steps[:, ::-1] * [-1, 1] * np.sign(np.linalg.det(steps[:2]))
        inside = self.corners @ normals.T >= (starts * normals).sum(axis=1) - 1e-12
        return float(self.areas[inside.all(axis=(1, 2))].sum())
