"""Formulas in three coordinates, which can be differentiated, evaluated and written out.

A case needs a few dozen derivatives and no simplification, which takes a millisecond this way.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Formula:
    """An operation and its operands, or else a "number" or a "coordinate" and its `value`."""

    operation: str
    operands: tuple["Formula", ...] = ()
    value: float = 0.0

    def __add__(self, other: "Formula | float") -> "Formula":
        other = as_formula(other)
        if self.operation == other.operation == "number":
            return as_formula(self.value + other.value)
        if ZERO in (self, other):
            return other if self == ZERO else self
        return Formula("+", (self, other))

    def __mul__(self, other: "Formula | float") -> "Formula":
        other = as_formula(other)
        if self.operation == other.operation == "number":
            return as_formula(self.value * other.value)
        if other.operation == "number":
            return other * self
        if self in (ZERO, ONE):
            return other if self == ONE else ZERO
        if self.operation == "number" and other.operation == "*":
            return (self * other.operands[0]) * other.operands[1]
        return Formula("*", (self, other))

    def __truediv__(self, other: "Formula | float") -> "Formula":
        other = as_formula(other)
        if other.operation == "number":
            return self * (1 / other.value)
        return cancelled(self, other) or Formula("/", (self, other))

    def __neg__(self) -> "Formula":
        return self * -1

    def __sub__(self, other: "Formula | float") -> "Formula":
        return self + -other

    __radd__ = __add__
    __rmul__ = __mul__


Vector = tuple[Formula, ...]

ZERO = Formula("number")
ONE = Formula("number", value=1.0)
X, Y, Z = (Formula("coordinate", value=axis) for axis in range(3))


def as_formula(value: Formula | float) -> Formula:
    """A number as a formula."""
    return value if isinstance(value, Formula) else Formula("number", value=float(value))


def call(operation: str, *operands: Formula | float) -> Formula:
    """One of sin, cos, sqrt, square, where, <, >, >=, and, or, not."""
    return Formula(operation, tuple(map(as_formula, operands)))


def cancelled(formula: Formula, factor: Formula) -> Formula | None:
    """The quotient, if each term of the formula shows the factor."""
    if formula in (factor, ZERO):
        return ZERO if formula == ZERO else ONE
    if formula.operation not in ("+", "*"):
        return None
    left, right = formula.operands
    first, second = (cancelled(operand, factor) for operand in formula.operands)
    if formula.operation == "+":
        return first and second and first + second
    return first * right if first else second and left * second


def dot(left: Sequence[Formula | float] | Array, right: Sequence[Formula]) -> Formula:
    """The scalar product."""
    return sum((as_formula(a) * b for a, b in zip(left, right, strict=True)), ZERO)


def derivative(formula: Formula, axis: int) -> Formula:
    """The partial derivative of a formula that has no conditional and no quotient."""
    if not formula.operands:
        return ONE if formula == (X, Y, Z)[axis] else ZERO
    first = formula.operands[0]
    slopes = [derivative(operand, axis) for operand in formula.operands]
    match formula.operation:
        case "+":
            return slopes[0] + slopes[1]
        case "*":
            return slopes[0] * formula.operands[1] + first * slopes[1]
        case "square":
            return 2 * slopes[0] * first
        case "sin":
            return slopes[0] * call("cos", first)
        case "cos":
            return -slopes[0] * call("sin", first)
    raise ValueError(f"cannot differentiate {formula.operation}")


def gradient(formula: Formula, dimension: int) -> Vector:
    """The first `dimension` partial derivatives."""
    return tuple(derivative(formula, axis) for axis in range(dimension))


def revolved(formula: Formula) -> Formula:
    """A formula on the half section as one in space: X becomes the distance from the Y axis."""
    radius_squared = call("square", X) + call("square", Z)
    if formula == call("square", X):
        return radius_squared
    if formula == X:
        return call("sqrt", radius_squared)
    return Formula(formula.operation, tuple(map(revolved, formula.operands)), formula.value)


def evaluate(
    formula: Formula, coordinates: Sequence[Any], functions: Mapping[str, Callable[..., Any]]
) -> Any:
    """The value in any algebra that has the `functions` sin, cos, sqrt and step. True is 1."""
    step = functions["step"]
    operations: dict[str, Callable[..., Any]] = {
        **functions,
        "+": operator.add,
        "*": operator.mul,
        "/": operator.truediv,
        "square": lambda a: a * a,
        "<": lambda a, b: step(b - a),
        ">": lambda a, b: step(a - b),
        "and": operator.mul,
        "or": lambda a, b: a + b - a * b,
        "not": lambda a: 1 - a,
        "where": lambda test, a, b: test * a + (1 - test) * b,
    }

    def value(node: Formula) -> Any:
        if node.operands:
            return operations[node.operation](*map(value, node.operands))
        return node.value if node.operation == "number" else coordinates[int(node.value)]

    return value(formula)


def values_at(formula: Formula, points: Array) -> Array:
    """The values (n,) at the points (n, 2) or (n, 3)."""
    functions: dict[str, Callable[..., Any]] = {"sin": np.sin, "cos": np.cos, "sqrt": np.sqrt}
    functions["step"] = lambda a: np.heaviside(a, 0.0)
    return evaluate(formula, list(points.T), functions) + np.zeros(len(points))


def number_text(value: float) -> str:
    """Fifteen digits, which hide the rounding in a product of short decimals."""
    return f"{value + 0.0:.15g}"


_BINDING = {"or": 1, "and": 2, "not": 3, "<": 4, ">": 4, ">=": 4, "+": 5, "*": 6, "/": 6}


def text(formula: Formula, names: Sequence[str], binding: int = 0) -> str:
    """The formula as a problem file has it, in brackets if it binds less than `binding`."""
    operation = formula.operation
    if operation == "coordinate":
        return names[int(formula.value)]
    if operation == "number":
        written = number_text(formula.value)
        return f"({written})" if formula.value < 0 and binding > _BINDING["*"] else written
    if operation == "square":
        return f"{text(formula.operands[0], names, 7)}^2"
    if operation not in _BINDING:
        return f"{operation}({', '.join(text(operand, names) for operand in formula.operands)})"
    own = _BINDING[operation]
    last = text(formula.operands[-1], names, own + (operation == "/"))
    if operation == "not":
        written = f"not {last}"
    else:
        sign = operation if operation in "*/" else f" {operation} "
        written = f"{text(formula.operands[0], names, own)}{sign}{last}".replace("+ -", "- ")
    return f"({written})" if own < binding else written
