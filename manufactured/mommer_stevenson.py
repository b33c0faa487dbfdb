"""Section 8.2 and Appendix B.2: primal and adjoint singularities in opposite corners."""

from collections.abc import Callable
from functools import cache
from itertools import accumulate, product
from typing import Any

import mpmath
import sympy

from manufactured.quadrature import integrate, triangle
from manufactured.symbols import DIGITS, x, y

_WORKING_DIGITS = 90  # the extrapolation is ill-conditioned
_SINES = (0, 1, 0, -1)  # of n pi / 2


def problem(experiment: str) -> dict[str, Any]:
    """The problem file. The output is -(g2, grad u), with g2 = (1, 0) on T_d."""
    return {
        "equation": {"diffusion": 1, "flux_source": {"T_p": [1, 0]}},
        "boundary": {"rim": {"dirichlet": 0}},
        "outputs": {"gamma": {"gradient": {"T_d": [-1, 0]}}},
    }


def _numerator(n: int, m: int) -> int:
    """pi (n^2 - m^2) F_nm, for n != m."""
    return -2 * (-1) ** m * ((-1) ** n * n * _SINES[m % 4] + m * _SINES[n % 4])


def coefficient(n: int, m: int) -> mpmath.mpf:
    """F_nm, the integral over T_p of the x-derivative of the eigenfunction phi_nm."""
    if n != m:
        return _numerator(n, m) / (mpmath.pi * (n * n - m * m))
    return -_SINES[n % 4] / (n * mpmath.pi) if n % 2 else mpmath.mpf((-1) ** (n // 2)) / 2


@cache
@mpmath.workdps(DIGITS)  # type: ignore[untyped-decorator]
def coefficient_error(largest: int = 5) -> mpmath.mpf:
    """How far F_nm and G_nm = (-1)^(n + m + 1) F_nm are from their defining integrals."""
    modes = list(product(range(1, largest + 1), repeat=2))
    slopes = [
        sympy.diff(sympy.sin(n * sympy.pi * (x + 1) / 2) * sympy.sin(m * sympy.pi * (y + 1) / 2), x)
        for n, m in modes
    ]
    errors = []
    for s in (1, -1):
        found = integrate(slopes, [triangle((s, s), (s, 0), (0, s))], 18)
        errors += [
            abs(f - s ** (n + m + 1) * coefficient(n, m))
            for f, (n, m) in zip(found, modes, strict=True)
        ]
    return max(errors)


@mpmath.workdps(_WORKING_DIGITS)  # type: ignore[untyped-decorator]
def partial_sums(shell: Callable[[int, int], int], last: int) -> list[mpmath.mpf]:
    """For M = 0 .. last, the sum of (-1)^(n + m + 1) F_nm^2 / lambda_nm over shell(n, m) <= M."""
    unit = 10**_WORKING_DIGITS  # off the diagonal, the terms are rational multiples of 1 / pi^2
    rational = [0] * (last + 1)
    diagonal = [mpmath.mpf(0)] * (last + 1)
    for n, m in product(range(1, last + 1), repeat=2):
        if (index := shell(n, m)) > last:
            continue
        if n == m:
            diagonal[index] -= coefficient(n, n) ** 2 / (2 * n * n)
        else:
            square = unit * _numerator(n, m) ** 2 // ((n * n - m * m) ** 2 * (n * n + m * m))
            rational[index] += (-1) ** (n + m + 1) * square
    scale = 4 / mpmath.pi**2
    return list(
        accumulate(
            scale * (r / mpmath.pi**2 / unit + d) for r, d in zip(rational, diagonal, strict=True)
        )
    )


@mpmath.workdps(_WORKING_DIGITS)  # type: ignore[untyped-decorator]
def extrapolate(sums: list[mpmath.mpf], step: int) -> mpmath.mpf:
    """S in the fit of S + sum over p >= 2 of (a_p + b_p log M) / M^p to every `step`-th sum."""
    sizes = range(len(sums) - 1, 0, -step)[:21]
    rows = [
        [
            1,
            *(
                mpmath.log(M) ** k * (mpmath.mpf(sizes[-1]) / M) ** p
                for p in range(2, 12)
                for k in (0, 1)
            ),
        ]
        for M in sizes
    ]
    return mpmath.lu_solve(rows, [sums[M] for M in sizes])[0]


def reference(experiment: str) -> dict[str, mpmath.mpf]:
    """The eigenfunction series, summed in two orders and extrapolated."""
    if (error := coefficient_error()) > 1e-18:
        raise ArithmeticError(f"the series' coefficients miss their integrals by {error}")
    return {
        "series over squares": extrapolate(partial_sums(max, 400), 16),
        "series over triangles": extrapolate(partial_sums(lambda n, m: n + m, 600), 24),
    }


def evidence(experiment: str) -> dict[str, float]:
    """The coefficients' error, and the order at which the square partial sums near their limit."""
    sums = partial_sums(max, 400)
    limit = extrapolate(sums, 16)
    order = mpmath.log((sums[200] - limit) / (sums[400] - limit), 2)
    return {"coefficient_error": float(coefficient_error()), "series_order": float(order)}
