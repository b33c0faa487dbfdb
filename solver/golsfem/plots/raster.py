"""Find which triangle each pixel shows. Sorting by depth would get coarse meshes wrong."""

import numpy as np

from golsfem.arrays import Floats, Integers

_PIXELS_AT_ONCE = 1_000_000  # bounds the memory of a batch
_SHORTEST_RUN = 1e-12  # in pixels: keeps the slope along a run of no length finite


def _ranges(counts: Integers) -> tuple[Integers, Integers]:
    """All pairs (i, j) with j < counts[i]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def nearest_triangles(corners: Floats, width: int, height: int) -> Integers:
    """The number (height, width) of the nearest triangle at each pixel, or -1.

    `corners` (n, 3, 3) has each corner's column, row and nearness, and lies within the picture.
    """
    corners = np.take_along_axis(corners, np.argsort(corners[..., 1])[..., None], axis=1)
    first_rows, last_rows = np.ceil(corners[:, [0, 2], 1]).astype(np.intp).T
    triangles, rows = _ranges(last_rows - first_rows)
    rows += first_rows[triangles]
    low, middle, high = corners[triangles].swapaxes(0, 1)

    def crossing(start: Floats, end: Floats) -> Floats:
        """Where (r, 3) each row meets its triangle's edge from `start` to `end`."""
        return start + ((rows - start[:, 1]) / (end[:, 1] - start[:, 1]))[:, None] * (end - start)

    is_low = (rows < middle[:, 1])[:, None]
    one = crossing(low, high)
    other = crossing(np.where(is_low, low, middle), np.where(is_low, middle, high))
    is_left = one[:, :1] < other[:, :1]
    left = np.where(is_left, one, other)
    right = np.where(is_left, other, one)
    starts = np.ceil(left[:, 0]).astype(np.intp)
    ends = np.ceil(right[:, 0]).astype(np.intp)
    slopes = (right[:, 2] - left[:, 2]) / np.maximum(right[:, 0] - left[:, 0], _SHORTEST_RUN)

    shown = np.full(width * height, -1)
    nearest = np.full(width * height, -np.inf)
    batches = 1 + int((ends - starts).sum()) // _PIXELS_AT_ONCE
    for batch in np.array_split(np.arange(len(rows)), batches):
        members, steps = _ranges((ends - starts)[batch])
        runs = batch[members]
        columns = starts[runs] + steps
        nearness = left[runs, 2] + slopes[runs] * (columns - left[runs, 0])
        pixels = rows[runs] * width + columns
        np.maximum.at(nearest, pixels, nearness)
        is_nearest = nearness == nearest[pixels]
        shown[pixels[is_nearest]] = triangles[runs[is_nearest]]
    return shown.reshape(height, width)
