"""What the pictures of an output show beside its fields: outlines, probes and a close view."""

from typing import NamedTuple

import numpy as np

from golsfem.adaptivity.solution import Samples
from golsfem.arrays import Floats, cofactors

# The close view holds what lies between these quantiles of the output's density, enlarged by the
# factor. It is shown if its longer side is below the share of the domain's.
_QUANTILES = (0.1, 0.9)
_ENLARGEMENT = 1.8
_CLOSE_SHARE = 0.45
# Around probes, it reaches this share of the domain's size to each side.
_AROUND_PROBES = 1 / 16
# The density is summed over no more small simplices than this, taken at even steps.
_MOST_SIMPLICES = 40_000


class Scene(NamedTuple):
    """The facets (n, d, d) that are `outlines`, the `probes` (k, d), and two boxes (2, d).

    One is the `whole` domain, and the other a `close` view if that is worth having.
    """

    outlines: Floats
    probes: Floats
    whole: Floats
    close: Floats | None

    def on_plane(self, axis: int, level: float) -> "Scene":
        """What a solid's scene shows of itself on the plane x_axis = level."""
        heights = self.outlines[..., axis] - level
        is_cut = (heights.min(axis=1) < 0) & (heights.max(axis=1) >= 0)
        starts = self.outlines[is_cut]
        ends = np.roll(starts, 1, axis=1)
        crosses = (starts[..., axis] < level) != (ends[..., axis] < level)
        starts = starts[crosses]
        ends = ends[crosses]
        shares = (level - starts[:, axis]) / (ends[:, axis] - starts[:, axis])
        segments = (starts + shares[:, None] * (ends - starts)).reshape(-1, 2, 3)
        is_on_plane = np.abs(self.probes[:, axis] - level) <= 1e-3 * np.ptp(self.whole[:, axis])
        return Scene(
            outlines=np.delete(segments, axis, axis=2),
            probes=np.delete(self.probes[is_on_plane], axis, axis=1),
            whole=np.delete(self.whole, axis, axis=1),
            close=None if self.close is None else np.delete(self.close, axis, axis=1),
        )


def scene_of(samples: Samples, outlines: Floats, probes: Floats) -> Scene:
    """The scene for the `samples` of one output's fields."""
    whole = np.array([samples.points.min(axis=0), samples.points.max(axis=0)])
    extent = np.ptp(whole, axis=0).max()
    if len(probes):
        box = np.array([probes.min(axis=0), probes.max(axis=0)])
        size = np.ptp(box, axis=0).max() + 2 * _AROUND_PROBES * extent
    else:
        box = _decisive_box(samples, whole)
        size = _ENLARGEMENT * np.ptp(box, axis=0).max()
    if not 0 < size < _CLOSE_SHARE * extent:
        return Scene(outlines, probes, whole, None)
    middle = np.minimum(np.maximum(box.mean(axis=0), whole[0] + size / 2), whole[1] - size / 2)
    close = middle + np.array([[-0.5], [0.5]]) * size
    return Scene(outlines, probes, whole, np.clip(close, *whole))


def _decisive_box(samples: Samples, whole: Floats) -> Floats:
    """The box (2, d) with most of |grad u| |grad z|, the output's sensitivity to the diffusion."""
    cells = samples.cells[:: len(samples.cells) // _MOST_SIMPLICES + 1]
    corners = samples.points[cells]
    spans = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    matrices, determinants = cofactors(spans)
    weights = np.divide(1, np.abs(determinants), np.zeros(len(cells)), where=determinants != 0)
    for field in (samples.primal, samples.adjoint):
        rises = field[cells[:, 1:]] - field[cells[:, :1]]
        weights = weights * np.linalg.norm(np.einsum("idm,mi->dm", matrices, rises), axis=0)
    if not 0 < weights.sum() < np.inf:
        return whole
    return np.quantile(corners.mean(axis=1), _QUANTILES, 0, weights=weights, method="inverted_cdf")
