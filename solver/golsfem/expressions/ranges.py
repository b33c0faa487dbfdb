"""The range of each function over intervals, and how fast it varies there."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.tree import FUNCTIONS

# Interval arithmetic overstates how much a determinant varies, so its roughness is divided by this.
_DETERMINANT_DISCOUNT = 4


class Range(NamedTuple):
    """Bounds of a formula on n simplices, each (n,).

    `roughness` is about the number of radians or e-foldings that its fastest part runs through on
    the simplex. It is infinite where the formula may jump, kink or blow up.
    """

    low: Floats
    high: Floats
    roughness: Floats | float


def _magnitudes(a: Range) -> tuple[Floats, Floats]:
    """The least and the largest |a|."""
    least = np.maximum(np.maximum(a.low, -a.high), 0.0)
    most = np.maximum(-a.low, a.high)
    return least, most


def _pole(a: Range) -> Floats:
    """Roughness of a function that is singular where its argument is zero."""
    least, most = _magnitudes(a)
    return 2 * (most / least - 1)


def _multiply(a: Range, b: Range) -> Range:
    products = np.array([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high])
    products[np.isnan(products)] = 0  # zero times infinity
    return Range(products.min(axis=0), products.max(axis=0), a.roughness + b.roughness)


def _divide(a: Range, b: Range) -> Range:
    reciprocal = power(b, -1.0)
    quotient = _multiply(a, reciprocal)
    return Range(quotient.low, quotient.high, reciprocal.roughness)


def power(a: Range, exponent: float) -> Range:
    """The range of a^exponent, for a constant exponent."""
    least, most = _magnitudes(a)
    relative_width = np.fmin((a.high - a.low) / most, 1)
    roughness = abs(exponent) * np.maximum(a.roughness, relative_width)
    if exponent % 1 or exponent < 0:
        roughness = np.maximum(roughness, _pole(a))
    if exponent % 2 == 1:
        ends = np.array([a.low, a.high]) ** exponent
        if exponent < 0:
            ends = np.where(least > 0, ends, [[-np.inf], [np.inf]])
    else:
        ends = np.array([least, most]) ** exponent
    return Range(ends.min(axis=0), ends.max(axis=0), roughness)


def _inverse_determinant(a: Range) -> Range:
    reciprocal = power(a, -1.0)
    return Range(reciprocal.low, reciprocal.high, reciprocal.roughness / _DETERMINANT_DISCOUNT)


def _general_power(a: Range, b: Range) -> Range:
    """The range of a^b = exp(b log a)."""
    logarithm = RULES["log"](a)
    exponent = _multiply(logarithm, b)
    roughness = np.maximum(exponent.high - exponent.low, logarithm.roughness)
    return Range(np.exp(exponent.low), np.exp(exponent.high), roughness)


def _sine(a: Range, shift: float = 0.0) -> Range:
    """The range of sin(a + shift)."""
    low = a.low + shift
    high = a.high + shift

    def reaches(angle: float) -> Any:
        return np.floor((high - angle) / (2 * np.pi)) >= (low - angle) / (2 * np.pi)

    ends = np.sin([low, high])
    least = np.where(reaches(-np.pi / 2), -1.0, ends.min(axis=0))
    most = np.where(reaches(np.pi / 2), 1.0, ends.max(axis=0))
    return Range(least, most, high - low)


def _cosine(a: Range) -> Range:
    return _sine(a, np.pi / 2)


def _cosh(a: Range) -> Range:
    low, high = np.cosh(_magnitudes(a))
    return Range(low, high, a.high - a.low)


def _angle(y: Range, x: Range) -> Range:
    """The range of atan2(y, x), from the corners of the box. Its branch cut is x < 0 = y."""
    crosses_cut = (x.low < 0) & (y.low < 0) & (y.high > 0)
    has_origin = (_magnitudes(x)[0] == 0) & (_magnitudes(y)[0] == 0)
    # The sign of a zero says from which side a simplex touches the cut.
    signed_zero = np.where(y.low < 0, -0.0, 0.0)
    y_ends = [np.where(end == 0, signed_zero, end) for end in (y.low, y.high)]
    x_ends = [x.low + 0.0, x.high + 0.0]
    angles = np.array([np.arctan2(y_end, x_end) for y_end in y_ends for x_end in x_ends])
    low = angles.min(axis=0)
    high = angles.max(axis=0)
    return Range(
        low=np.where(crosses_cut, -np.pi, low),
        high=np.where(crosses_cut, np.pi, high),
        roughness=np.where(crosses_cut | has_origin, np.inf, 4 * (high - low)),
    )


def _hypot(a: Range, b: Range) -> Range:
    low, high = np.hypot(_magnitudes(a), _magnitudes(b))
    return Range(low, high, 2 * (high / low - 1))


def _monotone(
    name: str, distance: Callable[[Range], Any], start: float = -np.inf, end: float = np.inf
) -> Callable[[Range], Range]:
    """The rule of a monotone function on [start, end], given the distance to its singularities."""

    def rule(a: Range) -> Range:
        ends = FUNCTIONS[name](np.clip([a.low, a.high], start, end))
        roughness = 2 * (a.high - a.low) / np.maximum(distance(a), 0)
        return Range(ends.min(axis=0), ends.max(axis=0), roughness)

    return rule


def _absolute(a: Range) -> Range:
    least, most = _magnitudes(a)
    has_kink = (a.low < 0) & (a.high > 0)
    return Range(least, most, np.where(has_kink, np.inf, 0.0))


def _distance_to_i(a: Range) -> Floats:
    """The distance to the imaginary unit, where atan and asinh are singular."""
    return np.hypot(1, _magnitudes(a)[0])


def _distance_to_one(a: Range) -> Floats:
    """The distance to -1 and 1 from between them."""
    return 1 - _magnitudes(a)[1]


RULES: dict[str, Callable[..., Range]] = {
    "+": lambda a, b: Range(a.low + b.low, a.high + b.high, 0.0),
    "-": lambda a, b: Range(a.low - b.high, a.high - b.low, 0.0),
    "negate": lambda a: Range(-a.high, -a.low, 0.0),
    "*": _multiply,
    "/": _divide,
    "**": _general_power,
    "inverse": _inverse_determinant,
    "sin": _sine,
    "cos": _cosine,
    "tan": lambda a: _divide(_sine(a), _cosine(a)),
    "cosh": _cosh,
    "abs": _absolute,
    "atan2": _angle,
    "hypot": _hypot,
    "acosh": _monotone("acosh", lambda a: a.low - 1, 1),
    "tanh": _monotone("tanh", lambda a: 1.0),
    **{name: _monotone(name, lambda a: 2.0) for name in ("exp", "sinh")},
    **{name: _monotone(name, lambda a: a.low, 0) for name in ("log", "log10", "sqrt")},
    **{name: _monotone(name, _distance_to_i) for name in ("atan", "asinh")},
    **{name: _monotone(name, _distance_to_one, -1, 1) for name in ("asin", "acos", "atanh")},
}
