"""Split single edges, across the lines and the layers in which the error lies.

Along a singular edge of a solid, bisection needs twice the cells to halve the error's reach. A cut
across that edge alone leaves stretched cells, and costs only a few.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, dot, sum_by
from golsfem.elements.blocks import Block
from golsfem.mesh.refinement.splits import EdgeSplits
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData

# A cell's error is one-sided if one corner outweighs another by this share for each degree.
_ONE_SIDED_BY_DEGREE = 0.4
# A cell's error counts for an edge with this power of the edge's change, and by the second number
# more for each factor e between the weights of its ends.
_CHANGE_POWER = 3
_BONUS_FOR_SIDES = 5
# An edge is split in the ratio of the weights of its ends, but no nearer to an end than this share.
_NEAREST = 0.2
_TINY = 1e-300  # keeps a residual that vanishes from being divided by


class ErrorShapes(NamedTuple):
    """Where in each cell the constitutive residuals R lie, and which way they point.

    `weights` (d + 1, M) are the barycentric coordinates of the centre of |A^-1/2 R|^2. For each
    edge e, `changes` (E, M) is the mean of (e . A^-1 R)^2, which is about the squared change of the
    error along e, over that of the cell's worst edge. They go with the `corners` (d + 1, M), and
    with the `edges` (E, M) between those in lexicographic order.
    """

    corners: Integers
    edges: Integers
    weights: Floats
    changes: Floats

    @classmethod
    def of(cls, pair: Sequence[Approximation], quadrature: Quadrature) -> "ErrorShapes":
        """Those of the primal and the adjoint residual, which count alike."""
        frames = quadrature.space.frames
        first, second = _edge_ends(len(frames.corners))
        weights: Floats = np.zeros((len(pair), *frames.corners.shape))
        changes = np.zeros((len(pair), *frames.edges.shape))

        def visit(region: int, block: Block, cache: Cache) -> None:
            offsets = np.concatenate([np.zeros_like(block.spans[:1]), block.spans])
            edges = offsets[second] - offsets[first]
            moments = block.rule.points.T * block.rule.weights
            for side, approximation in enumerate(pair):
                data = CellData(approximation.system.regions[region], block, cache)
                residual = data.residuals(approximation.fields(block))[0]
                slope = data.resist(residual)
                density = dot(data.weigh(slope), residual)
                along = block.mean(np.einsum("edm,dqm->eqm", edges, slope) ** 2)
                weights[side][:, block.cells] = moments @ density * block.measures
                changes[side][:, block.cells] = _shares(along, along.max(axis=0))

        quadrature.sweep(visit)
        weights = _shares(np.abs(weights), np.abs(weights).sum(axis=(1, 2), keepdims=True))
        both_changes = (changes * weights.sum(axis=1, keepdims=True)).sum(axis=0)
        both_weights = weights.sum(axis=0) + _TINY
        return cls(
            frames.corners,
            frames.edges,
            both_weights / both_weights.sum(axis=0),
            _shares(both_changes, both_changes.max(axis=0)),
        )

    def one_sided_share(self, indicators: Floats, degree: int) -> float:
        """The share of the `indicators` (M,) in cells whose error keeps away from some corner."""
        ratio = 1 + _ONE_SIDED_BY_DEGREE * degree
        is_one_sided = self.weights.max(axis=0) > ratio * self.weights.min(axis=0)
        return float(_shares(indicators @ is_one_sided, indicators.sum()))


def splits_across(mesh: Mesh, shapes: ErrorShapes, indicators: Floats, growth: float) -> EdgeSplits:
    """Those that add about the share `growth` to the cells, at a degree above the lowest.

    Splitting an edge doubles the cells around it. Those edges are taken that have the most error
    for each such cell, and each is split near the end at which that error lies. The first split of
    a cell reaches across all of it, so the long edges with much error go first.
    """
    first, second = _edge_ends(len(shapes.corners))
    count = int(shapes.edges.max()) + 1
    ends = np.zeros((2, count), dtype=np.intp)
    ends[:, shapes.edges] = shapes.corners[first], shapes.corners[second]
    at_first = shapes.weights[first]
    at_second = shapes.weights[second]

    def around(values: Floats) -> Floats:
        return sum_by(shapes.edges, np.broadcast_to(values, shapes.edges.shape), count)

    bonus = 1 + _BONUS_FOR_SIDES * np.abs(np.log(at_first / at_second))
    costs = around(np.ones(1))
    scores = around(indicators / indicators.max() * shapes.changes**_CHANGE_POWER * bonus) / costs
    order = np.argsort(-scores, kind="stable")
    chosen = order[: np.searchsorted(np.cumsum(costs[order]), growth * len(indicators)) + 1]

    pulls = np.array([around(indicators * each)[chosen] for each in (at_first, at_second)]) + _TINY
    shares = np.clip(pulls[1] / pulls.sum(axis=0), _NEAREST, 1 - _NEAREST)
    vectors = np.subtract(*mesh.points[ends[:, chosen]]) / mesh.extent
    return EdgeSplits(ends[:, chosen], shares, scores[chosen] * np.vecdot(vectors, vectors))


def _edge_ends(corners: int) -> Integers:
    """The two corners (2, E) of each edge of a cell."""
    return np.array(list(combinations(range(corners), 2))).T


def _shares(parts: Floats, wholes: Floats) -> Floats:
    return parts / np.maximum(wholes, _TINY)
