"""Numbers that remember how they were written, so that 100000.001 - 100000 is 0.001."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from math import isfinite, pi
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, SMALLEST

_RATIONAL: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "negate": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "<": operator.lt,
    "<=": operator.le,
    "where": lambda test, yes, no: yes if test else no,
}
# Fractions grow with each operation. Longer denominators and higher powers are rounded instead.
_MAX_BITS = 4000
_MAX_POWER = 64
# A decimal digit takes less than four bits.
_MAX_DIGITS = _MAX_BITS / 4


class Constant(NamedTuple):
    """A number within `error` of the fraction `exact`, and the nearest float."""

    rounded: np.float64
    exact: Fraction
    error: float

    @classmethod
    def of(cls, value: float | str | Fraction, error: float = 0.0) -> "Constant":
        """The constant for a float, a decimal text or a fraction that may be off by `error`.

        A float may stand for itself or for the decimal that prints it, so the result covers both.
        """
        if isinstance(value, Fraction) and abs(value) > np.finfo(float).max:
            value = np.inf if value > 0 else -np.inf
        rounded = np.float64(value) + 0.0
        if not isfinite(rounded) or not rounded:
            has_underflowed = not rounded and _is_nonzero(value)
            return cls(rounded, Fraction(0), error + SMALLEST * has_underflowed)
        if isinstance(value, str) and len(value) > _MAX_DIGITS:
            value = float(rounded)
        exact = Fraction(value)
        if isinstance(value, float):
            error += float(abs(Fraction(repr(float(value))) - exact))
        elif exact.denominator.bit_length() > _MAX_BITS:
            exact = Fraction(rounded)
            error = error + EPSILON * abs(float(rounded))
        return cls(rounded, exact, error)

    @classmethod
    def exactly(cls, value: float) -> "Constant":
        """The float itself, and no decimal."""
        return cls.of(Fraction(value))

    @property
    def noise(self) -> float:
        """How far `rounded` may be from the number that was meant."""
        return self.error + float(abs(self.exact - Fraction(self.rounded)))

    @classmethod
    def fold(
        cls, operation: str, function: Callable[..., Any], operands: Sequence["Constant"]
    ) -> "Constant":
        """`function(*operands)`: exactly where fractions can, and with the errors carried along."""
        with np.errstate(all="ignore"):
            floats = [operand.rounded for operand in operands]
            value = float(function(*floats))
            if not all(map(isfinite, (value, *floats))):
                return cls.of(value)
            if _is_rational(operation, operands[-1]):
                return _fold_fractions(_RATIONAL[operation], operands, value)
            error = _carried_error(function, operands, value)
            # A whole result is taken to be exact only at the argument 0, or at 1 for a logarithm.
            exact_at = 1 if operation in ("log", "log10") else 0
            is_exact = operation == "sign" or (operands[0].exact == exact_at and not error)
            if not (is_exact and value % 1 == 0):
                error += EPSILON * abs(value) + SMALLEST
            return cls.of(Fraction(value), error)


def _is_nonzero(value: float | str | Fraction) -> bool:
    if isinstance(value, str):
        mantissa = value.lower().partition("e")[0]
        return bool(mantissa.strip("0."))
    return bool(value)


def _is_rational(operation: str, last: Constant) -> bool:
    """Whether fractions can do the operation. A power needs a small whole `last` operand."""
    if operation == "**":
        return not (last.error or last.exact.denominator > 1 or abs(last.exact) > _MAX_POWER)
    return operation in _RATIONAL


def _interval_ends(constant: Constant) -> list[Fraction]:
    if not constant.error:
        return [constant.exact]
    radius = Fraction(constant.error)
    return [constant.exact - radius, constant.exact + radius]


def _fold_fractions(
    rule: Callable[..., Any], operands: Sequence[Constant], rounded: float
) -> Constant:
    """The exact result, with its largest change over the ends of the operands' intervals."""
    ends = [_interval_ends(operand) for operand in operands]
    exact = Fraction(rule(*(operand.exact for operand in operands)))
    try:
        error = max(abs(rule(*corner) - exact) for corner in product(*ends))
        return Constant.of(exact, float(error))
    except (ZeroDivisionError, OverflowError):
        return Constant.of(exact, abs(rounded))


def _carried_error(
    function: Callable[..., Any], operands: Sequence[Constant], value: float
) -> float:
    """How far the function moves from its `value` when each operand moves by its noise."""
    ends = []
    for operand in operands:
        step = max(operand.noise, np.spacing(abs(operand.rounded))) * bool(operand.noise)
        ends.append([operand.rounded - step, operand.rounded + step])
    changes = [abs(float(function(*corner)) - value) for corner in product(*ends)]
    return max(filter(isfinite, changes), default=0.0)


PI = Constant.of(Fraction(pi), EPSILON)
