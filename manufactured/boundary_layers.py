"""Section 8.3 and Appendix B.3: convection with primal and adjoint layers on opposite sides."""

from functools import cache
from typing import Any

import mpmath
import sympy
from sympy import Matrix, exp

from manufactured.quadrature import box
from manufactured.smooth import Region, Side, problem_file, three_routes
from manufactured.symbols import DIGITS, x, y

U = (x - exp(20 * (x - 1))) * (y**2 - exp(30 * (y - 1)))
Z = U.subs({x: 1 - x, y: 1 - y}, simultaneous=True)
NONE = sympy.zeros(2, 1)
SQUARE = Region([box((0, 1), (0, 1))], sympy.Rational(1, 10), Matrix([2, 3]), 1, U, Z, NONE, NONE)
SIDES = {
    "left": Side(SQUARE, box(0, (0, 1)), (-1, 0)),
    "right": Side(SQUARE, box(1, (0, 1)), (1, 0)),
    "bottom": Side(SQUARE, box((0, 1), 0), (0, -1)),
    "top": Side(SQUARE, box((0, 1), 1), (0, 1)),
}


def problem(experiment: str) -> dict[str, Any]:
    """The problem file."""
    return problem_file({"square": SQUARE}, SIDES)


@cache
def _moment(factor: sympy.Expr) -> sympy.Expr:
    """The integral of x^k exp(a x) over (0, 1), by parts."""
    power = factor.as_coeff_exponent(x)[1]
    growth = 0
    for part in factor.atoms(exp):
        growth = part.args[0] / x
        power = sympy.degree(factor / part, x)
    if not growth:
        return 1 / (power + sympy.S.One)
    return (exp(growth) - (power * _moment(factor / x) if power else 1)) / growth


def closed_form() -> sympy.Expr:
    """m(u) + l(z) - a(u, z), integrated term by term."""
    m, ell, a = SQUARE.integrands()
    total = []
    for term in sympy.expand(m + ell - a).args:
        rest, along_x = term.as_independent(x)
        constant, along_y = rest.as_independent(y)
        total.append(constant * _moment(along_x) * _moment(along_y.subs(y, x)))
    return sympy.Add(*total)


def reference(experiment: str) -> dict[str, mpmath.mpf]:
    """The closed form, and the three representations by quadrature."""
    return {
        "closed form": closed_form().evalf(DIGITS),
        **three_routes({"square": SQUARE}, SIDES, 36),
    }
