"""Find the places on a curve that need a node, although it has no kink there.

A spline may hold a whole outline, with fillets between its straight stretches. No polynomial
follows it across the start of a fillet, and Gmsh's sizes know nothing of that.
"""

from typing import Any

import numpy as np

from golsfem.arrays import Floats

_SAMPLES = 65
_DEGREE = 6
# A stretch needs no node if a polynomial of that degree is within this share of its length.
_SMOOTH = 3e-5
_MOST_TURN = 1.0  # in radians, along one edge
_ZOOMS = 3  # each finds a feature about ten times more precisely
_MARGIN = 0.03  # of a stretch: a node nearer to its end would make a tiny edge
_MOST_DEPTH = 7


def find_features(model: Any, tag: int) -> Floats:
    """The ascending parameters that cut a curve into smooth stretches which turn little."""

    def points(start: float, end: float) -> Floats:
        return model.getValue(1, tag, np.linspace(start, end, _SAMPLES)).reshape(-1, 3)

    def sharpest(start: float, end: float) -> float:
        """The parameter at which the curvature changes most abruptly."""
        low = start + _MARGIN * (end - start)
        high = end - _MARGIN * (end - start)
        for _ in range(_ZOOMS):
            step = (high - low) / (_SAMPLES - 1)
            changes = np.linalg.norm(np.diff(points(low - step, high + step), 3, axis=0), axis=1)
            middle = low + (changes.argmax() + 0.5) / len(changes) * (high - low)
            low, high = max(low, middle - 3 * step), min(high, middle + 3 * step)
        return (low + high) / 2

    def cuts(start: float, end: float, depth: int) -> list[float]:
        samples = points(start, end)
        if depth == _MOST_DEPTH or _is_smooth(samples):
            count = int(np.ceil(_turn(samples) / _MOST_TURN))
            return np.linspace(start, end, max(count, 1) + 1)[1:-1].tolist()
        middle = sharpest(start, end)
        return [*cuts(start, middle, depth + 1), middle, *cuts(middle, end, depth + 1)]

    low, high = np.ravel(model.getParametrizationBounds(1, tag))
    return np.array(cuts(low, high, 0))


def _is_smooth(points: Floats) -> bool:
    """Whether a polynomial follows the evenly spaced `points` (n, 3), across the curve."""
    basis = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, len(points)), _DEGREE)
    offsets = points - points[0]
    misses = offsets - basis @ np.linalg.lstsq(basis, offsets)[0]
    tangents = np.gradient(offsets, axis=0)
    speeds = np.linalg.norm(tangents, axis=1)
    across = np.linalg.norm(np.cross(misses, tangents), axis=1)
    return bool((across <= _SMOOTH * speeds.sum() * speeds).all())


def _turn(points: Floats) -> float:
    """The angle through which a polyline (n, 3) turns."""
    chords = np.diff(points, axis=0)
    sines = np.linalg.norm(np.cross(chords[:-1], chords[1:]), axis=1)
    return float(np.arctan2(sines, (chords[:-1] * chords[1:]).sum(axis=1)).sum())
