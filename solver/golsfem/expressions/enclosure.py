"""Interval arithmetic over simplices: what a formula can do between the points that sample it."""

from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats
from golsfem.expressions.calculus import partial_derivative
from golsfem.expressions.constants import Constant
from golsfem.expressions.ranges import RULES, Range, power
from golsfem.expressions.tree import (
    FUNCTIONS,
    Expression,
    apply,
    evaluate,
    in_order,
    polynomial_degree,
)

# Quadrature is trusted with a formula that runs through at most this many radians or e-foldings.
ROUGHNESS_LIMIT = 4.0
_LOW_DEGREE = 4


class Enclosure(NamedTuple):
    """A formula on n simplices, each array (n,). All of it holds almost everywhere in them.

    The formula lies between `low` and `high`, and within `wild` of a smooth function whose
    `roughness` is at most the limit. So a jump, a kink or the tail of a narrow bump adds only its
    own height to `wild`, whatever it is added to. `jumps` flags where it may be discontinuous.
    """

    low: Floats
    high: Floats
    roughness: Floats
    wild: Floats
    jumps: Flags


def enclose(root: Expression, corners: Floats) -> Enclosure:
    """Enclose `root` on the simplices with vertices `corners` (d, k, n)."""
    return enclose_all((root,), corners)[0]


def enclose_all(roots: tuple[Expression, ...], corners: Floats) -> list[Enclosure]:
    """Enclose several formulas, and what they share only once."""
    affine, others = _split(roots)
    zeros = np.zeros(corners.shape[-1])
    found = {
        node: _affine(x, zeros) for node, x in zip(affine, evaluate(affine, corners), strict=True)
    }
    with np.errstate(all="ignore"):
        for node in others:
            found[node] = _enclose_node(node, found, corners, False, _ambiguous(roots))
    return [found[root] for root in roots]


@lru_cache(maxsize=1024)
def _split(roots: tuple[Expression, ...]) -> tuple[tuple[Expression, ...], list[Expression]]:
    """The largest affine parts, and all nodes above them in order."""
    others = [node for node in in_order(roots) if node.degree > 1]
    parts = (*roots, *(argument for node in others for argument in node.arguments))
    return tuple(dict.fromkeys(node for node in parts if node.degree <= 1)), others


@lru_cache(maxsize=1024)
def _ambiguous(roots: tuple[Expression, ...]) -> set[Expression]:
    """The comparisons with a constant that rounds like that of another one, but is not the same."""
    bounds = [
        (node, x.constant)
        for node in in_order(roots)
        if node.operation in ("<", "<=")
        for x in node.arguments
        if not x.degree
    ]
    return {
        node
        for (node, own), (_, other) in product(bounds, repeat=2)
        if own.rounded == other.rounded and abs(own.exact - other.exact) > own.error + other.error
    }


def _affine(values: Floats | float, zeros: Floats) -> Enclosure:
    """From the values (k, n) at the vertices, or from a constant."""
    low, high = (
        (np.min(values, axis=0), np.max(values, axis=0))
        if np.ndim(values)
        else [zeros + values] * 2
    )
    return Enclosure(low, high, zeros, zeros, zeros > 0)


def _enclose_node(
    node: Expression,
    found: dict[Expression, Enclosure],
    corners: Floats,
    is_slope: bool,
    ambiguous: Collection[Expression] = (),
) -> Enclosure:
    """Of a slope, only the bounds are needed."""
    zeros, name = np.zeros(corners.shape[-1]), node.operation
    if node.degree <= 1:
        return _affine(evaluate([node], corners)[0], zeros)
    arguments = [found[argument] for argument in node.arguments]
    if name == "family":
        hull = node.value.hull(corners)
        return Enclosure(hull.min(axis=1), hull.max(axis=1), zeros, zeros, zeros > 0)
    if name == "member":
        index = int(node.arguments[1].value)
        return arguments[0]._replace(low=arguments[0].low[index], high=arguments[0].high[index])
    if name == "pole":
        return _at_pole(arguments[0], *node.value(corners))
    if name == "opaque":
        return arguments[0] if arguments else _tamed(zeros + np.nan, zeros, zeros, zeros, zeros > 0)
    if name in ("where", "sign", "<", "<=", "min", "max"):
        return _switch(node, arguments, corners, node in ambiguous)
    ranges = [Range(*argument[:3]) for argument in arguments]
    if name == "**" and node.arguments[1].degree == 0:
        low, high, own = power(ranges[0], node.arguments[1].value)
        # A square varies by all its size wherever its base vanishes, and yet it is no feature.
        if _degree_in_position(node) <= _LOW_DEGREE:
            own = own / _LOW_DEGREE
    else:
        low, high, own = RULES[name](*ranges)
    wild, jumps = zeros, reduce(np.logical_or, [argument.jumps for argument in arguments])
    for position, argument in enumerate(arguments):
        if not is_slope and argument.wild.any():
            steepness = _largest(
                partial_derivative(node, position), found, node, low, high, corners
            )
            wild = wild + np.where(argument.wild > 0, steepness * argument.wild, 0)
    roughness = reduce(np.maximum, [argument.roughness for argument in arguments], own)
    return _tamed(low, high, roughness, wild, jumps | (np.isinf(own) & (name == "atan2")))


