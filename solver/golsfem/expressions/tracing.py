"""Turn a Python callable into expressions, by calling it with symbols in place of arrays.

A traced callable can be enclosed and differentiated like a formula from a file. One that cannot
be traced stays opaque: it is sampled, and results that depend on it carry no guarantee. If only
`math` and `if` stand in the way, a formula that imitates it can still show where its features are.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from golsfem.arrays import Floats
from golsfem.errors import InputError
from golsfem.expressions.parser import parse
from golsfem.expressions.sampled import Sampled
from golsfem.expressions.stand_ins import with_numpy_for_math
from golsfem.expressions.tree import (
    ARITHMETIC,
    FUNCTIONS,
    Expression,
    apply,
    coordinate,
    evaluate,
    number,
    opaque,
)


def _formula(text: str, *arguments: Expression) -> Expression:
    return parse(text, dict(zip("ab", arguments, strict=False)))


_UFUNCS: dict[Any, Callable[..., Expression]] = {
    **{ufunc: partial(apply, name) for name, ufunc in {**FUNCTIONS, **ARITHMETIC}.items()},
    np.less: partial(apply, "<"),
    np.less_equal: partial(apply, "<="),
    np.greater: lambda left, right: apply("<", right, left),
    np.greater_equal: lambda left, right: apply("<=", right, left),
    np.square: lambda base: apply("**", base, 2),
    np.positive: lambda value: value,
    np.bitwise_and: partial(apply, "*"),
    np.logical_and: partial(_formula, "a and b"),
    np.bitwise_or: partial(apply, "max"),
    np.logical_or: partial(_formula, "a or b"),
    np.invert: partial(apply, "-", 1),
    np.logical_not: partial(_formula, "not a"),
    np.log1p: partial(_formula, "log(1 + a)"),
    np.expm1: partial(_formula, "exp(a) - 1"),
    np.log2: partial(_formula, "log(a)/log(2)"),
    np.cbrt: partial(_formula, "sign(a)*abs(a)^(1/3)"),
    np.fabs: partial(apply, "abs"),
    np.radians: partial(_formula, "a*pi/180"),
    np.deg2rad: partial(_formula, "a*pi/180"),
    np.heaviside: partial(_formula, "where(a < 0, 0, where(a > 0, 1, b))"),
    np.where: partial(apply, "where"),
    np.zeros_like: lambda _: number(0),
    np.ones_like: lambda _: number(1),
    np.full_like: lambda _, value: value,
    np.clip: lambda value, low, high: apply("min", apply("max", value, low), high),
}


# Answers a branch on the position, while a callable is being imitated.
_decide: ContextVar[Callable[[Expression], bool] | None] = ContextVar("decide", default=None)
# Each path through the branches costs one call, and each branch can double their number.
_MAX_PATHS = 64
# A trace may differ from its callable by rounding: this share of a value, plus that of the largest.
_RELATIVE_TOLERANCE = 1e-10
_TOLERANCE_NEAR_ZERO = 1e-13
# An axis of this length runs over the points, since no vector or matrix of data has it.
_TRIAL_POINTS = 5


class _Symbol(NDArrayOperatorsMixin):
    """Stands for an array, and records what numpy does to it as an `expression`."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options.keys() - {"out"}:
            return NotImplemented
        if any(np.ndim(item) for item in inputs if not isinstance(item, _Symbol)):
            return NotImplemented if options else _entry_by_entry(ufunc, inputs)
        result = _UFUNCS[ufunc](*map(_expression, inputs))
        (target,) = options.get("out", [_Symbol(result)])
        target.expression = result  # an operation in place shows through every alias, as in numpy
        return target

    def astype(self, kind: Any) -> "_Symbol":
        if np.dtype(kind) != np.float64:
            raise TypeError("rounding cannot be traced")
        return _Symbol(self.expression)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.interp and _decide.get() is not None and not options:
            return _Symbol(_polyline(*inputs))
        return self.__array_ufunc__(function, "__call__", *inputs, **options)

    def __bool__(self) -> bool:
        if (decide := _decide.get()) is None:
            raise TypeError("a branch on the position cannot be traced")
        return decide(self.expression)


def _entry_by_entry(ufunc: Any, inputs: tuple[Any, ...]) -> Any:
    """Apply a ufunc to symbols and arrays together, as in x * np.eye(2)."""
    operands = [
        np.array([item], dtype=object) if isinstance(item, _Symbol) else item for item in inputs
    ]
    return np.frompyfunc(ufunc, len(inputs), 1)(*operands)


