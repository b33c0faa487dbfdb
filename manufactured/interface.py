"""Section 8.1 and Appendix B.1: a diffusion that jumps across x + y = 1 and x + y = -1."""

from typing import Any

import mpmath
import sympy
from sympy import Matrix, cos, sin

from manufactured.quadrature import Patch, box, triangle
from manufactured.smooth import Region, Side, problem_file, prove_continuous, three_routes
from manufactured.symbols import HALF, divergence, gradient, prove_zero, x, y

U = cos(x + HALF) * cos(y - HALF)
Z = cos(x - HALF) * cos(y + HALF)


def correction(potential: sympy.Expr, alpha: int, level: int) -> Matrix:
    """A divergence-free field that equals (1 - alpha) grad(potential) on the line x + y = level.

    The first component is taken as a function of y alone, and the second of x alone.
    """
    first, second = (1 - alpha) * gradient(potential)
    return Matrix([first.subs(x, level - y), second.subs(y, level - x)])


def _region(patches: list[Patch], alpha: int, level: int) -> Region:
    f2, g2 = (correction(potential, alpha, level) for potential in (U, Z))
    return Region(patches, alpha, Matrix([1, 2]), 1, U, Z, f2, g2)


BAND = [box((-1, 0), (0, 1)), box((0, 1), (-1, 0))]
BAND += [triangle((0, 0), (s, 0), (0, s)) for s in (1, -1)]
REGIONS = {
    "omega_0": _region(BAND, 1, 0),
    "omega_1": _region([triangle((1, 1), (0, 1), (1, 0))], 5, 1),
    "omega_2": _region([triangle((-1, -1), (0, -1), (-1, 0))], 5, -1),
}
SIDES = {
    "top_0": Side(REGIONS["omega_0"], box((-1, 0), 1), (0, 1), 0),
    "top_1": Side(REGIONS["omega_1"], box((0, 1), 1), (0, 1), 0),
    "left_0": Side(REGIONS["omega_0"], box(-1, (0, 1)), (-1, 0), 0),
    "left_2": Side(REGIONS["omega_2"], box(-1, (-1, 0)), (-1, 0), 0),
    "bottom_0": Side(REGIONS["omega_0"], box((0, 1), -1), (0, -1)),
    "bottom_2": Side(REGIONS["omega_2"], box((-1, 0), -1), (0, -1)),
    "right_0": Side(REGIONS["omega_0"], box(1, (-1, 0)), (1, 0)),
    "right_1": Side(REGIONS["omega_1"], box(1, (0, 1)), (1, 0)),
}


def problem(experiment: str) -> dict[str, Any]:
    """The problem file, once the fluxes are proved to lie in H(div)."""
    for name, level in (("omega_1", 1), ("omega_2", -1)):
        region = REGIONS[name]
        prove_continuous(REGIONS["omega_0"], region, (1, 1), {y: level - x})
        for field in (region.f2, region.g2):
            prove_zero(divergence(field), f"the corrections are divergence-free in {name}")
    return problem_file(REGIONS, SIDES)


def reference(experiment: str) -> dict[str, mpmath.mpf]:
    """The three representations of the output."""
    return three_routes(REGIONS, SIDES, 13)


def evidence(experiment: str) -> dict[str, float]:
    """How many of the paper's printed corrections differ from ours, and how many leave a jump."""
    first = cos(y - HALF)
    second = cos(x + HALF)
    third = cos(y + HALF)
    fourth = cos(x - HALF)
    printed = {
        ("omega_1", "f2"): (sin(3 * HALF - y) * first, second * sin(HALF - x)),
        ("omega_2", "f2"): (sin(-HALF - y) * first, second * sin(-x - 3 * HALF)),
        ("omega_1", "g2"): (sin(HALF - y) * third, fourth * sin(3 * HALF - x)),
        ("omega_2", "g2"): (sin(-y - 3 * HALF) * third, fourth * sin(-x - HALF)),
    }
    different = jumping = 0
    for (name, datum), entries in printed.items():
        field = 4 * Matrix(entries)
        level = 1 if name == "omega_1" else -1
        jump = (
            (field + (5 - 1) * gradient(U if datum == "f2" else Z)).dot([1, 1]).subs(y, level - x)
        )
        different += not sympy.simplify(field - getattr(REGIONS[name], datum)).is_zero_matrix
        jumping += sympy.simplify(jump) != 0 or divergence(field) != 0
    return {"different_corrections": different, "jumping_fluxes": jumping}