@lru_cache(maxsize=4096)
def _degree_in_position(root: Expression) -> float:
    """The polynomial degree, where a function of a cell's map counts as a coordinate."""
    degrees: dict[Expression, float] = {}
    for node in in_order((root,)):
        arguments = [degrees[argument] for argument in node.arguments]
        is_member = node.operation == "member"
        degrees[node] = 1 if is_member else polynomial_degree(node, arguments)
    return degrees[root]


def _at_pole(found: Enclosure, sizes: Floats, roughness: Floats | None) -> Enclosure:
    """Interval arithmetic overrates the roughness of a kernel, and has no bound at its pole."""
    zeros = np.zeros(len(sizes))
    is_smooth = found.wild == 0 if roughness is None else roughness == 0
    touching = Enclosure(
        -sizes,
        sizes,
        found.roughness * (roughness is None),
        np.where(is_smooth & np.isfinite(sizes), 0, sizes),
        zeros > 0,
    )
    if roughness is not None:
        found = _tamed(found.low, found.high, roughness, zeros, zeros > 0)
    return Enclosure._make(np.where(np.isnan(sizes), *x) for x in zip(found, touching, strict=True))


def _largest(
    slope: Expression,
    found: dict[Expression, Enclosure],
    node: Expression,
    low: Floats,
    high: Floats,
    corners: Floats,
) -> Floats:
    """A bound of |slope|, a formula in `node` and its arguments, with node between low and high."""
    known = {x: found[x] for x in node.arguments}
    known[node] = known[node.arguments[0]]._replace(low=low, high=high)

    def visit(part: Expression) -> Enclosure:
        if part not in known:
            for argument in part.arguments if part.degree > 1 else ():
                visit(argument)
            known[part] = _enclose_node(part, known, corners, is_slope=True)
        return known[part]

    return np.maximum(-visit(slope).low, visit(slope).high)


def _tamed(low: Floats, high: Floats, roughness: Floats, wild: Floats, jumps: Flags) -> Enclosure:
    """Where the formula is too rough, the smooth function becomes the middle of its range."""
    half = (high - low) / 2
    if not np.isfinite(half).all():
        lost = np.isnan(half)
        low, high = np.where(lost, -np.inf, low), np.where(lost, np.inf, high)
        half, jumps = np.where(lost, np.inf, half), jumps | ~np.isfinite(half)
    smooth = (roughness <= ROUGHNESS_LIMIT) & (wild < half) & (half < np.inf)
    roughness, wild = np.where(smooth, roughness, 0.0), np.where(smooth, wild, half)
    return Enclosure(low, high, roughness, wild, jumps & (half > 0))


