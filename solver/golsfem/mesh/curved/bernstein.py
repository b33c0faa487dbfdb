"""Bernstein polynomials on a simplex, which lie between their least and largest coefficient."""

from functools import cache
from itertools import product
from math import comb, factorial, prod

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns

# Below this many points, few calls to NumPy matter more than few products.
_FEW_POINTS = 500


@cache
def indices(corners: int, degree: int) -> Integers:
    """The multi-indices (n, corners), in lexicographic order. Over `degree`, they are a lattice."""
    candidates = product(range(degree + 1), repeat=corners)
    return np.array([index for index in candidates if sum(index) == degree])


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
    if coordinates[0].size < _FEW_POINTS:
        corners = np.arange(len(coordinates))[:, None]
        return powers[corners, indices(len(coordinates), degree).T].prod(axis=0)
    by_degree: dict[int, Floats] = {rest: powers[-1, rest : rest + 1] for rest in range(degree + 1)}
    for corner in reversed(range(len(coordinates) - 1)):
        totals = range(degree + 1) if corner else [degree]
        by_degree = {total: _prepend(powers[corner], by_degree, total) for total in totals}
    return by_degree[degree]


def _prepend(powers: Floats, tails: dict[int, Floats], degree: int) -> Floats:
    """The monomials of a `degree` in one more coordinate, which has these `powers` (p + 1, ...).

    `tails` holds the monomials in the later coordinates, by their degree.
    """
    count = sum(len(tails[rest]) for rest in range(degree + 1))
    values = np.empty((count, *powers.shape[1:]))
    start = 0
    for exponent in range(degree + 1):
        tail = tails[degree - exponent]
        np.multiply(tail, powers[exponent], out=values[start : start + len(tail)])
        start += len(tail)
    return values


@cache
def from_lattice(corners: int, degree: int) -> Floats:
    """Maps values (n,) at the points `indices / degree` to coefficients (n,)."""
    return np.linalg.inv(basis(degree, indices(corners, degree).T / degree).T)


@cache
def slopes(corners: int, degree: int) -> Floats:
    """Matrices (corners, n, n) that take coefficients to those of d / d lambda_i.

    The derivatives are written in the basis of the same degree.
    """
    table = indices(corners, degree)
    steps = np.eye(corners, dtype=int)
    matrices = np.zeros((corners, len(table), len(table)))
    for i, j in product(range(corners), repeat=2):
        rows = np.flatnonzero(table[:, j])
        shifted = table[rows] - steps[j] + steps[i]
        columns = find_columns(shifted.T, table.T)
        matrices[i, rows, columns] += table[rows, j]
    return matrices


@cache
def elevation(corners: int, degree: int, higher: int) -> Floats:
    """Maps the coefficients (n,) of a polynomial to those that it has in a `higher` degree."""
    old = indices(corners, degree).tolist()
    return np.array(
        [
            [prod(map(comb, new, index)) for index in old]
            for new in indices(corners, higher).tolist()
        ]
    ) / comb(higher, degree)
