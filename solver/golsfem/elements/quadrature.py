"""Quadrature rules on simplices, with positive weights and interior points."""

from dataclasses import dataclass
from functools import cache

import basix
import numpy as np

from golsfem.arrays import Floats

CELLS = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}
_TABULATED = {1: 0, 2: 30, 3: 14}


@dataclass(frozen=True, eq=False)
class Rule:
    """Barycentric points (q, d + 1), and weights (q,) that sum to one."""

    points: Floats
    weights: Floats

    @classmethod
    def at(cls, points: Floats) -> "Rule":
        """Just some barycentric points (q, d + 1), for evaluating."""
        return cls(points, np.full(len(points), 1 / len(points)))


def barycentric(points: Floats) -> Floats:
    """Coordinates (q, d + 1) of points (q, d) of the reference simplex."""
    return np.column_stack([1 - points.sum(axis=1), points])


@cache
def simplex_rule(dimension: int, degree: int) -> Rule:
    """A rule that integrates polynomials of total degree `degree` exactly."""
    kind = basix.QuadratureType.xiao_gimbutas
    if degree <= 2 or degree > _TABULATED[dimension]:
        kind = basix.QuadratureType.default if degree <= 2 else basix.QuadratureType.gauss_jacobi
    points, weights = map(
        np.array, basix.make_quadrature(CELLS[dimension], max(degree, 2), rule=kind)
    )
    return Rule(barycentric(points), weights / weights.sum())


@cache
def graded_rule(dimension: int) -> Rule:
    """A rule whose points crowd towards all vertices and edges, for singular integrands."""
    line = simplex_rule(1, {2: 55, 3: 23}[dimension])
    t = line.points[:, 1]
    points: Floats = np.ones((1, 1))
    weights: Floats = np.ones(1)
    nodes = t**3 * (10 - 15 * t + 6 * t**2)
    for power in range(dimension):
        shrunk = np.kron(1 - nodes[:, None], points)
        points = np.column_stack([shrunk, np.repeat(nodes, len(weights))])
        weights = np.kron(line.weights * (t * (1 - t)) ** 2 * (1 - nodes) ** power, weights)
    return Rule(points, weights / weights.sum())


@cache
def conical_rule(dimension: int, degree: int, corner: int) -> Rule:
    """A rule in polar form around one corner, for integrands like log r, or 1 / r^2 in space.

    In the plane the radius is the square of the variable, and on a line its fourth power, which
    tames the logarithm.
    """
    power = 2 ** (3 - dimension)
    line = simplex_rule(1, power * (degree + 5))
    base = simplex_rule(dimension - 1, degree + 6) if dimension > 1 else Rule.at(np.ones((1, 1)))
    radii = line.points[:, 1] ** power
    weights = np.kron(line.weights * radii ** (dimension - 1 / power), base.weights)
    far = np.kron(radii[:, None], base.points)
    return Rule(np.insert(far, corner, 1 - far.sum(axis=1), axis=1), weights / weights.sum())


def affordable_degree(dimension: int, cell_count: int, degree: int = 1) -> int:
    """The strongest rule to spend on a mesh with elements of this `degree`.

    Coarse meshes need most, and can afford it.
    """
    steps = {2: ((500, 21), (8000, 9), (np.inf, 4)), 3: ((500, 11), (5000, 7), (np.inf, 5))}
    by_size = next(rule for limit, rule in steps[dimension] if cell_count <= limit)
    return max(by_size, 2 * degree + 3 if degree > 1 else 0)
