"""Close the gaps: choose the degree, and split the facets that no degree fits."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.curved.folds import distortions
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh
from golsfem.meshing.curving.displacements import Fit, fit_element_maps
from golsfem.meshing.curving.optimisation import JUDGED_DEGREE, Trial, optimise
from golsfem.meshing.curving.splitting import edges_of, lengths, split_edges, with_longest

# All these are by dimension. On faces, an odd degree gains little.
_DEGREES = {2: range(2, 11), 3: range(2, 9, 2)}
# Higher degrees than this are only for where over that share of the facets would else be split.
_DEAR_DEGREE = {2: 10, 3: 6}
_MANY_FACETS = 0.1
# In 3D, splitting this share of the faces is cheaper than a higher degree for all.
_FEW_FACETS = {2: 0.0, 3: 0.01}
# The closest fit: the gap over the domain's extent, and the gap times a facet's size over the
# domain's size. The first is near rounding in 2D, and is what the degrees can reach in 3D.
_CLOSEST_GAP = {2: 1e-13, 3: 1e-8}
_CLOSEST_SLIVER = {2: 1e-12, 3: 1e-8}
# Splitting may add this many cells in this many rounds, so that a kink cannot stall the fit.
_SPARE_CELLS = {2: 4000, 3: 3000}
_ROUNDS = {2: 20, 3: 6}
# A split may double the worst distortion of a cell, which counts as at least this.
_HARMLESS_DISTORTION = 3
# A finer mesh is kept only if its slivers are down to this share.
_WORTHWHILE = 0.8


class _Aims(NamedTuple):
    """The `gap` of a facet as a length, and its `sliver` as a share of the domain's size."""

    gap: float
    sliver: float


def close_gaps(classified: ClassifiedMesh, accuracy: float) -> Fit:
    """The fit of the least degree that reaches the aim, on a finer classified mesh if need be.

    The aim is the `accuracy` times the domain's extent, or else the closest fit that is affordable.
    """
    dimension = classified.drawing.dimension
    aims = _Aims(
        gap=max(max(accuracy, _CLOSEST_GAP[dimension]) * classified.extent, classified.rounding),
        sliver=max(accuracy, _CLOSEST_SLIVER[dimension]),
    )
    most_cells = len(classified.cells) + _SPARE_CELLS[dimension]
    best = fit = _least_degree(classified, aims)
    most_distortion = 2 * max(distortions(fit.element_maps).max(initial=1), _HARMLESS_DISTORTION)
    trial = None
    frozen = np.zeros(0, dtype=np.intp)
    for count in range(_ROUNDS[dimension]):
        # Two rounds bring a smooth curve to the aim, which a spline's knot never reaches.
        heeds_slivers = dimension == 3 or count > 1
        edges = _wide_edges(fit, aims if heeds_slivers else aims._replace(sliver=0))
        edges = edges[~np.isin(edges, frozen).all(axis=1)]
        finer = split_edges(fit.classified, edges)
        if finer is fit.classified or len(finer.cells) > most_cells:
            break
        optimised = optimise(Trial.of(finer, trial))
        attempt = fit_element_maps(optimised.fit.classified, fit.element_maps.degree, fit)
        if (spoilt := distortions(attempt.element_maps) > most_distortion).any():
            # One kink must not keep all other facets from being split.
            cells = attempt.classified.cells
            around = cells[np.isin(cells, cells[attempt.cells[spoilt]]).any(axis=1)]
            frozen = np.union1d(frozen, around[around < len(fit.classified.points)])
            continue
        trial = optimised
        fit = attempt
        if _slivers(fit).sum() < _WORTHWHILE * _slivers(best).sum():
            best = fit
    return best


def _wide_edges(fit: Fit, aims: _Aims) -> Integers:
    """The longest edges (n, 2) of the facets that miss both `aims`, with their closure."""
    classified = fit.classified
    facets = fit.displacements[-1]
    edges = edges_of(facets.nodes[(facets.gaps > aims.gap) & (_slivers(fit) > aims.sliver)])
    longest = lengths(classified, edges).argmax(axis=1)
    return with_longest(classified, edges[np.arange(len(edges)), longest])


def _least_degree(classified: ClassifiedMesh, aims: _Aims) -> Fit:
    dimension = classified.drawing.dimension
    fit = None
    for degree in _DEGREES[dimension]:
        lower = fit
        fit = fit_element_maps(classified, degree)
        is_unjudged = degree > JUDGED_DEGREE[dimension]
        if lower and is_unjudged and np.isinf(distortions(fit.element_maps)).any():
            return lower
        if (fit.element_maps.gaps > aims.gap).mean() <= _FEW_FACETS[dimension]:
            break
        if (
            degree >= _DEAR_DEGREE[dimension]
            and (_slivers(fit) > aims.sliver).mean() < _MANY_FACETS
        ):
            break
    assert fit
    return fit


def _slivers(fit: Fit) -> Floats:
    """Each curved facet's gap times its size, as a share (n,) of the domain's size."""
    classified = fit.classified
    facets = fit.displacements[-1]
    spans = np.diff(classified.points[facets.nodes], axis=1)
    sizes = np.sqrt(np.abs(np.linalg.det(spans @ spans.mT)))
    return facets.gaps * sizes * classified.drawing.dimension / np.abs(classified.volumes).sum()
