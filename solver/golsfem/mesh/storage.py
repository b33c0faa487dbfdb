"""Tell from coordinates how many digits they kept in another solver's memory or file."""

import numpy as np

from golsfem.arrays import EPSILON, Floats

_SINGLE = float(np.finfo(np.float32).eps)
# Only so many points are looked at, since each coordinate is tried in Python.
_SAMPLE = 2000
# Coordinates outside this range are passed over, so that single precision can hold the rest.
_SMALLEST_SAMPLED = 1e-30
_LARGEST_SAMPLED = 1e30
# The digits that a text format may have kept. C's formats keep 6 unless told, and 17 lose nothing.
_DIGITS = range(6, 16)
_ALL_DIGITS = 17


def _sample(points: Floats) -> Floats:
    sample = points[:: len(points) // _SAMPLE + 1].ravel()
    sizes = np.abs(sample)
    return sample[(sizes > _SMALLEST_SAMPLED) & (sizes < _LARGEST_SAMPLED)]


def _significant_digits(values: list[float]) -> int:
    """The fewest significant digits that give all `values` exactly."""
    for digits in _DIGITS:
        if all(float(f"{value:.{digits}g}") == value for value in values):
            return digits
    return _ALL_DIGITS


def decimal_error(points: Floats) -> float:
    """The last place of a format with fixed decimals, such as %f; or 0 if there was none."""
    values = _sample(points).tolist()
    for decimals in _DIGITS:
        if all(round(value, decimals) == value for value in values):
            return 10.0**-decimals
    return 0.0


def storage_error(points: Floats) -> Floats:
    """How far (d,) along each axis storing may have moved `points` (N, d).

    Round numbers pass for rounded ones, so this says what can be excused, not what is wrong.
    """
    sample = _sample(points)
    digits = _significant_digits(sample.tolist())
    printed = 5 * 10.0**-digits + 4 * EPSILON  # half a unit in the last digit, and rounding
    is_single = (np.abs(sample.astype(np.float32) - sample) <= printed * np.abs(sample)).all()
    # A mesh that was refined in single precision has been rounded more than once.
    relative = (printed + 2 * _SINGLE * is_single) * np.abs(points).max(axis=0)
    return np.maximum(relative, decimal_error(points))
