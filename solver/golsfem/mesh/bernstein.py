"""Bernstein polynomials on a simplex. A polynomial lies between its least and largest
coefficient."""

from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns


@cache
def indices(corners: int, degree: int) -> Integers:
    """The multi-indices (n, corners), in lexicographic order. Over `degree`, they are a lattice."""
    return np.array([i for i in product(range(degree + 1), repeat=corners) if sum(i) == degree])


@cache
def _multinomials(corners: int, degree: int) -> Floats:
    rows = indices(corners, degree).tolist()
    return np.array([factorial(degree) / prod(map(factorial, row)) for row in rows])


def basis(degree: int, coordinates: Floats) -> Floats:
    """Values (n, ...) at barycentric `coordinates` (corners, ...)."""
    powers = np.ones((degree + 1, *coordinates.shape))
    for exponent in range(degree):
        powers[exponent + 1] = powers[exponent] * coordinates
    exponents = indices(len(coordinates), degree).T
    values = powers[exponents[0], 0]
    for corner in range(1, len(coordinates)):
        values *= powers[exponents[corner], corner]
    values.T[...] *= _multinomials(len(coordinates), degree)
    return values


@cache
def from_lattice(corners: int, degree: int) -> Floats:
    """Maps values (n,) at the points `indices / degree` to coefficients (n,)."""
    return np.linalg.inv(basis(degree, indices(corners, degree).T / degree).T)


@cache
def slopes(corners: int, degree: int) -> Floats:
    """Matrices (corners, n, n) from coefficients to those, of the same degree, of d / d
    lambda_i."""
    table, steps = indices(corners, degree), np.eye(corners, dtype=int)
    matrices = np.zeros((corners, len(table), len(table)))
    for i, j in product(range(corners), repeat=2):
        rows = np.flatnonzero(table[:, j])
        matrices[i, rows, find_columns((table[rows] - steps[j] + steps[i]).T, table.T)] += table[
            rows, j
        ]
    return matrices
