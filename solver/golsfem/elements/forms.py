"""Local loads and matrices: linear and bilinear forms on the basis functions of a block.

A function is seen through 2 d + 2 *channels*: the flux's d components along the edges from vertex
0, its divergence, the potential, and the potential's d derivatives along those edges.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from golsfem.arrays import Floats, Integers, Selection, dot
from golsfem.elements.blocks import Block, FacetBlock, Fields
from golsfem.elements.quadrature import Rule
from golsfem.elements.reference import Element, element

# Up to this many numbers, the products of all basis functions at all points are tabulated.
_SMALL_TABLE = 150_000


def tested(
    block: Block,
    flux: Floats | None,
    divergence: Floats | None,
    potential: Floats | None,
    gradient: Floats | None,
) -> Floats:
    """The integrals (n, m) of the arguments against the like parts of each basis function.

    None stands for zero.
    """

    def along(directions: Floats, vector: Floats | None) -> list[Floats | None]:
        if vector is None:
            return [None] * len(directions)
        return [dot(direction[:, None], vector) for direction in directions]

    loads = [*along(block.spans, flux), divergence, potential, *along(block.gradients, gradient)]
    local = _moments(block.space.element, block.rule, loads, len(block.measures))
    local[block.space.element.potential_rows] *= block.measures
    return local


def unit_fields(block: Block) -> Fields:
    """The 2 d + 2 constant fields of the element's channels, stacked along a first axis.

    At each point, every function is a combination of them. So a linear operator is known from
    its action on them, which is what `local_matrices` and `local_means` take.
    """
    d = len(block.spans)
    count = len(block.measures)
    flux, gradient = np.zeros((2, 2 * d + 2, d, 1, count))
    divergence, potential = np.zeros((2, 2 * d + 2, 1, count))
    flux[:d, :, 0] = block.spans / block.measures
    divergence[d] = 1 / block.measures
    potential[d + 1] = 1
    gradient[d + 2 :, :, 0] = block.gradients
    return Fields(flux, divergence, potential, gradient)


def local_matrices(block: Block, form: Floats, lowest: bool = False) -> Floats:
    """The means (n, n, m) of a bilinear `form` (channels, channels, q, m).

    With `lowest`, only their part for the lowest order.
    """
    reference = element(len(block.spans), 1) if lowest else block.space.element
    return _matrices(reference, block.rule, form)


def local_means(block: Block, action: Floats) -> Floats:
    """The mean (n, m) of an operator on each function, from its `action` (channels, q, m)."""
    return _moments(block.space.element, block.rule, list(action), len(block.measures))


def facet_traces(block: FacetBlock) -> tuple[Floats, Floats]:
    """Normal fluxes (k, q, m) and potentials (k, q, 1) of the local functions `rows` (k, m)."""
    normal = block.flux_table.T[:, :, None]
    potential = block.potential_table.T[:, :, None]
    return (
        np.concatenate([normal, 0 * potential]) / block.measures,
        np.concatenate([0 * normal, potential]),
    )


def _rows(reference: Element, channel: int) -> Selection:
    return reference.flux_rows if channel <= reference.dimension else reference.potential_rows


@lru_cache(maxsize=64)
def _tests(reference: Element, rule: Rule) -> list[tuple[Floats, Floats]]:
    """For each channel: weighted values (n, q), and means (n, 1) with exact zeros."""
    tests = [
        np.broadcast_to(table, (len(rule.weights), table.shape[1])).T * rule.weights
        for table in reference.tables(rule)
    ]
    means = [test.sum(axis=1, keepdims=True) for test in tests]
    # Only the lowest order's fluxes have a mean divergence.
    is_lowest = np.arange(len(reference.flux_dofs)) <= reference.dimension
    means[reference.dimension] = 1.0 * is_lowest[:, None]
    return list(zip(tests, means, strict=True))


def _moments(reference: Element, rule: Rule, loads: Sequence[Floats | None], count: int) -> Floats:
    """The means (n, count) of each function times the channels' `loads` (q or 1, count)."""
    result = np.zeros((reference.size, count))
    for channel, (load, (test, mean)) in enumerate(
        zip(loads, _tests(reference, rule), strict=True)
    ):
        if load is not None:
            result[_rows(reference, channel)] += mean * load if len(load) == 1 else test @ load
    return result


@lru_cache(maxsize=16)
def _stacked(reference: Element, rule: Rule) -> Floats:
    """The channels of all functions, (q, 2 d + 2, n)."""
    tables = reference.tables(rule)
    stacked = np.zeros((len(rule.weights), len(tables), reference.size))
    for channel, table in enumerate(tables):
        stacked[:, channel, _rows(reference, channel)] = table
    return stacked


@lru_cache(maxsize=16)
def _products(reference: Element, rule: Rule, is_constant: bool) -> Floats:
    """The weighted products (channels^2 q, n^2) of all channels of all pairs of functions.

    If the form `is_constant`, they are summed over the q points.
    """
    stacked = _stacked(reference, rule)
    points = "" if is_constant else "q"
    left = stacked * rule.weights[:, None, None]
    products = np.einsum(f"qai,qbj->ab{points}ij", left, stacked, optimize=True)
    return products.reshape(-1, reference.size**2)


def _matrices(reference: Element, rule: Rule, form: Floats) -> Floats:
    """The local matrices (n, n, m) of a `form` (channels, channels, q or 1, m).

    Entry i, j is the mean of the sum over a and b of phi_i[a] form[a, b] phi_j[b].
    """
    is_constant = form.shape[2] == 1
    count = form.shape[3]
    size = reference.size
    if is_constant or form[..., 0].size * size**2 <= _SMALL_TABLE:
        products = _products(reference, rule, is_constant)
        flat = form.reshape(-1, count)
        used = np.flatnonzero(flat.any(axis=1))
        is_mostly_zero = 2 * len(used) < len(flat)
        if is_mostly_zero:
            products = products[used]
            flat = flat[used]
        # Inner unknowns are eliminated cell by cell, which wants each matrix in one piece.
        whole = (flat.T @ products).T if reference.inner else products.T @ flat
        return whole.reshape(size, size, count)
    weighted = form.transpose(3, 2, 0, 1) * rule.weights[:, None, None]
    whole = np.empty((count, size, size))
    for rows, own, left in _fields(reference, rule):
        for columns, other, right in _fields(reference, rule):
            block = np.ascontiguousarray(weighted[:, :, own, other]) @ right
            block = left.reshape(-1, len(rows)).T @ block.reshape(count, -1, len(columns))
            whole[:, rows[:, None], columns] = block
    return np.moveaxis(whole, 0, -1)


@lru_cache(maxsize=16)
def _fields(reference: Element, rule: Rule) -> list[tuple[Integers, slice, Floats]]:
    """For the flux and the potential: its k functions, its channels, and those (q, d + 1, k)."""
    stacked = _stacked(reference, rule)
    half = stacked.shape[1] // 2
    found = []
    for channels in (slice(0, half), slice(half, None)):
        rows = np.arange(reference.size)[_rows(reference, channels.start)]
        found.append((rows, channels, np.ascontiguousarray(stacked[:, channels][..., rows])))
    return found
