"""A Python function that can only be sampled, as it was when the problem was made."""

import dis
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType
from typing import Any

import numpy as np

from golsfem.arrays import Floats

# Calls are followed only this deep, since a function may call itself.
_MAX_DEPTH = 4
# A value that moves by less than this share of itself has changed by rounding alone.
_CHANGE_TOLERANCE = 1e-12


class Sampled:
    """One entry, at `index`, of the value of `function(x, y[, z])`.

    A traced function takes the values that its variables have when the problem is made. So this
    one keeps those values too, and remembers what it gave at some `samples` (d, n).
    """

    def __init__(
        self, function: Callable[..., Any], index: tuple[int, ...], samples: Floats
    ) -> None:
        self._given = function
        self._bound = _with_present_values(function)
        self._index = index
        self._samples = samples
        self._first_values = self(samples)

    def __call__(self, points: Floats) -> Floats:
        """The values (...) at `points` (d, ...), or at sites."""
        return _component(self._bound, self._index, points[: len(self._samples)])

    def has_changed(self) -> bool:
        """Whether it depends on some state that could not be kept, and that is now another."""
        with np.errstate(all="ignore"):
            now = self(self._samples)
            return not np.allclose(
                now, self._first_values, rtol=_CHANGE_TOLERANCE, atol=0, equal_nan=True
            )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Sampled":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Only the function that was given has a name by which another process can find it."""
        return vars(self) | {"_bound": self._given}


def _with_present_values(value: Any, depth: int = 0) -> Any:
    """A copy of a function, and of those that it calls, that later assignments do not reach."""
    if isinstance(value, np.vectorize):
        copy = np.vectorize(_with_present_values(value.pyfunc, depth + 1))
        vars(copy).update(otypes=value.otypes, excluded=value.excluded)
        return value if value.signature else copy
    if isinstance(value, partial):
        return partial(_with_present_values(value.func, depth + 1), *value.args, **value.keywords)
    if not isinstance(value, FunctionType) or depth > _MAX_DEPTH or _assigns(value):
        return value
    scope = dict(value.__globals__)
    for name in scope.keys() & value.__code__.co_names:
        if getattr(scope[name], "__globals__", None) is value.__globals__:
            scope[name] = _with_present_values(scope[name], depth + 1)
    cells = []
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            cell = CellType(_with_present_values(cell.cell_contents, depth + 1))
        cells.append(cell)
    function = FunctionType(value.__code__, scope, value.__name__, value.__defaults__, tuple(cells))
    function.__kwdefaults__ = value.__kwdefaults__
    return function


def _assigns(function: FunctionType) -> bool:
    """Whether it assigns to a variable outside itself, such as a counter, which must see that."""
    code = function.__code__
    return any(
        step.opname == "STORE_GLOBAL"
        or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars)
        for step in dis.get_instructions(code)
    )


def _component(function: Callable[..., Any], index: tuple[int, ...], points: Floats) -> Floats:
    """The entry at `index` of the function's values (...) at `points` (d, ...)."""

    def entry(*position: Any) -> Any:
        value = function(*position)
        for i in index:
            value = value[i]
        return value

    def entry_from_arrays(*position: float) -> Any:
        return np.ravel(entry(*np.array(position)[:, None]))[0]

    try:
        values = np.asarray(entry(*points.reshape(len(points), -1).copy()), dtype=float)
        # One number for many points may be a constant, or a sum over them; so ask point by point.
        return values.reshape(points.shape[1:])
    except (TypeError, ValueError, IndexError):
        pass
    try:
        return np.vectorize(entry, otypes=[float])(*points)
    except (TypeError, IndexError, AttributeError):  # written for arrays alone
        return np.vectorize(entry_from_arrays, otypes=[float])(*points)
