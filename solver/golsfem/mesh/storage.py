"""Tell from coordinates how many digits they kept in another solver's memory or file."""

import numpy as np

from golsfem.arrays import EPSILON, Floats

_SINGLE = float(np.finfo(np.float32).eps)
_SAMPLE = 2000


def _sample(points: Floats) -> Floats:
    sample = points[:: len(points) // _SAMPLE + 1].ravel()
    return sample[(np.abs(sample) > 1e-30) & (np.abs(sample) < 1e30)]


def decimal_error(points: Floats) -> float:
    """The last place of a format with fixed decimals, such as %f; or 0 if there was none."""
    listed = _sample(points).tolist()
    return next((10.0**-k for k in range(6, 16) if all(round(x, k) == x for x in listed)), 0.0)


def storage_error(points: Floats) -> Floats:
    """How far (d,) along each axis storing may have moved `points` (N, d).

    Round numbers pass for rounded ones, so this says what can be excused, not what is wrong.
    """
    sample = _sample(points)
    listed = sample.tolist()
    digits = next((k for k in range(6, 16) if all(float(f"{x:.{k}g}") == x for x in listed)), 17)
    printed = 5 * 10.0**-digits + 4 * EPSILON
    is_single = (np.abs(sample.astype(np.float32) - sample) <= printed * np.abs(sample)).all()
    # A mesh that was refined in single precision has been rounded more than once.
    relative = (printed + 2 * _SINGLE * is_single) * np.abs(points).max(axis=0)
    return np.maximum(relative, decimal_error(points))
