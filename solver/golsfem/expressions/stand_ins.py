"""Copy a function written for single numbers, so that it can be called with symbols."""

import math
from collections.abc import Callable
from functools import partial
from types import CellType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

_MATH = {
    name: getattr(np, name, value) if callable(value) else value
    for name, value in vars(math).items()
    if not name.startswith("_")
}
# Calls are followed only this deep, since a function may call itself.
_MAX_DEPTH = 4


def with_numpy_for_math(function: Any, depth: int = 0) -> Callable[..., Any]:
    """A copy of `function`, and of those that it calls, that finds numpy's functions for `math`'s.

    The original is left as it is.
    """
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    if isinstance(function, partial):
        inner = with_numpy_for_math(function.func, depth + 1)
        return partial(inner, *function.args, **function.keywords)
    if isinstance(function, MethodType):
        return MethodType(with_numpy_for_math(function.__func__, depth + 1), function.__self__)
    if not depth and isinstance(type(function).__call__, FunctionType):  # a callable object
        return MethodType(with_numpy_for_math(type(function).__call__, 1), function)
    if not isinstance(function, FunctionType) or depth > _MAX_DEPTH:
        return function

    def stand_in(value: Any) -> Any:
        if value is math:
            return SimpleNamespace(**_MATH)
        if getattr(value, "__self__", None) is math:
            return _MATH[value.__name__]
        return with_numpy_for_math(value, depth + 1)

    scope = function.__globals__
    used = {name: stand_in(scope[name]) for name in function.__code__.co_names if name in scope}
    cells = [CellType(stand_in(cell.cell_contents)) for cell in function.__closure__ or ()]
    copy = FunctionType(
        function.__code__,
        {"float": lambda value: value, **scope, **used},
        argdefs=function.__defaults__,
        closure=tuple(cells),
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
