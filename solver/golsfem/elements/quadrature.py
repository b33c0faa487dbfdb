"""Quadrature rules on simplices, with positive weights and interior points."""

from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from golsfem.arrays import Floats


class Rule(NamedTuple):
    """Barycentric points (q, d + 1), and weights (q,) that sum to one."""

    points: Floats
    weights: Floats


def _orbits(*orbits: tuple[float, tuple[float, ...]]) -> Rule:
    rows = [
        (weight, *point) for weight, seed in orbits for point in sorted(set(permutations(seed)))
    ]
    table = np.array(rows)
    return Rule(table[:, 1:].copy(), table[:, 0].copy())


def _collapse(axes: list[tuple[Floats, Floats]]) -> Rule:
    """Map a product of rules on (0, 1) to the simplex. The weights include the Jacobian."""
    points: Floats = np.ones((1, 1))
    weights: NDArray[Any] = np.ones(1)
    for nodes, masses in axes:
        shrunk = np.kron(1 - nodes[:, None], points)
        points = np.column_stack([shrunk, np.repeat(nodes, len(weights))])
        weights = np.kron(masses, weights)
    return Rule(points, weights / weights.sum())


def _gauss_jacobi(count: int, power: int) -> tuple[Floats, Floats]:
    """The Gauss rule on (0, 1) for the weight (1 - t)^power, by Golub and Welsch's method."""
    n = np.arange(count)
    s = 2.0 * n + power
    diagonal = -(power**2) / np.maximum(s * (s + 2), 1)
    beside = 2 * n[1:] * (n[1:] + power) / (s[1:] * np.sqrt(s[1:] ** 2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    return (nodes + 1) / 2, vectors[0] ** 2


@cache
def simplex_rule(dimension: int, degree: int) -> Rule:
    """A rule that integrates polynomials of total degree `degree` exactly."""
    if degree <= 2:
        near = (1 - 1 / np.sqrt(dimension + 2)) / (dimension + 1)
        return _orbits((1 / (dimension + 1), (*[near] * dimension, 1 - dimension * near)))
    if dimension == 2 and degree <= 4:
        offset = np.sqrt(38 - 44 * np.sqrt(0.4))
        spread = np.sqrt(213125 - 53320 * np.sqrt(10))
        a, b = (8 - np.sqrt(10) + offset) / 18, (8 - np.sqrt(10) - offset) / 18
        return _orbits(
            ((620 + spread) / 3720, (a, a, 1 - 2 * a)), ((620 - spread) / 3720, (b, b, 1 - 2 * b))
        )
    if dimension == 3 and degree <= 5:
        a, b, c = 0.3108859192633006098, 0.0927352503108912264, 0.0455037041256496495
        return _orbits(
            (0.1126879257180158508, (a, a, a, 1 - 3 * a)),
            (0.0734930431163619495, (b, b, b, 1 - 3 * b)),
            (0.0425460207770814664, (c, c, 0.5 - c, 0.5 - c)),
        )
    return _collapse([_gauss_jacobi(degree // 2 + 1, power) for power in range(dimension)])


@cache
def graded_rule(dimension: int) -> Rule:
    """A rule whose points crowd towards all vertices and edges, for singular integrands."""
    t, masses = _gauss_jacobi({2: 28, 3: 12}[dimension], 0)
    nodes = t**3 * (10 - 15 * t + 6 * t**2)
    masses = masses * (t * (1 - t)) ** 2
    return _collapse([(nodes, masses * (1 - nodes) ** power) for power in range(dimension)])


def affordable_degree(dimension: int, cell_count: int) -> int:
    """The highest degree to spend on a mesh. Coarse meshes need most, and can afford it."""
    steps = {2: ((500, 21), (8000, 9), (np.inf, 4)), 3: ((500, 11), (5000, 7), (np.inf, 5))}
    return next(degree for limit, degree in steps[dimension] if cell_count <= limit)
