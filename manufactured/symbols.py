"""Coordinates, vector calculus, and formulas written for problem files."""

from typing import Any

import sympy
from sympy.printing.str import StrPrinter

x, y, z = sympy.symbols("x y z", real=True)
AXES = (x, y, z)
HALF = sympy.Rational(1, 2)
DIGITS = 40


def gradient(scalar: sympy.Expr, dimension: int = 2) -> sympy.Matrix:
    """grad scalar, as a column."""
    return sympy.Matrix([sympy.diff(scalar, axis) for axis in AXES[:dimension]])


def divergence(vector: sympy.Matrix) -> sympy.Expr:
    """div vector."""
    return sum(sympy.diff(entry, axis) for entry, axis in zip(vector, AXES, strict=False))


def prove_zero(expression: sympy.Expr, statement: str) -> None:
    """Raise unless `expression` simplifies to zero."""
    if sympy.expand(expression) != 0 and sympy.simplify(expression) != 0:
        raise ArithmeticError(f"could not prove that {statement}")


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Float(self, number: Any) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"


def written(value: Any) -> Any:
    """Formulas as text, matrices as lists, and maps of either, ready for YAML."""
    if isinstance(value, dict):
        return {key: written(item) for key, item in value.items()}
    if isinstance(value, sympy.MatrixBase):
        rows = [[written(entry) for entry in row] for row in value.tolist()]
        return [row[0] for row in rows] if value.cols == 1 else rows
    formula = sympy.sympify(value)
    if formula.is_Integer:
        return int(formula)
    return _Printer().doprint(formula)
