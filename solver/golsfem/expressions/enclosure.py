"""Interval arithmetic over simplices: what a formula can do between the points that sample it."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.expressions.tree import FUNCTIONS, Expression, evaluate, in_order


class Enclosure(NamedTuple):
    """Bounds of a formula on n simplices, each (n,).

    `roughness` is about the number of radians or e-foldings that its fastest part runs through on
    the simplex. It is infinite where the formula may jump, kink or blow up.
    """

    low: Floats
    high: Floats
    roughness: Floats


Bounds = tuple[Any, Any, Any]


def enclose(root: Expression, corners: Floats) -> Enclosure:
    """Enclose `root` on the simplices with vertices `corners` (d, k, n)."""
    corners = _shrunk(corners)
    found: dict[Expression, Enclosure] = {}
    with np.errstate(all="ignore"):
        for node in in_order((root,)):
            if node.degree == 0:
                bounds: Bounds = (node.value, node.value, 0.0)
            elif node.degree == 1:
                (values,) = evaluate([node], corners)
                bounds = (values.min(axis=0), values.max(axis=0), 0.0)
            elif node.operation == "opaque":
                bounds = (-np.inf, np.inf, np.inf)
            else:
                bounds = _combine(node, [found[x] for x in node.arguments], corners)
            low, high, roughness = (np.broadcast_to(x, corners.shape[-1]) for x in bounds)
            roughness = np.where(low == high, 0.0, roughness)
            lost = np.isnan(low) | np.isnan(high) | np.isnan(roughness)
            found[node] = Enclosure(
                np.where(lost, -np.inf, low),
                np.where(lost, np.inf, high),
                np.where(lost, np.inf, roughness),
            )
    return found[root]


def _shrunk(corners: Floats) -> Floats:
    """Pull the vertices in by their rounding, so that a jump along a facet is in no cell."""
    centre = corners.mean(axis=1, keepdims=True)
    size = np.abs(corners - centre).max(axis=(0, 1))
    rounding = 16 * EPSILON * np.abs(corners).max(axis=(0, 1))
    with np.errstate(all="ignore"):
        share = np.fmin(rounding / size, 0.1)
    return corners + share * (centre - corners)


def _combine(node: Expression, arguments: list[Enclosure], corners: Floats) -> Bounds:
    name, a, b = node.operation, arguments[0], arguments[-1]
    if name == "where":
        return _select((a.low > 0) | (a.high < 0), (a.low == 0) & (a.high == 0), *arguments[1:])
    if name in ("<", "<=", "min", "max"):
        gap = (a.low - b.high, a.high - b.low)
        if all(argument.degree <= 1 for argument in node.arguments):
            values = np.subtract(*evaluate(node.arguments, corners))
            gap = (values.min(axis=0), values.max(axis=0))
        return _compare(name, a, b, *gap)
    inherited = reduce(np.maximum, [argument.roughness for argument in arguments])
    if name == "**" and node.arguments[1].degree == 0:
        low, high, own = _power(a, node.arguments[1].value)
    else:
        low, high, own = _RULES[name](*arguments)
    roughness = np.maximum(own, inherited)
    if name in ("exp", "tanh", "**", "/"):
        # The far tail of a bump or a step is too flat to matter, however fast its argument runs.
        peak = np.max(_magnitudes(Enclosure(low, high, roughness))[0])
        height = (high - low) / max(peak if name == "/" else min(peak, 1.0), 1e-300)
        flattened = roughness * np.minimum(height, 1.0) ** 0.125
        roughness = np.where(np.isfinite(flattened), flattened, roughness)
    return low, high, roughness


def _select(always: Any, never: Any, yes: Enclosure, no: Enclosure) -> Bounds:
    def choose(first: Floats, second: Floats, either: Floats | float) -> Floats:
        return np.where(always, first, np.where(never, second, either))

    return (
        choose(yes.low, no.low, np.minimum(yes.low, no.low)),
        choose(yes.high, no.high, np.maximum(yes.high, no.high)),
        choose(yes.roughness, no.roughness, np.inf),
    )


def _compare(name: str, a: Enclosure, b: Enclosure, least: Floats, most: Floats) -> Bounds:
    """`least` and `most` bound a - b."""
    if name in FUNCTIONS:
        smaller, larger = (a, b) if name == "min" else (b, a)
        roughness = _select(most <= 0, least >= 0, smaller, larger)[2]
        return FUNCTIONS[name](a.low, b.low), FUNCTIONS[name](a.high, b.high), roughness
    always, never = (most < 0, least >= 0) if name == "<" else (most <= 0, least > 0)
    return always * 1.0, 1.0 - never, np.where(always | never, 0.0, np.inf)


def _magnitudes(a: Enclosure) -> tuple[Floats, Floats]:
    return np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high)


def _pole(a: Enclosure) -> Floats:
    """Roughness of a function that is singular where its argument is zero."""
    least, most = _magnitudes(a)
    return 2 * (most / least - 1)


def _multiply(a: Enclosure, b: Enclosure) -> Bounds:
    products = np.nan_to_num(
        [x * y for x in a[:2] for y in b[:2]], nan=0.0, posinf=np.inf, neginf=-np.inf
    )
    return products.min(axis=0), products.max(axis=0), a.roughness + b.roughness


def _divide(a: Enclosure, b: Enclosure) -> Bounds:
    low, high, roughness = _power(b, -1.0)
    return *_multiply(a, Enclosure(low, high, roughness))[:2], roughness


def _power(a: Enclosure, exponent: float) -> Bounds:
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


def _general_power(a: Enclosure, b: Enclosure) -> Bounds:
    logarithm = Enclosure(*_RULES["log"](a))
    low, high, _ = _multiply(logarithm, b)
    return np.exp(low), np.exp(high), np.maximum(high - low, logarithm.roughness)


def _sine(a: Enclosure, shift: float = 0.0) -> Bounds:
    low, high = a.low + shift, a.high + shift

    def reaches(angle: float) -> Any:
        return np.floor((high - angle) / (2 * np.pi)) >= (low - angle) / (2 * np.pi)

    ends = np.sin([low, high])
    return (
        np.where(reaches(-np.pi / 2), -1.0, ends.min(axis=0)),
        np.where(reaches(np.pi / 2), 1.0, ends.max(axis=0)),
        high - low,
    )


def _angle(y: Enclosure, x: Enclosure) -> Bounds:
    cut = (x.low <= 0) & (y.low <= 0) & (y.high >= 0) & ((y.low < y.high) | (x.high >= 0))
    angles = np.array([np.arctan2(b, a) for b in y[:2] for a in x[:2]])
    low, high = angles.min(axis=0), angles.max(axis=0)
    return (
        np.where(cut, -np.pi, low),
        np.where(cut, np.pi, high),
        np.where(cut, np.inf, 4 * (high - low)),
    )


def _hypot(a: Enclosure, b: Enclosure) -> Bounds:
    low, high = np.hypot(_magnitudes(a), _magnitudes(b))
    return low, high, 2 * (high / low - 1)


def _monotone(
    name: str, distance: Callable[[Enclosure], Any], start: float = -np.inf, end: float = np.inf
) -> Callable[[Enclosure], Bounds]:
    """The rule of a monotone function on [start, end], given the distance to its singularities."""

    def rule(a: Enclosure) -> Bounds:
        ends = FUNCTIONS[name](np.clip([a.low, a.high], start, end))
        return ends.min(axis=0), ends.max(axis=0), 2 * (a.high - a.low) / np.maximum(distance(a), 0)

    return rule


def _kink(a: Enclosure) -> Floats:
    return np.where((a.low < 0) & (a.high > 0), np.inf, 0.0)


_RULES: dict[str, Callable[..., Bounds]] = {
    "+": lambda a, b: (a.low + b.low, a.high + b.high, 0.0),
    "-": lambda a, b: (a.low - b.high, a.high - b.low, 0.0),
    "negate": lambda a: (-a.high, -a.low, 0.0),
    "*": _multiply,
    "/": _divide,
    "**": _general_power,
    "sin": _sine,
    "cos": lambda a: _sine(a, np.pi / 2),
    "tan": lambda a: _divide(Enclosure(*_sine(a)), Enclosure(*_sine(a, np.pi / 2))),
    "cosh": lambda a: (*np.cosh(_magnitudes(a)), a.high - a.low),
    "abs": lambda a: (*_magnitudes(a), _kink(a)),
    "sign": lambda a: (np.sign(a.low), np.sign(a.high), _kink(a)),
    "atan2": _angle,
    "hypot": _hypot,
    "acosh": _monotone("acosh", lambda a: a.low - 1, 1),
    "tanh": _monotone("tanh", lambda a: 1.0),
    **{f: _monotone(f, lambda a: 2.0) for f in ("exp", "sinh")},
    **{f: _monotone(f, lambda a: a.low, 0) for f in ("log", "log10", "sqrt")},
    **{f: _monotone(f, lambda a: np.hypot(1, _magnitudes(a)[0])) for f in ("atan", "asinh")},
    **{f: _monotone(f, lambda a: 1 - _magnitudes(a)[1], -1, 1) for f in ("asin", "acos", "atanh")},
}
