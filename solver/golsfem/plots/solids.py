"""Project the triangles of a solid onto a raster, and light them."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from golsfem.arrays import Floats, Integers
from golsfem.plots.letters import borders
from golsfem.plots.patches import LabelledSimplices
from golsfem.plots.raster import nearest_triangles

_BORDER = 2  # empty pixels around a solid, so that its outline can be drawn
TOWARDS_VIEWER = np.array([0.66, 0.56, 0.5]) / np.linalg.norm([0.66, 0.56, 0.5])
_LIGHT = np.array([-0.35, 0.55, 0.76])  # to the right, upwards and towards the viewer
_SHARP_COSINE = 0.8  # neighbouring pixels whose normals agree less are on two sides of an edge


class Camera(NamedTuple):
    """A parallel projection onto a raster of `width` by `height` pixels.

    The columns of `screen` (3, 3) point to the right, upwards and towards the viewer.
    """

    screen: Floats
    origin: Floats
    scale: float
    width: int
    height: int

    @classmethod
    def on(cls, whole: LabelledSimplices, towards: Floats, pixels: int) -> "Camera":
        """The camera in the unit direction `towards` (3,) that shows the `whole` in `pixels`."""
        right = np.cross([0, 0, 1], towards)
        right /= np.linalg.norm(right)
        screen = np.column_stack([right, np.cross(towards, right), towards])
        projected = whole.corners.reshape(-1, 3) @ screen
        sizes = np.ptp(projected, axis=0)[:2]
        scale = pixels / sizes.max()
        width, height = np.ceil(sizes * scale).astype(int) + 2 * _BORDER + 1
        return cls(screen, projected.min(axis=0), scale, width, height)

    def projected(self, points: Floats) -> Floats:
        """The column, the row and the nearness (..., 3) of `points` (..., 3)."""
        return (points @ self.screen - self.origin) * self.scale + _BORDER

    def facing(self, patches: LabelledSimplices) -> LabelledSimplices:
        """The `patches` that face the viewer, with corners as (column, row, nearness)."""
        projected = LabelledSimplices(self.projected(patches.corners), patches.labels)
        return projected.only(projected.normals[:, 2] > 0)


def shade(
    patches: LabelledSimplices, shown: Integers, colours: Floats, has_edges: bool = True
) -> Floats:
    """The lit image (height, width, 3), with lines between labels and along any sharp edges."""
    normals = patches.normals / np.linalg.norm(patches.normals, axis=1, keepdims=True)
    faces = colours[:, :3] * (0.72 + 0.28 * np.clip(normals @ _LIGHT, 0, 1))[:, None]
    image = np.vstack([faces, np.ones(3)])[shown]
    is_line = borders(np.append(patches.labels, -1)[shown])
    normals = np.vstack([normals, np.zeros(3)])
    for axis in (0, 1) if has_edges else ():
        beside = np.roll(shown, 1, axis)
        changes = shown != beside
        cosines = (normals[shown[changes]] * normals[beside[changes]]).sum(axis=1)
        is_line[changes] |= cosines < _SHARP_COSINE
    image[is_line] = 0.1
    return image


def over_ghost(image: Floats, shown: Integers, camera: Camera, whole: LabelledSimplices) -> Floats:
    """The `image` (height, width, 3), with the `whole` solid in pale where nothing is `shown`."""
    ghost = camera.facing(whole)
    behind = nearest_triangles(ghost.corners, camera.width, camera.height)
    pale = 0.8 + 0.2 * shade(ghost, behind, np.ones((len(ghost.labels), 4)))
    return np.where((shown < 0)[..., None], pale, image)


def draw_directions(axes: Axes, screen: Floats) -> None:
    """Draw the three coordinate axes in a corner, as a camera with this `screen` sees them."""
    for name, tip in zip("xyz", screen[:, :2], strict=True):
        axes.annotate(
            f"${name}$",
            (-0.02, 0.04),
            tuple(24 * tip),
            "axes fraction",
            "offset points",
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "<-", "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
        )
