"""Section 8.4 and Appendix B.4: one corner singularity, and four outputs."""

from typing import Any

import mpmath
import sympy
from sympy import I, Rational, pi

from manufactured.quadrature import box, integrate, triangle
from manufactured.symbols import DIGITS, HALF, divergence, gradient, prove_zero, written, x, y

# Measured from the bisector, so that the cut lies inside the missing quadrant. With the cut along
# an edge, a y of -1e-17 would turn the angle 0 into 2 pi.
THETA = 3 * pi / 4 + sympy.atan2(-x - y, y - x)
U = (x**2 + y**2) ** Rational(1, 3) * sympy.sin(2 * THETA / 3)
SIGMA = -gradient(U)

OUTPUTS = {
    "lshape_j1": {"trace": {"top": 1}},
    "lshape_j2": {"flux": {"left": y + 1}},
    "lshape_j3": {"volume": {"omega_0": 1}},
    "lshape_j4": {"gradient": {"T_0": sympy.Matrix([-1, 0])}},
}
_INTEGRALS = {
    "lshape_j1": (U, box((-1, 1), 1)),
    "lshape_j2": (-(y + 1) * SIGMA[0], box(-1, (-1, 1))),
    "lshape_j3": (U, box((-1, -HALF), (-1, -HALF))),
    "lshape_j4": (SIGMA[0], triangle((-1, -1), (-1, 0), (-HALF, -HALF))),
}


def problem(experiment: str) -> dict[str, Any]:
    """The problem file, once u is proved harmonic and zero beside the corner."""
    prove_zero(sympy.together(divergence(SIGMA)).as_numer_denom()[0], "u is harmonic")
    t = sympy.Symbol("t", positive=True)
    for edge in ({x: t, y: 0}, {x: 0, y: -t}):
        prove_zero(U.subs(edge), "u vanishes beside the corner")
    return written({
        "equation": {"diffusion": 1},
        "boundary": {
            "top": {"neumann": SIGMA[1].subs(y, 1)},
            "corner": {"dirichlet": 0},
            "default": {"dirichlet": U},
        },
        "outputs": {"gamma": OUTPUTS[experiment]},
        "exact": {"solution": U},
    })  # fmt: skip


def _power(point: sympy.Expr, thirds: int, principal: bool = False) -> sympy.Expr:
    """point^(thirds / 3), with the argument in (0, 2 pi), or on the principal branch."""
    angle = sympy.arg(point) if principal else sympy.arg(point) % (2 * pi)
    return sympy.Abs(point) ** Rational(thirds, 3) * sympy.exp(I * angle * thirds / 3)


def _primitive(point: sympy.Expr, order: int) -> sympy.Expr:
    """The `order`-fold antiderivative of zeta^(2/3), of which u is the imaginary part."""
    return _power(point, 2 + 3 * order) / sympy.rf(Rational(5, 3), order)


def closed_form(experiment: str) -> sympy.Expr:
    """The output from antiderivatives. Along a segment with direction e, ds = d zeta / e."""

    def along(start: sympy.Expr, end: sympy.Expr, order: int = 1) -> sympy.Expr:
        return _primitive(end, order) - _primitive(start, order)

    if experiment == "lshape_j1":
        value = along(-1 + I, 1 + I)
    elif experiment == "lshape_j2":  # sigma . n = u_x; integrate the weight y + 1 by parts
        value = (2 * _primitive(-1 + I, 0) - along(-1 - I, -1 + I) / I) / I
    elif experiment == "lshape_j3":
        value = (along(-1 - I / 2, -HALF - I / 2, 2) - along(-1 - I, -HALF - I, 2)) / I
    else:  # the divergence theorem gives minus the integral of u dy around T_0
        corners = [-1 - I, -HALF - I / 2, -sympy.S.One]
        edges = zip(corners, corners[1:] + corners[:1], strict=True)
        value = -sum(along(a, b) * sympy.im(b - a) / (b - a) for a, b in edges)
    return sympy.im(value.evalf(DIGITS + 5))


def reference(experiment: str) -> dict[str, mpmath.mpf]:
    """The closed form, and Gauss quadrature of the output's definition."""
    integrand, patch = _INTEGRALS[experiment]
    return {
        "closed form": closed_form(experiment),
        "quadrature": integrate([integrand], [patch], 32)[0],
    }


def evidence(experiment: str) -> dict[str, float]:
    """The closed form that the paper prints. For J3, also its value on the principal branch."""
    root = sympy.cbrt(2)
    three = sympy.sqrt(3)

    def j3(principal: bool) -> sympy.Expr:
        corners = {-HALF - I / 2: 1, -1 - I / 2: -1, -HALF - I: -1, -1 - I: 1}
        total = sum(sign * _power(point, 8, principal) for point, sign in corners.items())
        return -Rational(9, 40) * sympy.re(sympy.N(total, DIGITS))

    printed = {
        "lshape_j1": 3 * root / 10 * (3 + three),
        "lshape_j2": -3 * root / 10 * (1 + three),
        "lshape_j3": j3(False),
        "lshape_j4": Rational(3, 40) * (-2 + root**2 + three * (4 * root - 2 - root**2)),
    }
    found = {
        "printed_form_error": float(
            abs(printed[experiment] - closed_form(experiment)).evalf(DIGITS)
        )
    }
    return found | ({"principal_branch": float(j3(True))} if experiment == "lshape_j3" else {})
