"""Bernstein polynomials on a simplex. A polynomial lies between its least and largest
coefficient."""

from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns

_FEW_POINTS = 500


@cache
def indices(corners: int, degree: int) -> Integers:
    """The multi-indices (n, corners), in lexicographic order. Over `degree`, they are a lattice."""
    return np.array([i for i in product(range(degree + 1), repeat=corners) if sum(i) == degree])


@cache
def multinomials(corners: int, degree: int) -> Floats:
    """The factors (n,) of the monomials in the basis."""
    rows = indices(corners, degree).tolist()
    return np.array([factorial(degree) / prod(map(factorial, row)) for row in rows])


def basis(degree: int, coordinates: Floats) -> Floats:
    """Values (n, ...) at barycentric `coordinates` (corners, ...)."""
    values = monomials(degree, coordinates)
    values.T[...] *= multinomials(len(coordinates), degree)
    return values


def monomials(degree: int, coordinates: Floats) -> Floats:
    """The `basis` (n, ...) without its multinomial factors.

    In lexicographic order, those with one power of the first coordinate stand together, and are
    that power times the monomials of the other coordinates.
    """
    powers = np.ones((len(coordinates), degree + 1, *coordinates.shape[1:]))
    for exponent in range(degree):
        np.multiply(powers[:, exponent], coordinates, out=powers[:, exponent + 1])
    if coordinates[0].size < _FEW_POINTS:  # then few calls matter more than few products
        corners = np.arange(len(coordinates))[:, None]
        return powers[corners, indices(len(coordinates), degree).T].prod(axis=0)
    by_degree = {rest: powers[-1, rest : rest + 1] for rest in range(degree + 1)}
    for corner in reversed(range(len(coordinates) - 1)):
        tails = by_degree
        by_degree = {}
        for total in range(degree + 1) if corner else [degree]:
            count = sum(len(tails[rest]) for rest in range(total + 1))
            by_degree[total] = values = np.empty((count, *coordinates.shape[1:]))
            start = 0
            for exponent in range(total + 1):
                tail = tails[total - exponent]
                np.multiply(tail, powers[corner, exponent], out=values[start : start + len(tail)])
                start += len(tail)
    return by_degree[degree]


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
