"""Array types, and small dense algebra on stacks of matrices with the stack axes last."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Selection = slice | Integers

EPSILON = float(np.finfo(float).eps)
SMALLEST = float(np.finfo(float).smallest_normal)

# Among many keys, a sample tells whether they are in any order.
_MANY_KEYS = 50_000
_SAMPLED_KEYS = 1000
_SHUFFLED_STEP = 0.03
# Below this share of its spans' size cubed, a determinant from cofactors may have lost four digits.
_THIN_VOLUME = 1e-4


def dot(left: Floats, right: Floats | Sequence[Floats]) -> Floats:
    """Contract the first axes: (d, ...) with (d, ...) gives (...)."""
    total = left[0] * right[0]
    for axis in range(1, len(left)):
        total += left[axis] * right[axis]
    return total


def cofactors(matrices: Floats) -> tuple[Floats, Floats]:
    """Cofactor matrices (d, d, ...) and determinants (...); the inverse is cofactors^T / det."""
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        result = np.array([[d, -c], [-b, a]])
    else:
        result = np.empty(matrices.shape)
        for i, j in np.ndindex(3, 3):  # np.cross would copy each operand
            u = matrices[i - 2]
            v = matrices[i - 1]
            result[i, j] = u[j - 2] * v[j - 1] - u[j - 1] * v[j - 2]
    return result, dot(matrices[0], result[0])


def span_cofactors(spans: Floats) -> tuple[Floats, Floats]:
    """`cofactors` of the `spans` (d, d, m) of simplices, with no more error than the spans' own.

    In a needle of length l and width w, the products of `cofactors` cancel to (w / l)^2 of their
    size. Elimination with pivots loses only w / l, as rounding the corners does.
    """
    matrices, determinants = cofactors(spans)
    if len(spans) == 2:
        return matrices, determinants
    sizes = np.einsum("ij...,ij...->...", spans, spans)
    is_thin = np.abs(determinants) < _THIN_VOLUME * sizes * np.sqrt(sizes)
    if is_thin.any():
        determinants[is_thin] = np.linalg.det(spans[..., is_thin].T)
        is_thin &= determinants != 0
        inverses = np.linalg.inv(spans[..., is_thin].T)
        matrices[..., is_thin] = np.moveaxis(inverses, 0, -1) * determinants[is_thin]
    return matrices, determinants


def squared_norms(matrices: Floats) -> Floats:
    """Upper bounds (...) of the largest eigenvalue of M M^T, for `matrices` M (d, d, ...).

    That is Wolkowicz and Styan's bound from the eigenvalues' mean and variance, exact for d = 2.
    """
    d = len(matrices)
    products = np.einsum("ik...,jk...->ij...", matrices, matrices)
    mean = np.trace(products) / d
    products[range(d), range(d)] -= mean
    return mean + np.sqrt((d - 1) / d * (products**2).sum(axis=(0, 1)))


def sum_by(labels: Integers, values: Floats, count: int = 0) -> Floats:
    """The sum of the `values` that have each label, for at least `count` labels."""
    return np.bincount(labels.ravel(), values.ravel(), count).astype(float, copy=False)


def pick(array: NDArray[Any], selection: Selection) -> NDArray[Any]:
    """Select along the last axis, keeping that axis contiguous (fancy indexing would not)."""
    if isinstance(selection, slice):
        return array[..., selection]
    return array.take(selection, axis=-1)


def sort_columns(array: Integers) -> Integers:
    """Sort each column of a short, wide array (k, n); far quicker than `np.sort` for small k."""
    rows = list(array)
    for end in range(len(rows) - 1, 0, -1):
        for i in range(end):
            rows[i : i + 2] = np.minimum(rows[i], rows[i + 1]), np.maximum(rows[i], rows[i + 1])
    return np.array(rows)


def number_columns(columns: Integers) -> tuple[Integers, Integers]:
    """Number the distinct columns of (k, n) non-negative integers in lexicographic order.

    Returns each column's number (n,), and the first column that has each number.
    """
    base = int(columns.max(initial=0)) + 1
    keys = columns[0].astype(np.int64)
    for row in columns[1:]:
        would_overflow = (int(keys.max(initial=0)) + 1) * base >= 2**63
        if would_overflow:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + row
    # A stable sort exploits that refined meshes are nearly sorted. A mesher's own are not.
    is_shuffled = len(keys) > _MANY_KEYS and _is_shuffled(keys)
    order = np.argsort(keys, kind=None if is_shuffled else "stable")
    keys = keys[order]
    starts = np.ones(len(keys), dtype=bool)
    starts[1:] = keys[1:] != keys[:-1]
    numbers = np.empty(len(keys), dtype=np.intp)
    numbers[order] = np.cumsum(starts) - 1
    firsts = np.minimum.reduceat(order, np.flatnonzero(starts)) if is_shuffled else order[starts]
    return numbers, firsts


def _is_shuffled(keys: Integers) -> bool:
    """Whether neighbours among the `keys` (n,) typically differ by a good share of their range."""
    sample = slice(None, None, len(keys) // _SAMPLED_KEYS)
    steps = np.abs(keys[1:][sample] - keys[:-1][sample])
    return bool(steps.mean() > _SHUFFLED_STEP * np.ptp(keys[sample]))


def find_columns(wanted: Integers, table: Integers) -> Integers:
    """The position of each column of `wanted` (k, n) in `table` (k, m), or -1."""
    numbers, first = number_columns(np.hstack([table, wanted]))
    positions = first[numbers[table.shape[1] :]]
    return np.where(positions < table.shape[1], positions, -1)


def components(count: int, pairs: Integers) -> Integers:
    """For each of `count` items, the least one that a chain of `pairs` (2, n) leads to."""
    least = np.arange(count)
    while True:
        ends = least[pairs]
        if (ends[0] == ends[1]).all():
            return least
        np.minimum.at(least, ends.max(axis=0), ends.min(axis=0))
        while (least != least[least]).any():
            least = least[least]


def potentials_from_steps(count: int, pairs: Integers, steps: Floats) -> tuple[Integers, Floats]:
    """For each of `count` items, the least one that it is joined to, and how far it is above that.

    The first of each of the `pairs` (2, n) is above the second by its one of the `steps` (n,), and
    each pair is listed both ways round. Steps that do not close around a loop are not noticed.
    """
    own, others = pairs
    least = np.arange(count)
    heights = np.zeros(count)
    while (is_led := least[others] < least[own]).any():
        heights[own[is_led]] = heights[others[is_led]] + steps[is_led]
        least[own[is_led]] = least[others[is_led]]
    return least, heights


def by_label(labels: Integers, chosen: Flags | None = None) -> Iterator[tuple[int, Integers]]:
    """Each label that occurs among the `chosen` items, with the numbers of those that have it."""
    items = np.arange(len(labels)) if chosen is None else np.flatnonzero(chosen)
    found = labels if chosen is None else labels[items]
    if (found[1:] < found[:-1]).any():
        items = items[np.argsort(found, kind="stable")]
    start = 0
    for label, count in enumerate(np.bincount(found).tolist()):
        if count:
            yield label, items[start : start + count]
            start += count
