"""Partial derivatives, valid wherever no conditional switches, and the rounding that they carry."""

from functools import cache, lru_cache, reduce

import numpy as np

from golsfem.arrays import EPSILON, SMALLEST, Floats
from golsfem.expressions.parser import parse
from golsfem.expressions.tree import (
    ONE,
    ZERO,
    Expression,
    apply,
    evaluate,
    in_order,
    member,
    number,
)

# The derivative with respect to each argument (a, b); f is the function's own value.
_PARTIALS = {
    "/": ("1/b", "-f/b"),
    "negate": ("-1",),
    "**": ("b*a**(b - 1)", "f*log(a)"),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + f*f",),
    "asin": ("1/sqrt(1 - a*a)",),
    "acos": ("-1/sqrt(1 - a*a)",),
    "atan": ("1/(1 + a*a)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 - f*f",),
    "asinh": ("1/sqrt(a*a + 1)",),
    "acosh": ("1/sqrt(a*a - 1)",),
    "atanh": ("1/(1 - a*a)",),
    "exp": ("f",),
    "log": ("1/a",),
    "log10": ("1/(a*log(10))",),
    "sqrt": ("0.5/f",),
    "abs": ("sign(a)",),
    "sign": ("0",),
    "<": ("0", "0"),
    "<=": ("0", "0"),
    "atan2": ("b/(a*a + b*b)", "-a/(a*a + b*b)"),
    "hypot": ("a/f", "b/f"),
    "min": ("a < b", "b <= a"),
    "max": ("b < a", "a <= b"),
    "where": ("0", "where(a, 1, 0)", "where(a, 0, 1)"),
    "opaque": ("1",),
    "inverse": ("-f*f",),
    "pole": ("1",),
    "positive": ("1",),
}
_MINUS_ONE = number(-1)
# These operations add no rounding of their own.
_EXACT = ("negate", "positive", "abs", "sign", "<", "<=", "min", "max", "where")
# A constant base is raised to this under the logarithm, so that 0^b has the slope 0 and not NaN.
_LEAST_BASE = 1e-300


@lru_cache(maxsize=4096)
def partial_derivative(node: Expression, position: int) -> Expression:
    """The derivative of `node` with respect to its argument at `position`."""
    if node.operation in ("+", "-"):  # these and products are most of any formula
        return _MINUS_ONE if (node.operation, position) == ("-", 1) else ONE
    if node.operation == "*":
        return node.arguments[1 - position]
    names = {"f": node, **dict(zip("ab", node.arguments, strict=False))}
    text = _PARTIALS[node.operation][position]
    if (node.operation, position) == ("**", 1) and node.arguments[0].degree == 0:
        return apply("*", node, apply("log", apply("max", node.arguments[0], _LEAST_BASE)))
    return parse(text, names)


def _member_derivative(node: Expression, axis: int) -> Expression:
    family = node.arguments[0].value
    index = int(node.arguments[1].value)
    if axis >= family.dimension:
        return ZERO
    slopes = family.derivative()
    return ZERO if slopes is None else member(slopes, index * family.dimension + axis)


@lru_cache(maxsize=512)
def derivative(root: Expression, axis: int) -> Expression:
    """d root / d x_axis. The formula must not be blind."""

    @cache
    def of(node: Expression) -> Expression:
        if not node.arguments:
            return ONE if (node.operation, node.value) == ("coordinate", axis) else ZERO
        if node.operation == "member":
            return _member_derivative(node, axis)
        if node.operation == "where":
            return apply("where", node.arguments[0], *map(of, node.arguments[1:]))
        terms = [
            apply("*", partial_derivative(node, position), of(argument))
            for position, argument in enumerate(node.arguments)
            if of(argument) is not ZERO
        ]
        return reduce(lambda total, term: apply("+", total, term), terms, ZERO)

    for node in in_order((root,)):  # bottom up, so that the recursion stays shallow
        of(node)
    return of(root)


def rounding_error(root: Expression, points: Floats, blur: float = 0.0) -> Floats:
    """How far the computed values (...) at `points` (d, ...) may be from those of the decimals.

    Each coordinate is off by its own rounding and by `blur`.
    """
    _, errors = values_and_errors((root,), points, blur)
    return errors[0]


def values_and_errors(
    roots: tuple[Expression, ...], points: Floats, blur: float = 0.0, with_gaps: bool = True
) -> tuple[list[Floats], list[Floats]]:
    """For each formula, its values (...) at `points` (d, ...), and their rounding errors.

    This is a running error analysis: each operation adds its own rounding to that of its
    arguments, times its slope. What the formulas share is done once. `with_gaps`, a position on
    a curved cell is off by that cell's gap too.
    """
    nodes = in_order(roots)
    slopes = {
        (node, position): partial_derivative(node, position)
        for node in nodes
        for position, argument in enumerate(node.arguments)
        if node.operation != "member" and (argument.degree or argument.constant.noise)
    }
    wanted = tuple(dict.fromkeys([*nodes, *slopes.values()]))
    values = dict(zip(wanted, evaluate(wanted, points), strict=True))
    errors = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            if node.operation == "number":
                errors[node] = node.constant.noise
                continue
            if node.operation == "family":
                errors[node] = node.value.noise(points, blur, with_gaps)
                continue
            if node.operation == "member":
                family, index = node.arguments
                errors[node] = errors[family][int(index.value)]
                continue
            error = (EPSILON * np.abs(values[node]) + SMALLEST) * (node.operation not in _EXACT)
            error = error + blur * (node.operation == "coordinate")
            for position, argument in enumerate(node.arguments):
                if (node, position) in slopes:
                    slope = slopes[node, position]
                    carried = errors[argument]
                    if slope not in (ONE, _MINUS_ONE):
                        carried = _finite(np.abs(values[slope]) * carried)
                    error = error + carried
            errors[node] = _finite(error)
    shape = points.shape[1:]
    return (
        [np.broadcast_to(values[root], shape) for root in roots],
        [np.broadcast_to(errors[root], shape) for root in roots],
    )


def _finite(values: Floats) -> Floats:
    """The values, with zero for those that are not finite.

    A slope is infinite only at single points, or in a branch that is not taken.
    """
    return np.where(np.isfinite(values), values, 0.0)
