"""Quadrature rules on simplices, with positive weights and interior points."""

from dataclasses import dataclass
from functools import cache

import basix
import numpy as np

from golsfem.arrays import Floats

CELLS = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}
# By dimension, up to this degree the rules are Xiao and Gimbutas's, which need few points.
_TABULATED = {1: 0, 2: 30, 3: 14}
# Weaker rules are never used, and this one is basix's default.
_LEAST_DEGREE = 2
# The degrees that a conical rule adds along and across the radius, as its integrands are no
# polynomials.
_EXTRA_RADIAL_DEGREE = 5
_EXTRA_ANGULAR_DEGREE = 6
# By dimension, the degree that so many cells can afford. Coarse meshes need most.
_DEGREE_UP_TO_CELLS = {2: {500: 21, 8000: 9, np.inf: 4}, 3: {500: 11, 5000: 7, np.inf: 5}}
# Above the lowest order, a rule has this much more than the 2 p that products of functions need.
_EXTRA_DEGREE_FOR_DATA = 3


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
    if degree <= _LEAST_DEGREE:
        kind = basix.QuadratureType.default
    elif degree <= _TABULATED[dimension]:
        kind = basix.QuadratureType.xiao_gimbutas
    else:
        kind = basix.QuadratureType.gauss_jacobi
    found = basix.make_quadrature(CELLS[dimension], max(degree, _LEAST_DEGREE), rule=kind)
    points = np.array(found[0])
    weights = np.array(found[1])
    return Rule(barycentric(points), weights / weights.sum())


@cache
def conical_rule(dimension: int, degree: int, corner: int) -> Rule:
    """A Duffy rule, in polar form around a corner, for integrands like log r, or 1 / r^2 in space.

    In the plane the radius is the square of the variable, and on a line its fourth power, which
    tames the logarithm.
    """
    power = 2 ** (3 - dimension)
    line = simplex_rule(1, power * (degree + _EXTRA_RADIAL_DEGREE))
    if dimension > 1:
        base = simplex_rule(dimension - 1, degree + _EXTRA_ANGULAR_DEGREE)
    else:
        base = Rule.at(np.ones((1, 1)))
    radii = line.points[:, 1] ** power
    weights = np.kron(line.weights * radii ** (dimension - 1 / power), base.weights)
    far = np.kron(radii[:, None], base.points)
    return Rule(np.insert(far, corner, 1 - far.sum(axis=1), axis=1), weights / weights.sum())


def affordable_degree(dimension: int, cell_count: int, degree: int = 1) -> int:
    """The degree of the strongest rule to spend on a mesh with elements of this `degree`."""
    steps = _DEGREE_UP_TO_CELLS[dimension]
    by_size = next(affordable for limit, affordable in steps.items() if cell_count <= limit)
    by_element = 2 * degree + _EXTRA_DEGREE_FOR_DATA if degree > 1 else 0
    return max(by_size, by_element)
