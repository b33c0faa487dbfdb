"""Local loads and matrices: linear and bilinear forms on the basis functions of a block.

A function is seen through 2 d + 2 *channels*: the flux's d components along the edges from vertex
0, its divergence, the potential, and the potential's d derivatives along those edges.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from golsfem.arrays import Floats, Selection, dot
from golsfem.elements.blocks import Block, FacetBlock, Fields
from golsfem.elements.quadrature import Rule
from golsfem.elements.reference import Basis, Element, element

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


def field_matrices(block: Block, basis: Basis, form: Floats) -> Floats:
    """The means (m, n, n) of a `form` (d + 1, d + 1, q, m) on the `basis` of one field."""
    whole = _by_table(basis, block.rule, form, cells_first=True)
    return _by_points(basis, basis, block.rule, form) if whole is None else whole.transpose(2, 0, 1)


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


@lru_cache(maxsize=32)
def _stacked(basis: Basis, rule: Rule) -> Floats:
    """The channels (q, channels, n) of the functions of a `basis`."""
    reference = basis.element
    tables = reference.tables(rule)
    stacked = np.zeros((len(rule.weights), len(tables), reference.size))
    for channel, table in enumerate(tables):
        stacked[:, channel, _rows(reference, channel)] = table
    return np.ascontiguousarray(stacked[:, basis.channels][..., basis.rows])


@lru_cache(maxsize=16)
def _products(basis: Basis, rule: Rule, is_constant: bool) -> Floats:
    """The weighted products (channels^2 q, n^2) of all channels of all pairs of functions.

    If the form `is_constant`, they are summed over the q points.
    """
    stacked = _stacked(basis, rule)
    points = "" if is_constant else "q"
    left = stacked * rule.weights[:, None, None]
    products = np.einsum(f"qai,qbj->ab{points}ij", left, stacked, optimize=True)
    return products.reshape(-1, len(basis.rows) ** 2)


def _by_table(basis: Basis, rule: Rule, form: Floats, cells_first: bool) -> Floats | None:
    """The local matrices (n, n, m) from a table of products, unless that would be large."""
    is_constant = form.shape[2] == 1
    count = form.shape[3]
    size = len(basis.rows)
    if not is_constant and form[..., 0].size * size**2 > _SMALL_TABLE:
        return None
    products = _products(basis, rule, is_constant)
    flat = form.reshape(-1, count)
    used = np.flatnonzero(flat.any(axis=1))
    is_mostly_zero = 2 * len(used) < len(flat)
    if is_mostly_zero:
        products = products[used]
        flat = flat[used]
    whole = (flat.T @ products).T if cells_first else products.T @ flat
    return whole.reshape(size, size, count)


def _by_points(left: Basis, right: Basis, rule: Rule, form: Floats) -> Floats:
    """The local matrices (m, j, k) of a `form` between the channels of two bases."""
    weighted = np.ascontiguousarray(form.transpose(3, 2, 0, 1) * rule.weights[:, None, None])
    images = (weighted @ _stacked(right, rule)).reshape(len(weighted), -1, len(right.rows))
    return _stacked(left, rule).reshape(-1, len(left.rows)).T @ images


def _matrices(reference: Element, rule: Rule, form: Floats) -> Floats:
    """The local matrices (n, n, m) of a `form` (channels, channels, q or 1, m).

    Entry i, j is the mean of the sum over a and b of phi_i[a] form[a, b] phi_j[b].
    """
    # Inner unknowns are eliminated cell by cell, which wants each matrix in one piece.
    whole = _by_table(reference.basis, rule, form, cells_first=reference.inner > 0)
    if whole is not None:
        return whole
    whole = np.empty((form.shape[3], reference.size, reference.size))
    fields = (reference.flux_basis, reference.potential_basis)
    for left, right in product(fields, fields):
        between = form[left.channels, right.channels]
        whole[:, left.rows[:, None], right.rows] = _by_points(left, right, rule, between)
    return np.moveaxis(whole, 0, -1)
