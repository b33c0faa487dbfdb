"""The range of each function over intervals, and how rough it is there."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.tree import FUNCTIONS


class Range(NamedTuple):
    """Bounds of a formula on n simplices, each (n,).

    `roughness` is about the number of radians or e-foldings that its fastest part runs through on
    the simplex. It is infinite where the formula may jump, kink or blow up.
    """

    low: Floats
    high: Floats
    roughness: Floats


Bounds = tuple[Any, Any, Any]


def _magnitudes(a: Range) -> tuple[Floats, Floats]:
    return np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high)


def _pole(a: Range) -> Floats:
    """Roughness of a function that is singular where its argument is zero."""
    least, most = _magnitudes(a)
    return 2 * (most / least - 1)


def _multiply(a: Range, b: Range) -> Bounds:
    products = np.array([x * y for x in a[:2] for y in b[:2]])
    products[np.isnan(products)] = 0  # zero times infinity
    return products.min(axis=0), products.max(axis=0), a.roughness + b.roughness


def _divide(a: Range, b: Range) -> Bounds:
    low, high, roughness = power(b, -1.0)
    return *_multiply(a, Range(low, high, roughness))[:2], roughness


def power(a: Range, exponent: float) -> Bounds:
    """The rule for a constant exponent."""
    least, most = _magnitudes(a)
    roughness = abs(exponent) * np.maximum(a.roughness, np.fmin((a.high - a.low) / most, 1))
    if exponent % 1 or exponent < 0:
        roughness = np.maximum(roughness, _pole(a))
    if exponent % 2 == 1:
        ends = np.array([a.low, a.high]) ** exponent
        if exponent < 0:
            ends = np.where(least > 0, ends, [[-np.inf], [np.inf]])
    else:
        ends = np.array([least, most]) ** exponent
    return ends.min(axis=0), ends.max(axis=0), roughness


def _inverse_determinant(a: Range) -> Bounds:
    """1 / a, where interval arithmetic is known to overstate how much a varies."""
    low, high, roughness = power(a, -1.0)
    return low, high, roughness / 4


def _general_power(a: Range, b: Range) -> Bounds:
    logarithm = Range(*RULES["log"](a))
    low, high, _ = _multiply(logarithm, b)
    return np.exp(low), np.exp(high), np.maximum(high - low, logarithm.roughness)


def _sine(a: Range, shift: float = 0.0) -> Bounds:
    low, high = a.low + shift, a.high + shift

    def reaches(angle: float) -> Any:
        return np.floor((high - angle) / (2 * np.pi)) >= (low - angle) / (2 * np.pi)

    ends = np.sin([low, high])
    return (
        np.where(reaches(-np.pi / 2), -1.0, ends.min(axis=0)),
        np.where(reaches(np.pi / 2), 1.0, ends.max(axis=0)),
        high - low,
    )


def _angle(y: Range, x: Range) -> Bounds:
    cut = (x.low < 0) & (y.low < 0) & (y.high > 0)
    has_origin = (_magnitudes(x)[0] == 0) & (_magnitudes(y)[0] == 0)
    # The sign of a zero says from which side a simplex touches the cut.
    heights = [np.where(b == 0, np.where(y.low < 0, -0.0, 0.0), b) for b in y[:2]]
    angles = np.array([np.arctan2(b, a + 0.0) for b in heights for a in x[:2]])
    low, high = angles.min(axis=0), angles.max(axis=0)
    return (
        np.where(cut, -np.pi, low),
        np.where(cut, np.pi, high),
        np.where(cut | has_origin, np.inf, 4 * (high - low)),
    )


def _hypot(a: Range, b: Range) -> Bounds:
    low, high = np.hypot(_magnitudes(a), _magnitudes(b))
    return low, high, 2 * (high / low - 1)


def _monotone(
    name: str, distance: Callable[[Range], Any], start: float = -np.inf, end: float = np.inf
) -> Callable[[Range], Bounds]:
    """The rule of a monotone function on [start, end], given the distance to its singularities."""

    def rule(a: Range) -> Bounds:
        ends = FUNCTIONS[name](np.clip([a.low, a.high], start, end))
        return ends.min(axis=0), ends.max(axis=0), 2 * (a.high - a.low) / np.maximum(distance(a), 0)

    return rule


def _kink(a: Range) -> Floats:
    return np.where((a.low < 0) & (a.high > 0), np.inf, 0.0)


RULES: dict[str, Callable[..., Bounds]] = {
    "+": lambda a, b: (a.low + b.low, a.high + b.high, 0.0),
    "-": lambda a, b: (a.low - b.high, a.high - b.low, 0.0),
    "negate": lambda a: (-a.high, -a.low, 0.0),
    "*": _multiply,
    "/": _divide,
    "**": _general_power,
    "inverse": _inverse_determinant,
    "sin": _sine,
    "cos": lambda a: _sine(a, np.pi / 2),
    "tan": lambda a: _divide(Range(*_sine(a)), Range(*_sine(a, np.pi / 2))),
    "cosh": lambda a: (*np.cosh(_magnitudes(a)), a.high - a.low),
    "abs": lambda a: (*_magnitudes(a), _kink(a)),
    "atan2": _angle,
    "hypot": _hypot,
    "acosh": _monotone("acosh", lambda a: a.low - 1, 1),
    "tanh": _monotone("tanh", lambda a: 1.0),
    **{f: _monotone(f, lambda a: 2.0) for f in ("exp", "sinh")},
    **{f: _monotone(f, lambda a: a.low, 0) for f in ("log", "log10", "sqrt")},
    **{f: _monotone(f, lambda a: np.hypot(1, _magnitudes(a)[0])) for f in ("atan", "asinh")},
    **{f: _monotone(f, lambda a: 1 - _magnitudes(a)[1], -1, 1) for f in ("asin", "acos", "atanh")},
}
