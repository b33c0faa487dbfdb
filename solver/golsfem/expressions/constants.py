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
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "**": operator.pow, "negate": operator.neg, "abs": abs, "min": min, "max": max,
    "<": operator.lt, "<=": operator.le, "where": lambda test, yes, no: yes if test else no,
}  # fmt: skip
_MAX_BITS = 4000
_MAX_POWER = 64


class Constant(NamedTuple):
    """A number within `error` of the fraction `exact`, and the nearest float."""

    rounded: np.float64
    exact: Fraction
    error: float

    @classmethod
    def of(cls, value: float | str | Fraction, error: float = 0.0) -> "Constant":
        """A float may stand for itself or for the decimal that prints it, so it covers both."""
        if isinstance(value, Fraction) and abs(value) > np.finfo(float).max:
            value = np.inf if value > 0 else -np.inf
        rounded = np.float64(value) + 0.0
        if not isfinite(rounded) or not rounded:
            has_underflowed = not rounded and (
                bool(value)
                if not isinstance(value, str)
                else bool(value.lower().partition("e")[0].strip("0."))
            )
            return cls(rounded, Fraction(0), error + SMALLEST * has_underflowed)
        if isinstance(value, str) and len(value) > _MAX_BITS / 4:
            value = float(rounded)
        exact = Fraction(value)
        if isinstance(value, float):
            error += float(abs(Fraction(repr(float(value))) - exact))
        elif exact.denominator.bit_length() > _MAX_BITS:
            exact, error = Fraction(rounded), error + EPSILON * abs(float(rounded))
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
            value = float(function(*(x.rounded for x in operands)))
            if not all(isfinite(x) for x in (value, *(x.rounded for x in operands))):
                return cls.of(value)
            last = operands[-1]
            is_root = last.error or last.exact.denominator > 1 or abs(last.exact) > _MAX_POWER
            if operation in _RATIONAL and not (operation == "**" and is_root):
                rule = _RATIONAL[operation]
                ends = [
                    [x.exact + sign * Fraction(x.error) for sign in (-1, 1)]
                    if x.error
                    else [x.exact]
                    for x in operands
                ]
                exact = Fraction(rule(*(x.exact for x in operands)))
                try:
                    return cls.of(exact, float(max(abs(rule(*x) - exact) for x in product(*ends))))
                except (ZeroDivisionError, OverflowError):
                    return cls.of(exact, abs(value))
            steps = [max(x.noise, np.spacing(abs(x.rounded))) * bool(x.noise) for x in operands]
            nearby = product(
                *([x.rounded - s, x.rounded + s] for x, s in zip(operands, steps, strict=True))
            )
            changes = [abs(float(function(*x)) - value) for x in nearby]
            error = max((x for x in changes if isfinite(x)), default=0.0)
            is_exact = operation == "sign" or (
                operands[0].exact == (operation in ("log", "log10")) and not error
            )
            own = EPSILON * abs(value) + SMALLEST
            return cls.of(Fraction(value), error + own * (not (is_exact and value % 1 == 0)))


PI = Constant.of(Fraction(pi), EPSILON)
