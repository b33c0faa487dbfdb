"""Loose simplices, each given by its k vertices: arrays (d, k, n)."""

from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, dot


def _edges(pieces: Floats) -> tuple[Integers, Floats]:
    """The pairs (e, 2) of vertices, and the squared lengths (e, n) of the edges between them."""
    pairs = np.array(list(combinations(range(pieces.shape[1]), 2)))
    edges = pieces[:, pairs[:, 0]] - pieces[:, pairs[:, 1]]
    return pairs, dot(edges, edges)


def diameters(pieces: Floats) -> Floats:
    """The length (n,) of each piece's longest edge."""
    return np.sqrt(_edges(pieces)[1].max(axis=0))


def longest_edges(pieces: Floats, preferred: Flags | None = None) -> Integers:
    """The vertices (2, n) of each longest edge, among those `preferred` (k, k, n) if it has any."""
    pairs, squares = _edges(pieces)
    if preferred is not None:
        is_preferred = preferred[pairs[:, 0], pairs[:, 1]]
        squares = np.where(is_preferred | ~is_preferred.any(axis=0), squares, 0)
    return pairs[squares.argmax(axis=0)].T


def halve(pieces: Floats, preferred: Flags | None = None) -> Floats:
    """Cut the `longest_edges`: all first halves, and then all second ones, (d, k, 2 n)."""
    ends = longest_edges(pieces, preferred)
    columns = np.arange(pieces.shape[-1])
    halves = [pieces.copy(), pieces.copy()]
    for half, end in zip(halves, ends, strict=True):
        half[:, end, columns] = pieces[:, ends, columns].mean(axis=1)
    return np.concatenate(halves, axis=-1)


def scaled(pieces: Floats, factors: Floats | float) -> Floats:
    """Scale each about its centre. A coordinate that its vertices share stays exactly as it is."""
    offsets = pieces - pieces[:, :1]
    return pieces + (factors - 1) * (offsets - offsets.mean(axis=1, keepdims=True))
