"""Tell from coordinates how many digits they kept in another solver's memory or file."""

import numpy as np

from golsfem.arrays import EPSILON, Floats

_SINGLE = float(np.finfo(np.float32).eps)
_SAMPLE = 2000


def storage_error(points: Floats) -> Floats:
    """How far (d,) along each axis storing may have moved `points` (N, d).

    Round numbers pass for rounded ones, so this says what can be excused, not what is wrong.
    """
    sample = points[:: len(points) // _SAMPLE + 1].ravel()
    sample = sample[(np.abs(sample) > 1e-30) & (np.abs(sample) < 1e30)]
    listed = sample.tolist()
    digits = next((k for k in range(6, 16) if all(float(f"{x:.{k}g}") == x for x in listed)), 17)
    printed = 5 * 10.0**-digits + 4 * EPSILON
    is_single = (np.abs(sample.astype(np.float32) - sample) <= printed * np.abs(sample)).all()
    # A mesh that was refined in single precision has been rounded more than once.
    return (printed + 2 * _SINGLE * is_single) * np.abs(points).max(axis=0)