def _switch(
    node: Expression, arguments: list[Enclosure], corners: Floats, is_ambiguous: bool
) -> Enclosure:
    """A conditional is its branch where it is decided, and otherwise as wild as both together."""
    name, a, b = node.operation, arguments[0], arguments[-1]
    zeros = np.zeros(corners.shape[-1])

    def constant(value: float) -> Enclosure:
        return _affine(value, zeros)

    if name == "where":
        return _select((a.low > 0) | (a.high < 0), (a.low == 0) & (a.high == 0), *arguments[1:])
    least, most = (a.low, a.high) if name == "sign" else (a.low - b.high, a.high - b.low)
    if name != "sign" and all(argument.degree <= 1 for argument in node.arguments):
        values = np.subtract(*evaluate(node.arguments, corners))
        least, most = values.min(axis=0), values.max(axis=0)
    if (blur := _switch_blur(node, least, most, corners, is_ambiguous)).any():
        least, most = least - blur, most + blur
    # A smooth function vanishes almost nowhere, unless it vanishes everywhere.
    varies = (least < most) & ((least == 0) | (most == 0)) & (a.wild == 0) & (b.wild == 0)
    if varies.any() and any(argument.degree > 1 for argument in node.arguments):
        central = evaluate(node.arguments, corners.mean(axis=1))
        varies &= np.abs(central[0] - (0 if name == "sign" else central[1])) > 1e-9 * (most - least)
    below, above = (most < 0) | ((most == 0) & varies), (least > 0) | ((least == 0) & varies)
    if name in ("min", "max"):
        kinked = _select(most <= 0, least >= 0, *((a, b) if name == "min" else (b, a)))
        low, high = FUNCTIONS[name](a.low, b.low), FUNCTIONS[name](a.high, b.high)
        return _tamed(low, high, kinked.roughness, kinked.wild, a.jumps | b.jumps)
    if name == "sign":
        rest = _select(above, (least == 0) & (most == 0), constant(1), constant(0))
        return _select(below, least >= 0, constant(-1), rest)
    always, never = (below, least >= 0) if name == "<" else (most <= 0, above)
    undecided = ~(always | never)
    return Enclosure(1.0 * always, 1.0 * (always | undecided), zeros, 0.5 * undecided, undecided)


@lru_cache(maxsize=1024)
def _largest_constant(node: Expression) -> float:
    return max((abs(float(x.value)) for x in in_order((node,)) if not x.degree), default=0.0)


def _switch_blur(
    node: Expression, least: Floats, most: Floats, corners: Floats, is_ambiguous: bool
) -> Floats:
    """How much further a comparison's rounding moves it than that of the coordinates would."""
    largest, sizes = _largest_constant(node), np.ptp(corners, axis=1).max(axis=0)
    natural = (most - least) / sizes * np.abs(corners).max(axis=(0, 1)) + np.maximum(-least, most)
    is_blurred = (largest > 1000 * natural) | is_ambiguous
    if _compares_constants(node):
        is_blurred &= least < most
    return np.where(is_blurred, 2 * EPSILON * largest, 0.0)


@lru_cache(maxsize=1024)
def _compares_constants(test: Expression) -> bool:
    """Whether each side is always one of some constants that rounding tells apart.

    Such sides are equal exactly where their floats are.
    """
    constants: set[Constant] = set()
    waiting = [(side, False) for side in test.arguments]
    counts = False
    while waiting:
        node, is_unsigned = waiting.pop()
        if not node.degree:
            constants.add((apply("abs", node) if is_unsigned else node).constant)
        elif node.operation == "where":
            waiting += [(branch, is_unsigned) for branch in node.arguments[1:]]
        elif node.operation == "abs":
            waiting.append((node.arguments[0], True))
        elif _is_whole_number(node):
            counts = True
        else:
            return False
    if counts:
        constants |= {Constant.of(Fraction(round(constant.rounded))) for constant in constants}
    return len({constant.rounded for constant in constants}) == len(constants)


def _is_whole_number(node: Expression) -> bool:
    """Whether it is made of comparisons, signs and small whole numbers, with no rounding."""
    waiting = [node]
    while waiting:
        part = waiting.pop()
        if not part.degree:
            if part.constant.noise or part.value % 1 or abs(part.value) > 1000:
                return False
        elif part.operation in ("+", "-", "*", "negate", "abs", "min", "max"):
            waiting += part.arguments
        elif part.operation not in ("<", "<=", "sign"):
            return False
    return True


def _select(always: Any, never: Any, yes: Enclosure, no: Enclosure) -> Enclosure:
    if always.all() or never.all():
        return yes if always.all() else no

    def choose(first: Any, second: Any, either: Any) -> Any:
        return np.where(always, first, np.where(never, second, either))

    return _tamed(
        choose(yes.low, no.low, np.minimum(yes.low, no.low)),
        choose(yes.high, no.high, np.maximum(yes.high, no.high)),
        choose(yes.roughness, no.roughness, np.inf),
        choose(yes.wild, no.wild, 0.0),
        choose(yes.jumps, no.jumps, True),
    )
