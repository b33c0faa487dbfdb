"""Interval arithmetic over simplices: what a formula can do between the points that sample it."""

from collections.abc import Callable, Collection
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.expressions.calculus import partial_derivative
from golsfem.expressions.comparison_blur import ambiguous_comparisons, comparison_blur
from golsfem.expressions.ranges import RULES, Range, power
from golsfem.expressions.tree import (
    FUNCTIONS,
    Expression,
    evaluate,
    in_order,
    polynomial_degree,
)

# Quadrature is trusted with a formula that runs through at most this many radians or e-foldings.
ROUGHNESS_LIMIT = 4.0
# A power of low degree varies by all its size wherever its base vanishes, and yet it is no feature.
_LOW_DEGREE = 4
# Two sides are seen to differ at a centre if they do so by this share of their difference's range.
_VISIBLE_DIFFERENCE = 1e-9
# A lower bound below this share of the upper one is worth improving.
_LOOSE_SHARE = 0.1


class Enclosure(NamedTuple):
    """A formula on n simplices, each array (n,). All of it holds almost everywhere in them.

    The formula lies between `low` and `high`, and within `nonsmooth` of a smooth function whose
    `roughness` is at most the limit. So a jump, a kink or the tail of a narrow bump adds only its
    own height to `nonsmooth`, whatever it is added to. `jumps` flags where it may be discontinuous.
    """

    low: Floats
    high: Floats
    roughness: Floats
    nonsmooth: Floats
    jumps: Flags


def enclose(root: Expression, corners: Floats) -> Enclosure:
    """Enclose `root` on the simplices with vertices `corners` (d, k, n)."""
    return enclose_all((root,), corners)[0]


def enclose_all(roots: tuple[Expression, ...], corners: Floats) -> list[Enclosure]:
    """Enclose several formulas, and what they share only once."""
    affine, others = _split(roots)
    zeros = np.zeros(corners.shape[-1])
    at_vertices = zip(affine, evaluate(affine, corners), strict=True)
    found = {node: _affine(values, zeros) for node, values in at_vertices}
    with np.errstate(all="ignore"):
        for node in others:
            found[node] = _enclose_node(
                node, found, corners, is_slope=False, ambiguous=ambiguous_comparisons(roots)
            )
    return [found[root] for root in roots]


@lru_cache(maxsize=1024)
def _split(roots: tuple[Expression, ...]) -> tuple[tuple[Expression, ...], list[Expression]]:
    """The largest affine parts, and all nodes above them in order."""
    others = [node for node in in_order(roots) if node.degree > 1]
    parts = (*roots, *(argument for node in others for argument in node.arguments))
    return tuple(dict.fromkeys(node for node in parts if node.degree <= 1)), others


def _smooth(low: Floats, high: Floats, zeros: Floats) -> Enclosure:
    """The enclosure of a formula that has no roughness, no remainder and no jump."""
    return Enclosure(low, high, roughness=zeros, nonsmooth=zeros, jumps=zeros > 0)


def _affine(values: Floats | float, zeros: Floats) -> Enclosure:
    """Enclose an affine formula from its values (k, n) at the vertices, or from a constant."""
    if np.ndim(values):
        return _smooth(np.min(values, axis=0), np.max(values, axis=0), zeros)
    constant = zeros + values
    return _smooth(constant, constant, zeros)


def _enclose_node(
    node: Expression,
    found: dict[Expression, Enclosure],
    corners: Floats,
    is_slope: bool,
    ambiguous: Collection[Expression] = (),
) -> Enclosure:
    """Enclose a node whose arguments are in `found`. If it `is_slope`, only its bounds count."""
    zeros = np.zeros(corners.shape[-1])
    name = node.operation
    if node.degree <= 1:
        return _affine(evaluate([node], corners)[0], zeros)
    arguments = [found[argument] for argument in node.arguments]
    if name == "family":
        hull = node.value.hull(corners)
        return _smooth(hull.min(axis=1), hull.max(axis=1), zeros)
    if name == "member":
        index = int(node.arguments[1].value)
        return arguments[0]._replace(low=arguments[0].low[index], high=arguments[0].high[index])
    if name == "pole":
        return _at_pole(arguments[0], *node.value(corners))
    if name == "positive":
        return _positive(arguments[0], node.value, corners)
    if name == "opaque" and arguments:
        return arguments[0]
    if name == "opaque":  # nothing imitates it, so it has no bounds
        return _decomposed(zeros + np.nan, zeros, zeros, zeros, zeros > 0)
    if name in ("where", "sign", "<", "<=", "min", "max"):
        return _switch(node, arguments, corners, node in ambiguous)

    low, high, own_roughness = _range(node, arguments)
    nonsmooth = zeros
    for position, argument in enumerate(arguments):
        if not is_slope and argument.nonsmooth.any():  # by the mean value theorem
            slope = partial_derivative(node, position)
            steepness = _slope_bound(slope, found, node, low, high, corners)
            carried = np.where(argument.nonsmooth > 0, steepness * argument.nonsmooth, 0)
            nonsmooth = nonsmooth + carried
    roughness = reduce(np.maximum, [argument.roughness for argument in arguments], own_roughness)
    jumps = reduce(np.logical_or, [argument.jumps for argument in arguments])
    meets_branch_cut = np.isinf(own_roughness) & (name == "atan2")
    return _decomposed(low, high, roughness, nonsmooth, jumps | meets_branch_cut)


