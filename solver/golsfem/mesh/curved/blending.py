"""Blend the displacements of edges and faces into the cells around them.

A displacement on a simplex with the k corners S is prod(lambda_i, i in S) q(lambda), with q of
degree p - k. In a larger simplex q takes lambda_i + (1 - sum(lambda_j, j in S)) / k instead, as in
Szabo and Babuska's elements. So a displacement keeps its degree and its plane, and vanishes on each
face that lacks one of its corners.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns, number_columns
from golsfem.mesh.curved import bernstein


class Displacements(NamedTuple):
    """The displacements of n distinct simplices with k corners each."""

    nodes: Integers  # (n, k), ascending in each row
    factors: Floats  # (n, m, d): the Bernstein coefficients of q
    gaps: Floats  # (n,)

    def take(self, rows: Integers) -> "Displacements":
        """The displacements of the simplices in these `rows`."""
        return Displacements(self.nodes[rows], self.factors[rows], self.gaps[rows])

    @staticmethod
    def join(parts: Sequence["Displacements"]) -> "Displacements":
        """All of `parts`, which have the same k and degree."""
        return Displacements(*map(np.concatenate, zip(*parts, strict=True)))


def inner_lattice(corners: int, degree: int) -> Integers:
    """The multi-indices (m, corners) that have no zero."""
    table = bernstein.indices(corners, degree)
    return table[table.all(axis=1)]


def inner_nodes(corners: int, degree: int) -> Floats:
    """Blyth and Pozrikidis's points (m, corners), which on an edge are Chebyshev's extrema."""
    spread = np.sin(np.pi / 2 * inner_lattice(corners, degree) / degree) ** 2
    return spread + (1 - spread.sum(axis=1, keepdims=True)) / corners


def displacement_basis(degree: int, coordinates: Floats) -> Floats:
    """Maps factors (m,) to values at q points, given the `coordinates` (q, k) for the corners S."""
    corners = coordinates.shape[1]
    if degree < corners:
        return np.zeros((len(coordinates), 0))
    shifted = coordinates + (1 - coordinates.sum(axis=1, keepdims=True)) / corners
    return (bernstein.basis(degree - corners, shifted.T) * coordinates.prod(axis=1)).T


def interpolate(degree: int, coordinates: Floats, values: Floats) -> Floats:
    """The factors (n, m, d) of the displacements with these `values` (n, m, d).

    The values are taken at the barycentric `coordinates` (m, k).
    """
    return np.linalg.inv(displacement_basis(degree, coordinates)) @ values


@cache
def _extension(corners: int, chosen: tuple[int, ...], degree: int) -> Floats:
    """Maps factors (m,) on the `chosen` corners to Bernstein coefficients (n,) on all."""
    table = bernstein.indices(corners, degree)[:, chosen]
    matrix = bernstein.from_lattice(corners, degree) @ displacement_basis(degree, table / degree)
    return matrix * (table.min(axis=1, keepdims=True) > 0)  # zeros must be exact


def locate(simplices: Integers, nodes: Integers) -> list[tuple[tuple[int, ...], Integers]]:
    """For each choice of k corners of `simplices` (M, c), its row (M,) in `nodes` (n, k), or -1.

    Rows ascend in both arrays.
    """
    known = np.zeros(max(simplices.max(initial=0), nodes.max(initial=0)) + 1, dtype=bool)
    known[nodes] = True
    found: list[tuple[tuple[int, ...], Integers]] = []
    for chosen in combinations(range(simplices.shape[1]), nodes.shape[1]):
        rows = np.full(len(simplices), -1)
        likely = np.flatnonzero(known[simplices[:, chosen]].all(axis=1))
        rows[likely] = find_columns(simplices[likely][:, chosen].T, nodes.T)
        found.append((chosen, rows))
    return found


def touched(simplices: Integers, displacements: Sequence[Displacements]) -> Integers:
    """The rows of `simplices` (M, c), each ascending, that hold a displacement."""
    holds = [rows >= 0 for each in displacements for _, rows in locate(simplices, each.nodes)]
    return np.flatnonzero(np.any(holds, axis=0))


def blend(
    degree: int, simplices: Integers, displacements: Sequence[Displacements]
) -> tuple[Floats, Floats]:
    """The Bernstein coefficients (M, n, d) of the summed `displacements`, and the largest gap (M,).

    Each row of `simplices` (M, c) ascends.
    """
    count, corners = simplices.shape
    size = len(bernstein.indices(corners, degree))
    total = np.zeros((count, size, displacements[0].factors.shape[2]))
    gaps = np.zeros(count)
    for each in displacements:
        for chosen, rows in locate(simplices, each.nodes):
            held = np.flatnonzero(rows >= 0)
            total[held] += _extension(corners, chosen, degree) @ each.factors[rows[held]]
            gaps[held] = np.maximum(gaps[held], each.gaps[rows[held]])
    return total, gaps


def fit_displacements(
    facets: Integers, degree: int, wanted: Callable[[Floats], Floats], from_corners: int
) -> list[Displacements]:
    """Those of the nodes, edges and faces of `facets` (m, d) that interpolate a `wanted` one.

    That maps barycentric coordinates (q, d) to displacements (m, q, d). Simplices with fewer
    corners than `from_corners` stay where they are.
    """
    d = facets.shape[1]
    found: list[Displacements] = []
    for size in range(from_corners, d + 1):
        choices = [list(chosen) for chosen in combinations(range(d), size)]
        nodes = np.vstack([facets[:, chosen] for chosen in choices])
        first = number_columns(nodes.T)[1]
        coordinates = inner_nodes(size, degree)
        values = np.vstack([wanted(coordinates @ np.eye(d)[chosen]) for chosen in choices])[first]
        if found:
            values -= (
                bernstein.basis(degree, coordinates.T).T @ blend(degree, nodes[first], found)[0]
            )
        factors = interpolate(degree, coordinates, values)
        found.append(Displacements(nodes[first], factors, np.zeros(len(first))))
    return found
