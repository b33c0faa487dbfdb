"""Turn a Python callable into expressions, by calling it with symbols in place of arrays.

A traced callable can be enclosed and differentiated like a formula from a file. One that cannot
be traced stays opaque: it is sampled, and results that depend on it carry no guarantee.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from golsfem.arrays import Floats
from golsfem.errors import InputError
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

_UFUNCS: dict[Any, Callable[..., Expression]] = {
    **{ufunc: partial(apply, name) for name, ufunc in {**FUNCTIONS, **ARITHMETIC}.items()},
    np.less: partial(apply, "<"),
    np.less_equal: partial(apply, "<="),
    np.greater: lambda left, right: apply("<", right, left),
    np.greater_equal: lambda left, right: apply("<=", right, left),
    np.square: lambda base: apply("**", base, 2),
    np.positive: lambda value: value,
    np.bitwise_and: partial(apply, "*"),
    np.logical_and: partial(apply, "*"),
    np.bitwise_or: partial(apply, "max"),
    np.logical_or: partial(apply, "max"),
    np.invert: partial(apply, "-", 1),
    np.where: partial(apply, "where"),
    np.zeros_like: lambda _: number(0),
    np.ones_like: lambda _: number(1),
    np.full_like: lambda _, value: value,
    np.clip: lambda value, low, high: apply("min", apply("max", value, low), high),
}


class _Symbol(NDArrayOperatorsMixin):
    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options.keys() - {"out"}:
            return NotImplemented
        return _Symbol(_UFUNCS[ufunc](*map(_expression, inputs)))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return self.__array_ufunc__(function, "__call__", *inputs, **options)

    def __bool__(self) -> bool:
        raise TypeError("a branch on the position cannot be traced")


def _expression(value: Any) -> Expression:
    return value.expression if isinstance(value, _Symbol) else number(float(value))


def _nested(function: Callable[[Any], Any], value: Any) -> Any:
    """Map over nested lists, tuples and arrays, giving nested lists."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_nested(function, item) for item in value]
    return function(value)


def _component(function: Callable[..., Any], index: tuple[int, ...], points: Floats) -> Floats:
    def entry(*position: Any) -> Any:
        value = function(*position)
        for i in index:
            value = value[i]
        return value

    try:
        values = np.asarray(entry(*points.reshape(len(points), -1).copy()), dtype=float)
        return values.reshape(points.shape[1:])
    except (TypeError, ValueError, IndexError):  # written for one point at a time
        return np.vectorize(entry, otypes=[float])(*points)


def from_callable(function: Callable[..., Any], samples: Floats) -> Any:
    """The value of `function(x, y[, z])` as an expression, or as nested lists of them.

    The trace is kept only if it agrees with the callable at `samples` (d, n).
    """
    try:
        with np.errstate(all="ignore"):
            shape = np.shape(_nested(lambda x: np.asarray(x, float), function(*samples[:, 0])))
            sampled = [opaque(partial(_component, function, index)) for index in np.ndindex(shape)]
            expected = evaluate(sampled, samples)
    except Exception as error:
        arguments = ", ".join("xyz"[: len(samples)])
        raise InputError(f"calling the function with ({arguments}) failed: {error!r}") from error
    try:
        symbols = [_Symbol(coordinate(axis)) for axis in range(len(samples))]
        traced = list(np.array(_nested(_expression, function(*symbols)), dtype=object).ravel())
        agrees = all(
            np.allclose(found, wanted, rtol=1e-10, atol=1e-13 * np.abs(wanted).max())
            for found, wanted in zip(evaluate(traced, samples), expected, strict=True)
        )
    except Exception:  # any code may fail on symbols, in any way
        agrees = False
    return np.array(traced if agrees else sampled, dtype=object).reshape(shape).tolist()
