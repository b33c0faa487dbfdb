"""The range of a formula of a few intervals, in arithmetic that rounds outwards.

Each operation works on intervals of many digits. Only the result is rounded to doubles.
"""

from collections.abc import Callable, Mapping
from math import inf, isfinite, nextafter
from typing import Any

from mpmath.ctx_iv import MPIntervalContext

from golsfem.expressions.tree import Expression, in_order

# Enough for the cancellation in the identities below to cost no digit of a double.
_BITS = 320
# The exponential of more than this is beyond any double, and slow to compute.
_LARGEST_EXPONENT = 1e4

Interval = Any
_context = MPIntervalContext()
_context.prec = _BITS
_interval = _context.mpf
_TRUE = _interval(1)
_FALSE = _interval(0)
_EITHER = _interval([0, 1])


class UndefinedError(ArithmeticError):
    """The formula has no finite value somewhere on the intervals. The message says why."""


def formula_range(
    formula: Expression, ranges: Mapping[int, tuple[float, float]]
) -> tuple[float, float]:
    """Two doubles between which the `formula` lies, if each coordinate i lies in `ranges[i]`."""
    values: dict[Expression, Interval | UndefinedError] = {}
    for node in in_order((formula,)):
        try:
            values[node] = _value(node, [values[each] for each in node.arguments], ranges)
        except UndefinedError as error:  # which does no harm in a branch that is not taken
            values[node] = error
    result = _defined(values[formula])
    lower = float(result.a)
    upper = float(result.b)
    if lower > result.a:
        lower = nextafter(lower, -inf)
    if upper < result.b:
        upper = nextafter(upper, inf)
    if not isfinite(upper - lower):
        raise UndefinedError("its value overflows double precision")
    return lower, upper


def _value(
    node: Expression, arguments: list[Any], ranges: Mapping[int, tuple[float, float]]
) -> Interval:
    if node.operation == "coordinate":
        return _interval(list(ranges[node.value]))
    if node.operation == "number":
        _, exact, error = node.constant
        return _interval(exact.numerator) / exact.denominator + _interval([-error, error])
    if node.operation == "where":
        return _where(*arguments)
    return _OPERATIONS[node.operation](*map(_defined, arguments))


def _defined(value: Interval | UndefinedError) -> Interval:
    if isinstance(value, UndefinedError):
        raise value
    return value


def _require(condition: bool, action: str, value: Interval, fault: str) -> None:
    if not condition:
        shown = f"[{float(value.a):.3g}, {float(value.b):.3g}]"
        raise UndefinedError(f"it {action} the interval {shown}, which {fault}")


def _hull(*values: Interval) -> Interval:
    return _interval([min(value.a for value in values), max(value.b for value in values)])


def _monotone(function: Callable[[Interval], Interval]) -> Callable[[Interval], Interval]:
    """A monotone `function`, taken at the ends alone. An identity would widen an interval."""
    return lambda value: _hull(function(value.a), function(value.b))


def _where(test: Any, yes: Any, no: Any) -> Interval:
    if 0 not in _defined(test):
        return _defined(yes)
    return _defined(no) if test.a == test.b else _hull(_defined(yes), _defined(no))


def _divide(numerator: Interval, divisor: Interval) -> Interval:
    _require(0 not in divisor, "divides by", divisor, "holds zero")
    return numerator / divisor


def _exp(value: Interval) -> Interval:
    _require(value.b < _LARGEST_EXPONENT, "takes the exponential of", value, "overflows")
    if value.a < -_LARGEST_EXPONENT:
        return _hull(_FALSE, _context.exp(max(value.b, _interval(-_LARGEST_EXPONENT))))
    return _context.exp(value)


def _log(value: Interval) -> Interval:
    _require(value.a > 0, "takes the logarithm of", value, "is not all positive")
    return _context.ln(value)


def _sqrt(value: Interval) -> Interval:
    _require(value.a >= 0, "takes the root of", value, "holds negative numbers")
    return _context.sqrt(value)


