"""Closed-form lengths and flux norms in a constant metric on each cell."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Selection, cofactors, dot, pick, span_cofactors
from golsfem.mesh.simplicial import Mesh


def squared_edge_lengths(mesh: Mesh, cells: Selection, metric: Floats) -> Floats:
    """e . G e for each edge of each cell, (edges, m), with the metric G (d, d, m)."""
    spans = pick(mesh.spans, cells)
    edges = [*spans, *(first - second for first, second in combinations(spans, 2))]
    return np.array([dot(edge, dot(edge, metric)) for edge in edges])


def aspect_ratios(spans: Floats, metric: Floats | None = None) -> Floats:
    """About the length over the width (m,) of cells with these `spans` J (d, d, m).

    That is |J| |J^-1| / d in Frobenius's norm, in the `metric` (d, d, m) if there is one.
    """
    adjugates, determinants = span_cofactors(spans)
    if metric is None:
        squares = (spans**2).sum(axis=(0, 1)) * (adjugates**2).sum(axis=(0, 1))
    else:
        metric = metric / np.trace(metric)
        inverse, determinant = cofactors(metric)
        squares = np.sum([dot(span, dot(span, metric)) for span in spans], axis=0)
        squares *= np.sum([dot(row, dot(row, inverse)) for row in adjugates], axis=0) / determinant
    return np.sqrt(np.abs(squares)) / np.abs(determinants) / len(spans)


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
