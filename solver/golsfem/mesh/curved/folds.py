"""Measure how far element maps distort their cells, and prove that they do not fold."""

from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, Selection, cofactors, find_columns
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps

LEAST_DETERMINANT = 1e-6  # far above the rounding of its coefficients
_MOST_PIECES = 256  # of one cell; then the proof is given up, and the cell may fold
_BLOCK = 500  # element maps that are examined at once, which bounds the memory
_SAFE_SQUARED_STRAIN = 0.99  # I + grad D is regular while |grad D| < 1
_SAMPLING_DEGREE = {2: 8, 3: 4}  # by dimension: lattices of 45 and 35 points, at a like cost


def _strains(element_maps: ElementMaps, chosen: Selection, coordinates: Floats) -> Floats:
    """grad D, (d, d, c, q), of the `chosen` maps at the barycentric `coordinates` (d + 1, q)."""
    d = element_maps.dimension
    degree = element_maps.degree
    slopes = bernstein.slopes(d + 1, degree)
    # The slopes along the edges from corner 0, whose dual basis the other gradients are.
    along = bernstein.basis(degree, coordinates).T @ (slopes[1:] - slopes[0])
    displacements = element_maps.displacements[chosen].transpose(2, 0, 1)
    on_edges = displacements.reshape(-1, along.shape[2]) @ along.reshape(-1, along.shape[2]).T
    on_edges = on_edges.reshape(d, -1, *along.shape[:2])  # (d, c, d, q)
    return np.ascontiguousarray((element_maps.gradients[chosen, 1:].mT @ on_edges).swapaxes(1, 2))


def _blocks(count: int) -> list[Integers]:
    return np.array_split(np.arange(count), count // _BLOCK + 1)


@cache
def sample_points(dimension: int) -> Floats:
    """The barycentric coordinates (d + 1, q) at which an element map is judged."""
    degree = _SAMPLING_DEGREE[dimension]
    return bernstein.indices(dimension + 1, degree).T / degree


def sampled_jacobians(element_maps: ElementMaps) -> Floats:
    """J, (d, d, C, q), at the `sample_points`."""
    d = element_maps.dimension
    return _strains(element_maps, slice(None), sample_points(d)) + np.eye(d)[..., None, None]


def distortions(element_maps: ElementMaps) -> Floats:
    """How far (C,) each map is from an affine one, by samples; infinite at a fold.

    That is the larger of max det J / min det J, and 1 + max |J mean(J)^-1 - I|.
    """
    d = element_maps.dimension
    found = []
    for chosen in _blocks(len(element_maps.vertices)):
        jacobians = sampled_jacobians(element_maps.take(chosen))
        _, determinants = cofactors(jacobians)
        matrices, central = cofactors(jacobians.mean(axis=3))
        least = np.minimum(determinants.min(axis=1), central)
        is_sound = least > LEAST_DETERMINANT
        inverses = matrices.swapaxes(0, 1) / np.where(is_sound, central, 1)
        strains = np.einsum("ijcq,jkc->ikcq", jacobians, inverses) - np.eye(d)[..., None, None]
        sizes = 1 + np.sqrt((strains**2).sum(axis=(0, 1)).max(axis=1))
        ratios = determinants.max(axis=1) / np.where(is_sound, least, 1)
        found.append(np.where(is_sound, np.maximum(ratios, sizes), np.inf))
    return np.concatenate(found)


def may_fold(element_maps: ElementMaps) -> Flags:
    """Where (C,) Bernstein coefficients do not prove det J > 0, even on pieces of the cell."""
    d = element_maps.vertices.shape[2]
    degree = element_maps.degree - 1
    lattice = bernstein.indices(d + 1, degree).T / degree
    doubtful = np.zeros(len(element_maps.vertices), dtype=bool)
    for chosen in _blocks(len(doubtful)):
        strains = _strains(element_maps, chosen, lattice) @ bernstein.from_lattice(d + 1, degree).T
        # grad D is a mean of its coefficients, so it is no larger than they are.
        large = (strains**2).sum(axis=(0, 1)).max(axis=1) > _SAFE_SQUARED_STRAIN
        jacobians = strains[:, :, large] + np.eye(d)[..., None, None]
        unproven = determinant_coefficients(jacobians).min(axis=1) <= LEAST_DETERMINANT
        for row in np.flatnonzero(unproven):
            doubtful[chosen[large][row]] = not _holds_on_pieces(jacobians[:, :, row], degree)
    return doubtful


def _holds_on_pieces(jacobian: Floats, degree: int) -> bool:
    """Whether det J > 0 follows by bisection, for the coefficients (d, d, n) of J."""
    corners = len(jacobian) + 1
    lattice = bernstein.indices(corners, degree) / degree
    pieces: Floats = np.eye(corners)[None]
    spent = 0
    while len(pieces) and spent < _MOST_PIECES:
        spent += len(pieces)
        points = np.moveaxis(lattice @ pieces, -1, 0)
        values = np.tensordot(jacobian, bernstein.basis(degree, points), 1)
        if cofactors(values)[1].min() <= LEAST_DETERMINANT:
            return False
        bounds = determinant_coefficients(values @ bernstein.from_lattice(corners, degree).T)
        pieces = _bisected(pieces[bounds.min(axis=1) <= LEAST_DETERMINANT])
    return not len(pieces)


def _bisected(pieces: Floats) -> Floats:
    """The halves (2 c, d + 1, d + 1) of barycentric simplices, cut at their longest edges."""
    pairs = np.array(list(combinations(range(pieces.shape[1]), 2)))
    lengths = ((pieces[:, pairs[:, 0]] - pieces[:, pairs[:, 1]]) ** 2).sum(axis=2)
    rows = np.arange(len(pieces))
    start, end = pairs[lengths.argmax(axis=1)].T
    middles = (pieces[rows, start] + pieces[rows, end]) / 2
    first = pieces.copy()
    first[rows, start] = middles
    second = pieces.copy()
    second[rows, end] = middles
    return np.concatenate([first, second])


@cache
def _sums(corners: int, first: int, second: int) -> Integers:
    """The position (n1, n2) of the sum of two multi-indices of the given degrees."""
    sums = bernstein.indices(corners, first)[:, None] + bernstein.indices(corners, second)
    table = bernstein.indices(corners, first + second)
    return find_columns(sums.reshape(-1, corners).T, table.T).reshape(sums.shape[:2])


def determinant_coefficients(jacobians: Floats) -> Floats:
    """The Bernstein coefficients (c, N) of det J, from those (d, d, c, n) of J."""
    d, count, size = jacobians.shape[1:]
    degree = next(degree for degree in range(size) if comb(degree + d, d) == size)
    if not count:
        return np.ones((0, 1))
    # As coefficients of monomials in lambda, polynomials multiply by convolution.
    monomials = jacobians * bernstein.multinomials(d + 1, degree)
    entries = monomials.transpose(0, 3, 1, 2)  # (d, n, d, c)
    minors = np.zeros((len(bernstein.multinomials(d + 1, 2 * degree)), d, count))
    for left, targets in zip(entries[0], _sums(d + 1, degree, degree), strict=True):
        minors[targets] += left * np.roll(entries[1], -1, 1) - np.roll(left, -1, 0) * entries[1]
    total = minors[:, 0]
    if d == 3:
        total = np.zeros((len(bernstein.multinomials(4, 3 * degree)), count))
        for left, targets in zip(entries[2], _sums(4, degree, 2 * degree), strict=True):
            total[targets] += (np.roll(left, 1, 0) * minors).sum(axis=1)
    return total.T / bernstein.multinomials(d + 1, d * degree)
