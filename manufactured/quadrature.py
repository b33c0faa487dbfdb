"""Gauss-Legendre quadrature in high precision, on boxes and triangles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import mpmath
import sympy

from manufactured.symbols import AXES, DIGITS


@dataclass(frozen=True)
class Patch:
    """origin + sum of t_i edge_i for t in the unit cube; half of that if it is a triangle."""

    origin: tuple[Any, ...]
    edges: tuple[tuple[Any, ...], ...]
    is_triangle: bool = False


def box(*ranges: Any) -> Patch:
    """An axis-parallel box. Each coordinate is a pair (start, end), or one fixed value."""
    pairs = [item if isinstance(item, tuple) else (item, item) for item in ranges]
    edges = [
        tuple(end - start if i == axis else 0 for i in range(len(pairs)))
        for axis, (start, end) in enumerate(pairs)
        if end != start
    ]
    return Patch(tuple(start for start, _ in pairs), tuple(edges))


def triangle(first: tuple[Any, Any], *others: tuple[Any, Any]) -> Patch:
    """The triangle with three given vertices."""
    return Patch(first, tuple((p[0] - first[0], p[1] - first[1]) for p in others), True)


@cache
def _gauss(count: int) -> list[tuple[mpmath.mpf, mpmath.mpf]]:
    nodes, weights = mpmath.gauss_quadrature(count, "legendre01")
    return list(zip(nodes, weights, strict=True))


@mpmath.workdps(DIGITS)  # type: ignore[untyped-decorator]
def integrate(
    integrands: Sequence[sympy.Expr], patches: Sequence[Patch], count: int
) -> mpmath.matrix:
    """The integrals over the union of `patches`, with `count` points in each direction."""
    function = sympy.lambdify(AXES[: len(patches[0].origin)], list(integrands), "mpmath", cse=True)
    total = mpmath.zeros(len(integrands), 1)
    for patch in patches:
        origin = mpmath.matrix(patch.origin)
        edges = mpmath.matrix(patch.edges).T
        rows = edges.tolist()
        values = []
        weights = []
        for choice in product(_gauss(count), repeat=len(patch.edges)):
            steps, factors = map(list, zip(*choice, strict=True))
            if patch.is_triangle:  # collapse the square onto the triangle
                steps[1] *= 1 - steps[0]
                factors.append(1 - steps[0])
            values.append(
                function(
                    *(o + mpmath.fdot(row, steps) for o, row in zip(origin, rows, strict=True))
                )
            )
            weights.append(mpmath.fprod(factors))
        sums = mpmath.matrix([mpmath.fdot(weights, column) for column in zip(*values, strict=True)])
        total += sums * mpmath.sqrt(mpmath.det(edges.T * edges))
    return total
