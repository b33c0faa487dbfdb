"""Beyond the paper: a cube in two halves, with every term of the equation and of the output."""

from typing import Any

import mpmath
from sympy import Matrix, Rational

from manufactured.quadrature import box
from manufactured.smooth import Region, Side, problem_file, prove_continuous, three_routes
from manufactured.symbols import HALF, gradient, x, y, z

U = x**2 + y**2 * (1 + z) - x * z + z**2
# With the constant 1, the leading terms of gamma0's error nearly cancel, which hides its rate.
Z = 3 + x**2 * (1 + y) + y**2 + y * z + z**2 / 2
SOFT = Matrix([[2 + y, HALF, 0], [HALF, 1, Rational(1, 4)], [0, Rational(1, 4), 1 + x]])
HARD = Matrix([[5, -1, 1], [-1, 4, 0], [1, 0, 3]])


def _region(span: tuple[Any, Any], diffusion: Matrix) -> Region:
    """The flux sources make up for the jump of A grad on the plane x = 1/2."""
    f2, g2 = (
        smooth + ((SOFT - diffusion) * gradient(potential, 3)).subs(x, HALF)
        if diffusion is HARD
        else smooth
        for smooth, potential in ((Matrix([y, 0, x]), U), (Matrix([0, z, 1]), Z))
    )
    return Region(
        [box(span, (0, 1), (0, 1))], diffusion, Matrix([1 + y, HALF, z]), 1 + x, U, Z, f2, g2
    )


REGIONS = {"soft": _region((0, HALF), SOFT), "hard": _region((HALF, 1), HARD)}
SIDES = {
    "left": Side(REGIONS["soft"], box(0, (0, 1), (0, 1)), (-1, 0, 0)),
    "right": Side(REGIONS["hard"], box(1, (0, 1), (0, 1)), (1, 0, 0), 3),
}
for _name, _span in (("soft", (0, HALF)), ("hard", (HALF, 1))):
    SIDES |= {
        f"front_{_name}": Side(REGIONS[_name], box(_span, 0, (0, 1)), (0, -1, 0)),
        f"back_{_name}": Side(REGIONS[_name], box(_span, 1, (0, 1)), (0, 1, 0), 0),
        f"bottom_{_name}": Side(REGIONS[_name], box(_span, (0, 1), 0), (0, 0, -1), 0),
        f"top_{_name}": Side(REGIONS[_name], box(_span, (0, 1), 1), (0, 0, 1), 2 + y),
    }


def problem(experiment: str) -> dict[str, Any]:
    """The problem file, once the fluxes are proved to lie in H(div)."""
    prove_continuous(REGIONS["soft"], REGIONS["hard"], (1, 0, 0), {x: HALF})
    return problem_file(REGIONS, SIDES)


def reference(experiment: str) -> dict[str, mpmath.mpf]:
    """The three representations. The integrands are polynomials, which the rule takes exactly."""
    return three_routes(REGIONS, SIDES, 5)
