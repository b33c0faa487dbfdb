"""Exact numbers and polynomials, as a proof's file spells them."""

from collections import defaultdict
from fractions import Fraction
from functools import reduce
from itertools import product

from golsfem.errors import InputError
from golsfem.expressions.tree import Expression, in_order

# Coefficients by the powers of the coordinates.
Polynomial = dict[tuple[int, ...], Fraction]

# A number with more places than this is written as a fraction.
_MOST_PLACES = 24


def spelt(value: Fraction) -> str:
    """A decimal if the `value` has a short one, and else a fraction."""
    places = next((n for n in range(_MOST_PLACES + 1) if 10**n % value.denominator == 0), 0)
    if not places:
        return str(value)
    digits = str(abs(value) * 10**places).zfill(places + 1)
    return f"{'-' if value < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def rational(constant: Expression) -> Fraction:
    """The value of a `constant` formula, which must be known exactly."""
    if constant.constant.error:
        raise InputError(
            f"it has the number {float(constant.value):.10g}, which is not known as a fraction; "
            "write a decimal for it"
        )
    return constant.constant.exact


def expanded(formula: Expression, dimension: int) -> Polynomial:
    """A polynomial `formula`, multiplied out."""
    origin = (0,) * dimension
    known: dict[Expression, Polynomial] = {}
    for node in in_order((formula,)):
        operands = [known[argument] for argument in node.arguments]
        match node.operation:
            case "number":
                value = {origin: rational(node)}
            case "coordinate":
                value = {tuple(int(axis == node.value) for axis in range(dimension)): Fraction(1)}
            case "+":
                value = _sum(*operands)
            case "-":
                value = _sum(operands[0], _times(operands[1], {origin: Fraction(-1)}))
            case "negate":
                value = _times(operands[0], {origin: Fraction(-1)})
            case "*":
                value = _times(*operands)
            case "/":
                value = _times(operands[0], {origin: 1 / operands[1][origin]})
            case _:  # a polynomial has no other operation than a whole power
                power = operands[1][origin]
                if power.denominator > 1:
                    raise InputError(f"it has the power {spelt(power)}, which is not whole")
                value = reduce(_times, operands[:1] * int(power))
        known[node] = value
    return {powers: value for powers, value in known[formula].items() if value}


def _sum(first: Polynomial, second: Polynomial) -> Polynomial:
    return {key: Fraction(first.get(key, 0) + second.get(key, 0)) for key in first | second}


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    result: Polynomial = defaultdict(Fraction)
    for one, other in product(first, second):
        result[tuple(map(sum, zip(one, other, strict=True)))] += first[one] * second[other]
    return result
