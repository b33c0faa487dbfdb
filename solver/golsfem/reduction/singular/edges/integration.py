"""Integrate a formula that depends on the direction around some straight edges.

A simplex collapses onto its first corner and first edge: x = a + t (b - a + s (c - b + ...)).
If the singular corners come first, such a formula is smooth in t and s, and Gauss's rule converges.

On a facet along such an edge, a flux grows like 1 / r with the distance r. Its integral over
r > eps has a term with log(eps), which cancels that of the facet across the edge. So only the
finite part is taken. With phi = s times the integrand, that is the integral over t of

    (the integral of (phi(s) - phi(0)) / s over s) + phi(0) log(r / s), at s = 0.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from golsfem.arrays import EPSILON, Flags, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.tree import ZERO, Expression, evaluate
from golsfem.mesh.pieces import diameters, halve
from golsfem.reduction.singular.edges.fins import Fin

# By the number of a simplex's corners, the points in each direction of two rules.
_ORDERS = {3: (11, 15), 4: (7, 10)}
# The error is taken to be at most this many times their difference.
_QUADRATURE_SAFETY = 3
# The share of the whole that one piece may miss. Pieces in space cost the most.
_NEGLIGIBLE = {3: 1e-11, 4: 1e-9}
# No piece is halved more often, or once so many are waiting. All its size is then charged, unless
# the rules agree to this share of it.
_MAX_HALVINGS = 14
_MOST_PIECES = 3000
_RESOLVED = 1e-4
# A piece at the end of an edge is wide if its far side has this share of its length.
_WIDEST_AT_END = 0.3
# So many pieces are evaluated at once, which bounds the memory.
_BATCH = 40
# An integral is off by so many times its cell's blur and gap, and the rounding of its positions.
_BLUR_SAFETY = 4
_POSITION_NOISE = 64 * EPSILON


class _Collapsed(NamedTuple):
    """A rule with barycentric `points` (q, k) and `weights` (q,).

    On a facet, a finite part adds `at_edge` (q,) times log(r / `scales`) to those, and `further`.
    """

    points: Floats
    weights: Floats
    at_edge: Floats
    scales: Floats
    further: Floats


@cache
def _collapsed(corners: int, order: int) -> _Collapsed:
    roots, weights = legendre.leggauss(order)
    nodes = (roots + 1) / 2
    weights = weights / 2
    grids = np.reshape(np.meshgrid(*[nodes] * (corners - 1), indexing="ij"), (corners - 1, -1))
    products = np.vstack([np.ones_like(grids[:1]), np.cumprod(grids, axis=0), 0 * grids[:1]])
    all_weights = np.prod(np.meshgrid(*[weights] * (corners - 1)), axis=0).ravel()
    all_weights *= products[1 : corners - 1].prod(axis=0)
    total = all_weights.sum()

    # The interpolant at the nodes gives the value at 0, and the integral against the logarithm.
    degrees = np.arange(order)
    coefficients = legendre.legvander(roots, order - 1) * weights[:, None] * (2 * degrees + 1)
    at_zero = coefficients @ (-1.0) ** degrees * nodes
    by_logarithm = coefficients @ (-((-1.0) ** degrees) / np.maximum(degrees * (degrees + 1), 1))
    further = (by_logarithm - weights * (weights / nodes).sum()) * nodes
    return _Collapsed(
        points=-np.diff(products, axis=0).T,
        weights=all_weights / total,
        at_edge=np.outer(weights * nodes, at_zero).ravel() / total,
        scales=products[2],
        further=np.outer(further, at_zero).ravel() / total,
    )


def integral_along_edges(
    true: TrueShape,
    fins: Sequence[Fin],
    ends: Floats,
    formula: Expression,
    corners: Floats,
    measures: Floats,
    cells: Integers,
) -> tuple[float, float]:
    """The integral over n simplices in the `cells`, with sites `corners` and `measures` (n,).

    It is singular on the bases of the `fins`, and most at their `ends` (m, 3). A piece is halved
    until two rules agree on it. Also returns a radius for the error.
    """
    if formula is ZERO:
        return 0.0, 0.0
    mesh = true.mesh
    count = corners.shape[1]
    rounding = _POSITION_NOISE * np.abs(mesh.points).max() * mesh.steepness(cells)
    noises = _BLUR_SAFETY * (mesh.blur[cells] + true.strains(cells)) + rounding
    value = size = radius = 0.0
    # A rule suits one edge alone. Each round removes a chord from each piece that has any.
    while (chords := _chords(true, fins, corners)).any():
        has_chord = chords.any(axis=(0, 1))
        halves = halve(corners[..., has_chord], chords[..., has_chord])
        corners = np.concatenate([corners[..., ~has_chord], halves], axis=-1)
        measures = np.append(measures[~has_chord], np.tile(measures[has_chord] / 2, 2))
        noises = np.append(noises[~has_chord], np.tile(noises[has_chord], 2))
    for halvings in range(_MAX_HALVINGS + 1):
        corners = _singular_first(true, fins, ends, corners)
        rules = [_collapsed(count, order) for order in _ORDERS[count]]
        rough, found = (_integrals(true, fins, formula, corners, measures, rule) for rule in rules)
        errors = _QUADRATURE_SAFETY * np.abs(found[0] - rough[0])
        is_done = errors <= _NEGLIGIBLE[count] * (size + found[1].sum()) + noises * found[1]
        if halvings == _MAX_HALVINGS or np.count_nonzero(~is_done) > _MOST_PIECES:
            is_resolved = is_done | (errors <= _RESOLVED * found[1])
            errors = np.where(is_resolved, errors, errors + found[1])
            is_done[:] = True
        value += found[0, is_done].sum()
        size += found[1, is_done].sum()
        radius += (errors + noises * found[1])[is_done].sum()
        if is_done.all():
            break
        corners = corners[..., ~is_done]
        corners = halve(corners, _to_halve(ends, corners))
        measures = np.tile(measures[~is_done] / 2, 2)
        noises = np.tile(noises[~is_done], 2)
    return float(value), float(radius)


def _base_distances(fins: Sequence[Fin], points: Floats) -> Floats:
    """The distances (fins, ...) of true `points` (3, ...) from the bases, over their tolerances."""
    return np.array([fin.side_distances(fin.local(points))[0] / fin.tolerance for fin in fins])


def _chords(true: TrueShape, fins: Sequence[Fin], corners: Floats) -> Flags:
    """Flag the pairs of corners (k, k, n) that both lie on a base, but not on the same one."""
    is_on = _base_distances(fins, true.positions(corners)) <= 1
    is_on_any = is_on.sum(axis=0) > 0
    return is_on_any[:, None] & is_on_any & ~(is_on[:, :, None] & is_on[:, None]).any(axis=0)


def _singular_first(true: TrueShape, fins: Sequence[Fin], ends: Floats, corners: Floats) -> Floats:
    """The simplices with their `corners` at the `ends` first, and then those on a base."""
    is_on_base = _base_distances(fins, true.positions(corners)).min(axis=0) <= 1
    order = np.argsort(-1 * is_on_base - _is_end(ends, corners), axis=0, kind="stable")
    return np.take_along_axis(corners, order[None], axis=1)


def _is_end(ends: Floats, corners: Floats) -> Flags:
    """Flag the `corners` (k, n) that are among the `ends` (m, 3)."""
    return (corners[:3].T[:, :, None] == ends).all(axis=-1).any(axis=-1).T


def _to_halve(ends: Floats, corners: Floats) -> Flags:
    """Flag the pairs of corners (k, k, n) whose edge may be halved, with any end coming first.

    Halving towards an end would keep the angle there. So a piece that is wide loses that first.
    """
    spans = corners[:3, 1:] - corners[:3, :1]
    is_wide = diameters(spans) > _WIDEST_AT_END * np.linalg.norm(spans, axis=0).max(axis=0)
    is_open = ~(_is_end(ends, corners) & is_wide)
    return is_open[:, None] & is_open


def _integrals(
    true: TrueShape,
    fins: Sequence[Fin],
    formula: Expression,
    corners: Floats,
    measures: Floats,
    rule: _Collapsed,
) -> Floats:
    """The integral of the `formula` on each simplex, and that of its absolute value: (2, n)."""
    batches = np.array_split(corners, len(measures) // _BATCH + 1, axis=-1)
    means = np.hstack([_means(true, fins, formula, batch, rule) for batch in batches])
    return means * [measures, np.abs(measures)]


def _means(
    true: TrueShape, fins: Sequence[Fin], formula: Expression, corners: Floats, rule: _Collapsed
) -> Floats:
    """The mean of the `formula` on each simplex, and that of its absolute value: (2, n)."""
    sites = corners[:, :1] + rule.points @ (corners - corners[:, :1])
    values = np.broadcast_to(evaluate([formula], sites)[0], sites.shape[1:])
    means = np.array([rule.weights @ values, rule.weights @ np.abs(values)])
    if corners.shape[1] == 3:
        on_bases = _base_distances(fins, true.positions(corners[:, :2])).max(axis=1) <= 1
        for fin, is_along in zip(fins, on_bases, strict=True):
            if is_along.any():
                radii = np.hypot(*fin.local(true.positions(sites[..., is_along]))[1:])
                extra = rule.at_edge[:, None] * np.log(radii / rule.scales[:, None])
                extra += rule.further[:, None]
                means[0, is_along] += (extra * values[:, is_along]).sum(axis=0)
    return means
