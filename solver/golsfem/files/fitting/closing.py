"""Close the gaps: choose the degree, and split the facets that no degree fits."""

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.files.fitting.bulges import Fit, fit_charts
from golsfem.files.fitting.mending import JUDGED_DEGREE, Trial, mend
from golsfem.files.fitting.scaffold import Scaffold
from golsfem.files.fitting.splitting import edges_of, lengths, split_edges, with_longest
from golsfem.mesh.folds import distortions

_DEGREES = {2: range(2, 11), 3: range(2, 9, 2)}  # on faces, an odd degree gains little
_DEAR = {2: 10, 3: 6}  # higher degrees are only for where many facets would else be split
_GAP = {2: 1e-13, 3: 1e-8}  # of the extent
_SLIVER = {2: 1e-12, 3: 1e-8}  # gap times facet size, of the domain's size
_BUDGET = {2: 4000, 3: 3000}  # added cells
_ROUNDS = {2: 20, 3: 6}


def close_gaps(scaffold: Scaffold) -> Fit:
    """The fit of the least degree that reaches the aim, on a finer scaffold if need be."""
    d, start = scaffold.drawing.dimension, len(scaffold.cells)
    best = fit = _least_degree(scaffold)
    limit = 2 * max(distortions(fit.charts).max(initial=1), 3)
    trial, frozen = None, np.zeros(0, dtype=np.intp)
    for count in range(_ROUNDS[d]):
        # Two rounds bring a smooth curve to the aim, which a spline's knot never reaches.
        edges = _wide_edges(fit, _SLIVER[d] if d == 3 or count > 1 else 0)
        edges = edges[~np.isin(edges, frozen).all(axis=1)]
        finer = split_edges(fit.scaffold, edges)
        if finer is fit.scaffold or len(finer.cells) > start + _BUDGET[d]:
            break
        mended = mend(Trial.of(finer, trial))
        attempt = fit_charts(mended.fit.scaffold, fit.charts.degree, fit)
        if (spoilt := distortions(attempt.charts) > limit).any():
            # One kink must not keep all other facets from being split.
            cells = attempt.scaffold.cells
            around = cells[np.isin(cells, cells[attempt.cells[spoilt]]).any(axis=1)]
            frozen = np.union1d(frozen, around[around < len(fit.scaffold.points)])
            continue
        trial, fit = mended, attempt
        if _slivers(fit).sum() < 0.8 * _slivers(best).sum():
            best = fit
    return best


def _wide_edges(fit: Fit, sliver: float) -> Integers:
    """The longest edges (n, 2) of the facets that miss both the aim and `sliver`, with closure."""
    scaffold, facets = fit.scaffold, fit.bulges[-1]
    edges = edges_of(facets.nodes[(facets.gaps > _aim(scaffold)) & (_slivers(fit) > sliver)])
    longest = lengths(scaffold, edges).argmax(axis=1)
    return with_longest(scaffold, edges[np.arange(len(edges)), longest])


def _aim(scaffold: Scaffold) -> float:
    return max(_GAP[scaffold.drawing.dimension] * scaffold.extent, scaffold.rounding)


def _least_degree(scaffold: Scaffold) -> Fit:
    d = scaffold.drawing.dimension
    fit = None
    for degree in _DEGREES[d]:
        lower, fit = fit, fit_charts(scaffold, degree)
        if lower and degree > JUDGED_DEGREE[d] and np.isinf(distortions(fit.charts)).any():
            return lower
        # In 3D, splitting a few faces is cheaper than a higher degree for all.
        if (fit.charts.gaps > _aim(scaffold)).mean() <= 0.01 * (d == 3):
            break
        if degree >= _DEAR[d] and (_slivers(fit) > _SLIVER[d]).mean() < 0.1:
            break
    assert fit
    return fit


def _slivers(fit: Fit) -> Floats:
    """Each curved facet's gap times its size, as a share (n,) of the domain's size."""
    scaffold, facets = fit.scaffold, fit.bulges[-1]
    spans = np.diff(scaffold.points[facets.nodes], axis=1)
    sizes = np.sqrt(np.abs(np.linalg.det(spans @ spans.mT)))
    return facets.gaps * sizes * scaffold.drawing.dimension / np.abs(scaffold.volumes).sum()