def _range(node: Expression, arguments: list[Enclosure]) -> Range:
    """The bounds of a node, and the roughness of its own operation."""
    ranges = [Range(argument.low, argument.high, argument.roughness) for argument in arguments]
    if node.operation == "**" and node.arguments[1].degree == 0:
        found = power(ranges[0], node.arguments[1].value)
        if _degree_in_position(node) <= _LOW_DEGREE:
            return Range(found.low, found.high, found.roughness / _LOW_DEGREE)
        return found
    return RULES[node.operation](*ranges)


@lru_cache(maxsize=4096)
def _degree_in_position(root: Expression) -> float:
    """The polynomial degree, where a function of a cell's map counts as a coordinate."""
    degrees: dict[Expression, float] = {}
    for node in in_order((root,)):
        arguments = [degrees[argument] for argument in node.arguments]
        is_member = node.operation == "member"
        degrees[node] = 1 if is_member else polynomial_degree(node, arguments)
    return degrees[root]


def _positive(
    found: Enclosure, least: Callable[[Floats], Floats] | None, corners: Floats
) -> Enclosure:
    """What interval arithmetic has `found` for a smooth positive formula, with a better `least`."""
    low = np.maximum(found.low, 0)
    is_loose = low < _LOOSE_SHARE * found.high
    if least is not None and is_loose.any():
        low[is_loose] = np.maximum(low[is_loose], least(corners[..., is_loose]))
    return _smooth(low, found.high, np.zeros(len(low)))


def _at_pole(found: Enclosure, sizes: Floats, roughness: Floats | None) -> Enclosure:
    """Replace what interval arithmetic has `found` for a singular function by its envelope.

    It overrates the `roughness` (n,), and has no bound at the pole. The `sizes` (n,) are NaN on
    the simplices that do not touch the pole.
    """
    zeros = np.zeros(len(sizes))
    is_smooth = found.nonsmooth == 0 if roughness is None else roughness == 0
    touching = Enclosure(
        low=-sizes,
        high=sizes,
        roughness=found.roughness * (roughness is None),
        nonsmooth=np.where(is_smooth & np.isfinite(sizes), 0, sizes),
        jumps=zeros > 0,
    )
    if roughness is not None:
        found = _decomposed(found.low, found.high, roughness, zeros, zeros > 0)
    is_away = np.isnan(sizes)
    return Enclosure._make(
        np.where(is_away, away, at_pole) for away, at_pole in zip(found, touching, strict=True)
    )


def _slope_bound(
    slope: Expression,
    found: dict[Expression, Enclosure],
    node: Expression,
    low: Floats,
    high: Floats,
    corners: Floats,
) -> Floats:
    """A bound of |slope|, a formula in `node` and its arguments, with node between low and high."""
    known = {argument: found[argument] for argument in node.arguments}
    known[node] = known[node.arguments[0]]._replace(low=low, high=high)

    def visit(part: Expression) -> Enclosure:
        if part not in known:
            for argument in part.arguments if part.degree > 1 else ():
                visit(argument)
            known[part] = _enclose_node(part, known, corners, is_slope=True)
        return known[part]

    bounds = visit(slope)
    return np.maximum(-bounds.low, bounds.high)


