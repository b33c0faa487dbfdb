"""Problems on any solid whose answers follow from its volume, its centre and its second moments."""

from typing import Any, NamedTuple

import numpy as np
import sympy
import yaml

from golsfem.arrays import Floats

KINDS = ("held", "exchange", "cooled")
_AXES = sympy.symbols("x y z")
_LENGTH = 20  # in millimetres, over which the solutions vary


class KnownProblem(NamedTuple):
    """The `text` of a problem file with the one output `q`, and that output's `truth`."""

    text: str
    truth: float


def known_problem(kind: str, seed: int, mesh: str, moments: dict[str, Any]) -> KnownProblem:
    """A problem of one of the `KINDS`.

    In the first two the solution is manufactured. In the third it is that of a heated part in
    cooling air, and the adjoint is manufactured instead.
    """
    random = np.random.default_rng(seed)
    diffusion = round(float(10 ** random.uniform(-1.5, -0.5)), 3)
    cooling = round(float(10 ** random.uniform(-3.5, -2)), 5)
    field = _polynomial(random, moments, 3 if kind == "exchange" else 2)
    slopes = [field.diff(axis) for axis in _AXES]
    if kind == "held":
        laplacian = sum(slope.diff(axis) for slope, axis in zip(slopes, _AXES, strict=True))
        # A reaction keeps the output from being the sum of its Dirichlet data alone.
        source = -diffusion * laplacian + cooling * field
        equation = {"reaction": cooling, "source": str(source)}
        condition: dict[str, Any] = {"dirichlet": str(field)}
        output: dict[str, Any] = {"volume": 1}
        integrand = field
    elif kind == "exchange":
        equation = {"flux_source": [str(-diffusion * slope) for slope in slopes]}
        condition = {"robin": {"coefficient": cooling, "ambient": str(field)}}
        output = {"gradient": [1, 0, 0]}
        integrand = slopes[0]
    else:
        equation = {"source": 1}
        condition = {"robin": {"coefficient": cooling, "ambient": 0}}
        output = {
            "gradient": [str(diffusion * slope) for slope in slopes],
            "trace": str(cooling * field),
        }
        integrand = field
    content = {
        "mesh": mesh,
        "equation": {"diffusion": diffusion, **equation},
        "boundary": {"default": condition},
        "outputs": {"q": output},
    }
    return KnownProblem(yaml.safe_dump(content, sort_keys=False), _integral(integrand, moments))


def _polynomial(random: np.random.Generator, moments: dict[str, Any], degree: int) -> sympy.Expr:
    """2 + X + random terms up to the `degree`, in coordinates about the centre over `_LENGTH`."""
    scaled = [
        (axis - round(at)) / _LENGTH for axis, at in zip(_AXES, moments["centre"], strict=True)
    ]
    total = 2 + scaled[0]
    for order in range(2, degree + 1):
        for _ in range(3):
            factors = [scaled[axis] for axis in random.integers(3, size=order)]
            total += sympy.Rational(int(random.integers(-4, 5)), 10) * sympy.prod(factors)
    return total


def _integral(quadratic: sympy.Expr, moments: dict[str, Any]) -> float:
    """The integral over the solid, by Taylor's formula about its centre."""
    at_centre = float(quadratic.subs(dict(zip(_AXES, moments["centre"], strict=True))))
    hessian: Floats = np.array(sympy.hessian(quadratic, _AXES), dtype=float)
    return moments["volume"] * at_centre + float((hessian * moments["second"]).sum()) / 2