def _power(base: Interval, exponent: Interval) -> Interval:
    is_whole = exponent.a == exponent.b and float(exponent.a).is_integer()
    if is_whole and abs(exponent).b < _LARGEST_EXPONENT:
        power = base ** abs(int(exponent.a))
        return power if exponent.a >= 0 else _divide(_TRUE, power)
    if base.a == 0 and exponent.a > 0:
        return _hull(_FALSE, _power(base.b, exponent)) if base.b > 0 else _FALSE
    _require(base.a > 0, "takes a real power of", base, "is not all positive")
    return _exp(exponent * _log(base))


def _tan(value: Interval) -> Interval:
    _require(0 not in _context.cos(value), "takes the tangent of", value, "holds a pole")
    return _monotone(lambda end: _context.sin(end) / _context.cos(end))(value)


def _atan2(up: Interval, across: Interval) -> Interval:
    if across.a > 0:
        return _atan(up / across)
    if 0 not in up:
        return _sign(up) * _context.pi / 2 - _atan(across / up)
    return _hull(-_context.pi, _context.pi)


@_monotone
def _atan(value: Interval) -> Interval:
    return _context.atan2(value, _TRUE)


def _asin(value: Interval) -> Interval:
    _require(abs(value).b <= 1, "takes an inverse sine or cosine of", value, "leaves [-1, 1]")
    return _monotone(lambda end: 2 * _atan(end / (1 + _sqrt(abs(1 - end**2)))))(value)


@_monotone
def _sinh(value: Interval) -> Interval:
    return (_exp(value) - _exp(-value)) / 2


def _cosh(value: Interval) -> Interval:
    return _monotone(lambda end: (_exp(end) + _exp(-end)) / 2)(abs(value))


@_monotone
def _tanh(value: Interval) -> Interval:
    return _sign(value) * (2 / (1 + _exp(-2 * abs(value))) - 1)


@_monotone
def _asinh(value: Interval) -> Interval:
    return _sign(value) * _log(abs(value) + _sqrt(value**2 + 1))


def _acosh(value: Interval) -> Interval:
    _require(value.a >= 1, "takes acosh of", value, "holds numbers below 1")
    return _log(value + _sqrt(value**2 - 1))


def _atanh(value: Interval) -> Interval:
    _require(abs(value).b < 1, "takes atanh of", value, "leaves (-1, 1)")
    return _log((1 + value) / (1 - value)) / 2


@_monotone
def _sign(value: Interval) -> Interval:
    return _interval((value > 0) - (value < 0))


def _truth(is_certain: bool, is_impossible: bool) -> Interval:
    return _TRUE if is_certain else _FALSE if is_impossible else _EITHER


_OPERATIONS: dict[str, Callable[..., Interval]] = {
    "+": lambda left, right: left + right,
    "-": lambda left, right: left - right,
    "*": lambda left, right: left * right,
    "/": _divide,
    "**": _power,
    "negate": lambda value: -value,
    "<": lambda left, right: _truth(left.b < right.a, left.a >= right.b),
    "<=": lambda left, right: _truth(left.b <= right.a, left.a > right.b),
    "sin": _context.sin,
    "cos": _context.cos,
    "tan": _tan,
    "asin": _asin,
    "acos": lambda value: _context.pi / 2 - _asin(value),
    "atan": _atan,
    "atan2": _atan2,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "asinh": _asinh,
    "acosh": _acosh,
    "atanh": _atanh,
    "exp": _exp,
    "log": _log,
    "log10": lambda value: _log(value) / _log(_interval(10)),
    "sqrt": _sqrt,
    "abs": abs,
    "sign": _sign,
    "hypot": lambda one, other: _sqrt(one**2 + other**2),
    "min": lambda one, other: _interval([min(one.a, other.a), min(one.b, other.b)]),
    "max": lambda one, other: _interval([max(one.a, other.a), max(one.b, other.b)]),
}