def _decomposed(
    low: Floats, high: Floats, roughness: Floats | float, nonsmooth: Floats, jumps: Flags
) -> Enclosure:
    """Decompose a formula into a smooth function and a non-smooth remainder.

    Where the formula is under-resolved, the smooth function becomes the middle of its range.
    """
    radius = (high - low) / 2
    if not np.isfinite(radius).all():
        is_unknown = np.isnan(radius)
        low = np.where(is_unknown, -np.inf, low)
        high = np.where(is_unknown, np.inf, high)
        jumps = jumps | ~np.isfinite(radius)
        radius = np.where(is_unknown, np.inf, radius)
    is_resolved = (roughness <= ROUGHNESS_LIMIT) & (nonsmooth < radius) & (radius < np.inf)
    roughness = np.where(is_resolved, roughness, 0.0)
    nonsmooth = np.where(is_resolved, nonsmooth, radius)
    return Enclosure(low, high, roughness, nonsmooth, jumps & (radius > 0))


def _switch(
    node: Expression, arguments: list[Enclosure], corners: Floats, is_ambiguous: bool
) -> Enclosure:
    """Enclose a conditional, a comparison, a sign, a minimum or a maximum.

    It is one of its branches where it is decided, and otherwise as non-smooth as both together.
    """
    name = node.operation
    if name == "where":
        test, yes, no = arguments
        is_true = (test.low > 0) | (test.high < 0)
        is_false = (test.low == 0) & (test.high == 0)
        return _select(is_true, is_false, yes, no)

    left = arguments[0]
    right = arguments[-1]
    least, most = _difference_bounds(node, left, right, corners, is_ambiguous)
    if name in ("min", "max"):
        if name == "min":
            kinked = _select(most <= 0, least >= 0, left, right)
        else:
            kinked = _select(most <= 0, least >= 0, right, left)
        low = FUNCTIONS[name](left.low, right.low)
        high = FUNCTIONS[name](left.high, right.high)
        return _decomposed(low, high, kinked.roughness, kinked.nonsmooth, left.jumps | right.jumps)

    # A smooth function vanishes almost nowhere, unless it vanishes everywhere.
    is_smooth = (left.nonsmooth == 0) & (right.nonsmooth == 0)
    touches_zero = (least < most) & ((least == 0) | (most == 0)) & is_smooth
    if touches_zero.any() and any(argument.degree > 1 for argument in node.arguments):
        central = evaluate(node.arguments, corners.mean(axis=1))
        difference = central[0] - (0 if name == "sign" else central[1])
        touches_zero &= np.abs(difference) > _VISIBLE_DIFFERENCE * (most - least)
    is_negative = (most < 0) | ((most == 0) & touches_zero)
    is_positive = (least > 0) | ((least == 0) & touches_zero)

    zeros = np.zeros(corners.shape[-1])
    if name == "sign":
        is_zero = (least == 0) & (most == 0)
        one_or_zero = _select(is_positive, is_zero, _affine(1, zeros), _affine(0, zeros))
        return _select(is_negative, least >= 0, _affine(-1, zeros), one_or_zero)
    always = is_negative if name == "<" else most <= 0
    never = least >= 0 if name == "<" else is_positive
    undecided = ~(always | never)
    return Enclosure(
        low=1.0 * always,
        high=1.0 * (always | undecided),
        roughness=zeros,
        nonsmooth=0.5 * undecided,
        jumps=undecided,
    )


def _difference_bounds(
    node: Expression, left: Enclosure, right: Enclosure, corners: Floats, is_ambiguous: bool
) -> tuple[Floats, Floats]:
    """Bounds (n,) of what decides a switch: left - right, or the argument of a sign."""
    if node.operation == "sign":
        least = left.low
        most = left.high
    elif all(argument.degree <= 1 for argument in node.arguments):
        at_vertices = np.subtract(*evaluate(node.arguments, corners))
        least = at_vertices.min(axis=0)
        most = at_vertices.max(axis=0)
    else:
        least = left.low - right.high
        most = left.high - right.low
    blur = comparison_blur(node, least, most, corners, is_ambiguous)
    if blur.any():
        return least - blur, most + blur
    return least, most


def _select(always: Any, never: Any, yes: Enclosure, no: Enclosure) -> Enclosure:
    """`yes` where a test `always` (n,) holds, `no` where it `never` does, and else their hull."""
    if always.all() or never.all():
        return yes if always.all() else no

    def choose(first: Any, second: Any, either: Any) -> Any:
        return np.where(always, first, np.where(never, second, either))

    return _decomposed(
        choose(yes.low, no.low, np.minimum(yes.low, no.low)),
        choose(yes.high, no.high, np.maximum(yes.high, no.high)),
        choose(yes.roughness, no.roughness, np.inf),
        choose(yes.nonsmooth, no.nonsmooth, 0.0),
        choose(yes.jumps, no.jumps, True),
    )
