"""Closed-form lengths and flux norms in a constant metric on each cell."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Selection, cofactors, dot, pick
from golsfem.mesh.simplicial import Mesh


def squared_edge_lengths(mesh: Mesh, cells: Selection, metric: Floats) -> Floats:
    """e . G e for each edge of each cell, (edges, m), with the metric G (d, d, m)."""
    spans = pick(mesh.spans, cells)
    edges = [*spans, *(first - second for first, second in combinations(spans, 2))]
    return np.array([dot(edge, dot(edge, metric)) for edge in edges])


def aspect_ratios(mesh: Mesh, metric: Floats | None = None) -> Floats:
    """About the length of each cell over its width, (M,), in the `metric` (d, d, M) if there is one.

    That is |J| |J^-1| / d in Frobenius's norm, for the matrix J of its spans.
    """
    adjugates, determinants = cofactors(mesh.spans)
    if metric is None:
        squares = (mesh.spans**2).sum(axis=(0, 1)) * (adjugates**2).sum(axis=(0, 1))
    else:
        inverse, determinant = cofactors(metric / np.trace(metric))
        squares = sum(dot(span, dot(span, metric)) for span in mesh.spans) / np.trace(metric)
        squares *= sum(dot(row, dot(row, inverse)) for row in adjugates) / determinant
    return np.sqrt(np.abs(squares)) / np.abs(determinants) / mesh.dimension


def flux_products(
    mesh: Mesh, cells: Selection, metric: Floats, edges: Floats, fluxes: Sequence[Floats]
) -> Callable[[int, int], Floats]:
    """(i, j) -> the integrals (m,) of tau_i . G tau_j, for outward `fluxes` (d + 1, m) each.

    With centre c, tau = tau(c) + (x - c) div(tau) / d, and the mean of (x - c) . G (x - c) is the
    sum of the squared `edges` over (d + 1)^2 (d + 2).
    """
    d = mesh.dimension
    spans = pick(mesh.spans, cells)
    totals = [flux.sum(axis=0) for flux in fluxes]
    centres = [
        dot(total / (d + 1) - flux[1:], spans) for flux, total in zip(fluxes, totals, strict=True)
    ]
    images = [dot(centre, metric) for centre in centres]
    moment = edges.sum(axis=0) / ((d + 1) ** 2 * (d + 2))
    scale = d**2 * mesh.volumes[cells]
    return lambda i, j: (dot(centres[i], images[j]) + moment * totals[i] * totals[j]) / scale
