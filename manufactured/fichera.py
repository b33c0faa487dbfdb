"""Beyond the paper: -laplace(u) = 1 and u = 0 on a cube that lacks one octant.

u is singular at the re-entrant corner and edges, and is not known. The output is the one whose
adjoint is a chosen polynomial z, so its value is J_d(z) = (1, z) all the same.
"""

from itertools import product
from typing import Any

import mpmath
import sympy

from manufactured.quadrature import box, integrate
from manufactured.symbols import AXES, DIGITS, divergence, gradient, written, x, y, z

# Chosen so that the errors of nodal interpolation, which the theory omits, do not rule the output.
Z = 3 + x * y - y * z - x**2 / 2
OCTANTS = [ranges for ranges in product([(-1, 0), (0, 1)], repeat=3) if ranges != ((0, 1),) * 3]


def problem(experiment: str) -> dict[str, Any]:
    """The problem file."""
    return written({
        "equation": {"diffusion": 1, "source": 1},
        "boundary": {"default": {"dirichlet": 0}},
        "outputs": {"gamma": {"volume": -divergence(gradient(Z, 3)), "flux": Z}},
        "exact": {"adjoint": {"gamma": Z}},
    })  # fmt: skip


def reference(experiment: str) -> dict[str, mpmath.mpf]:
    """The integral of z, in closed form and by quadrature."""
    whole, missing = (sympy.integrate(Z, *((axis, start, 1) for axis in AXES)) for start in (-1, 0))
    return {
        "closed form": (whole - missing).evalf(DIGITS),
        "quadrature": integrate([Z], [box(*ranges) for ranges in OCTANTS], 2)[0],
    }