def _polyline(position: _Symbol, knots: Any, values: Any) -> Expression:
    """`np.interp`, as a tree of conditionals."""
    argument = position.expression
    knot_count = len(knots)

    def between(first: int, last: int) -> Expression:
        if last - first > 1:
            middle = (first + last) // 2
            is_before = apply("<", argument, float(knots[middle]))
            return apply("where", is_before, between(first, middle), between(middle, last))
        if first < 0 or last == knot_count:
            return number(float(values[max(first, 0)]))
        slope = float((values[last] - values[first]) / (knots[last] - knots[first]))
        rise = apply("*", slope, apply("-", argument, float(knots[first])))
        return apply("+", float(values[first]), rise)

    if knot_count > _MAX_PATHS:
        raise TypeError("too many branches")
    return between(-1, knot_count)


def _expression(value: Any) -> Expression:
    return value.expression if isinstance(value, _Symbol) else number(float(value))


def _nested(function: Callable[[Any], Any], value: Any) -> Any:
    """Map over nested lists, tuples and arrays, giving nested lists."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_nested(function, item) for item in value]
    return function(value)


def _at_first_point(value: Any) -> Any:
    """What a callable's `value` for all trial points says of the first."""
    if isinstance(value, np.ndarray) and value.shape[-1:] == (_TRIAL_POINTS,):
        return value[..., 0]
    if isinstance(value, list | tuple):
        return [_at_first_point(item) for item in value]
    return value


def _value_shape(function: Callable[..., Any], samples: Floats) -> tuple[int, ...]:
    """The shape of the value at one point."""
    try:
        value = np.array(function(*samples[:, 0]))
    except (TypeError, ValueError, IndexError, AttributeError):  # written for arrays alone
        points = np.resize(samples.T, (_TRIAL_POINTS, len(samples))).T.copy()
        value = np.array(_at_first_point(function(*points)))
    if value.dtype.kind not in "biuf":
        raise TypeError("it must return real numbers")
    return tuple(value.shape)


def from_callable(function: Callable[..., Any], samples: Floats) -> Any:
    """The value of `function(x, y[, z])` as an expression, or as nested lists of them.

    The trace is kept only if it agrees with the callable at `samples` (d, n).
    """
    try:
        with np.errstate(all="ignore"):
            shape = _value_shape(function, samples)
            sampled = [opaque(Sampled(function, index, samples)) for index in np.ndindex(shape)]
            expected = evaluate(sampled, samples)
    except Exception as error:
        arguments = ", ".join("xyz"[: len(samples)])
        raise InputError(f"calling the function with ({arguments}) failed: {error!r}") from error

    def attempt(trace: Callable[[Callable[..., Any], int], list[Expression]]) -> list[Expression]:
        try:
            traced = trace(function, len(samples))
            pairs = zip(evaluate(traced, samples), expected, strict=True)
            agrees = all(_agrees(found, wanted) for found, wanted in pairs)
        except Exception:  # any code may fail on symbols, in any way
            return []
        return traced if agrees else []

    entries = attempt(_trace)
    if not entries:
        pairs = zip(sampled, attempt(_imitate), strict=False)
        entries = [opaque(entry.value, imitation) for entry, imitation in pairs] or sampled
    return np.array(entries, dtype=object).reshape(shape).tolist()


def _agrees(found: Floats, wanted: Floats) -> bool:
    tolerance = _TOLERANCE_NEAR_ZERO * np.abs(wanted).max()
    return np.allclose(found, wanted, rtol=_RELATIVE_TOLERANCE, atol=tolerance)


def _trace(function: Callable[..., Any], dimension: int) -> list[Expression]:
    symbols = [_Symbol(coordinate(axis)) for axis in range(dimension)]
    return list(np.array(_nested(_expression, function(*symbols)), dtype=object).ravel())


def _imitate(function: Callable[..., Any], dimension: int) -> list[Expression]:
    """Trace a copy that has numpy in place of `math`, once along each path through its branches."""
    copy = with_numpy_for_math(function)
    runs = count()

    def follow(path: list[bool]) -> list[Expression]:
        """The formulas for all paths that start with the outcomes `path`."""
        tests: list[Expression] = []

        def decide(test: Expression) -> bool:
            tests.append(test)
            if len(tests) > _MAX_PATHS:
                raise TypeError("too many branches")
            return len(tests) > len(path) or path[len(tests) - 1]

        if next(runs) > _MAX_PATHS:
            raise TypeError("too many branches")
        token = _decide.set(decide)
        try:
            entries = _trace(copy, dimension)
        finally:
            _decide.reset(token)
        for depth in reversed(range(len(path), len(tests))):
            taken = path + [True] * (depth - len(path))
            pairs = zip(entries, follow([*taken, False]), strict=True)
            entries = [apply("where", tests[depth], yes, no) for yes, no in pairs]
        return entries

    return follow([])
