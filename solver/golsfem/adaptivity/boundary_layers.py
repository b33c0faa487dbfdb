"""Resolve boundary layers in one step, with a few layers of thin cells along their walls.

A layer decays exponentially, so cuts at a few multiples of its width are enough, however thin it
is. Where walls meet or end, it also changes along them. So the mesh is first cut around those
corners, and in 3D then around the sharp edges.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import factorial
from typing import NamedTuple

import numpy as np

from golsfem.adaptivity.walls import Walls
from golsfem.arrays import Flags, Floats, Integers, dot, find_columns, number_columns, sum_by
from golsfem.mesh.refinement.layers import Layers, leaving_edges
from golsfem.mesh.refinement.splits import Cuts, EdgeSplits, InTurn, glued
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# A layer is thin if its wall's cell is higher than so many widths.
_THIN = 25
# A group of walls gets layers if its thin ones' cells hold the first share of the error. For weak
# layers it is the second, in cells that touch no strong one.
_ERROR_SHARE = 1e-3
_WEAK_SHARE = 0.3
# No layer is thinner than this share of the coordinates, whose rounding would blur it.
_THINNEST = 1e-11
_BEST_ACCURACY = 1e-14
# The outermost cut lies at this many widths, plus the second number for each factor e by which the
# layer's square must have decayed.
_LEAST_REACH = 1
_REACH_PER_DECAY = 0.6
# The cells aim at this share of the accuracy. None is thicker than so many times its distance from
# the wall, or thinner than so many widths.
_ACCURACY_SHARE = 0.3
_FASTEST_GROWTH = 2
_THINNEST_CELL = 0.25
# The ratio between the distances of two cuts around a corner.
_CORNER_RATIO = 0.2
# The cuts around a corner lie this much further out than those at its walls.
_CORNER_MARGIN = 1.8
# No cut goes beyond this share of an edge.
_FARTHEST_SHARE = 0.65
# Two facets, or two sharp edges, continue one another if they bend by less than this angle.
_SMOOTH_COSINE = np.cos(np.radians(40))


class _Targets(NamedTuple):
    """n `simplices` (k, n) around which to cut, at falling `distances` (L, n) that may repeat.

    If they have `normals` (d, n), only on that side.
    """

    simplices: Integers
    distances: Floats
    normals: Floats | None = None


_Plan = Callable[[Mesh, _Targets], Cuts | None]


class BoundaryLayers:
    """The thin layers that cause the error which the `indicators` (M,) show. False if none do.

    They lie along some `groups` of walls. `accuracy` is how well their energy must be resolved, for
    an output that is wanted to `rtol`. Under convection that is better by the Péclet number, which
    the bound loses.
    """

    def __init__(
        self, mesh: Mesh, systems: Sequence[FirstOrderSystem], indicators: Floats, rtol: float
    ) -> None:
        self._mesh = mesh
        self._systems = systems
        self._thinnest = _THINNEST * np.abs(mesh.points).max()
        self.groups: Integers = np.zeros(0, dtype=np.intp)
        self.accuracy = rtol
        if not any(data.has_lower_order_terms for data in systems[0].regions):
            return
        walls = Walls.of(mesh, systems)
        thin = walls.among(walls.heights > _THIN * np.maximum(walls.widths, self._thinnest))
        has_transport = any(data.convection for data in systems[0].regions)
        self.groups = _groups_in_need(
            mesh, thin, indicators / (indicators.sum() or 1), has_transport
        )
        self._least_share = max(thin.widths.min(initial=np.inf), self._thinnest) / mesh.extent
        if has_transport and self:
            self.accuracy = max(rtol * self._least_share, _BEST_ACCURACY)

    def __bool__(self) -> bool:
        return bool(len(self.groups))

    def cuts(self, degree: int, walls_only: bool = False) -> Cuts | None:
        """The cuts with which elements of this `degree` resolve the layers.

        With `walls_only`, the corners and sharp edges are left to later steps.
        """
        decays = -np.log(self._least_share * self.accuracy)
        multiples = _multiples(degree, self.accuracy, _LEAST_REACH + _REACH_PER_DECAY * decays)
        mesh = self._mesh
        steps: list[Cuts] = []
        sizes = range(mesh.dimension if walls_only else 1, mesh.dimension + 1)
        # A cell that fills a corner alone would stay whole, so the walls' chords go first.
        plans: list[tuple[_Plan, int]] = [(_halved_chords, mesh.dimension)]
        plans += [(plan, size) for size in sizes for plan in (_halved_chords, _layers)]
        for plan, size in plans:
            if (step := plan(mesh, self._targets(mesh, size, multiples))) is not None:
                steps.append(step)
                mesh = step.of(mesh)
        return InTurn(steps) if steps else None

    def _targets(self, mesh: Mesh, size: int, multiples: Floats) -> _Targets:
        """The walls on a `mesh`, or their sharp edges or corners: whichever have `size` nodes."""
        walls = Walls.of(mesh, self._systems)
        walls = walls.among(np.isin(walls.groups, self.groups))
        widths = np.maximum(walls.widths, self._thinnest)
        targets = _Targets(walls.nodes, multiples[::-1, None] * widths, walls.normals)
        while len(targets.simplices) > size:
            targets = _sharp_sides(mesh, targets)
        return targets


def _multiples(degree: int, accuracy: float, reach: float) -> Floats:
    """The rising distances (L,) of the cuts from a wall, in widths, out to the `reach`.

    On thin cells the flux has a divergence of degree k - 1 = `degree` - 2 only. So a cell from x to
    x + h misses exp(-x) (h / 4)^k / k! of the layer, and each cell is to miss equally much.
    """
    order = max(degree - 1, 1)
    allowed = factorial(order) * np.sqrt(_ACCURACY_SHARE * accuracy)
    cuts = [0.0]
    while cuts[-1] < reach:
        thickness = max(4 * (allowed * np.exp(cuts[-1])) ** (1 / order), _THINNEST_CELL)
        cuts.append(cuts[-1] + min(thickness, _FASTEST_GROWTH * cuts[-1] or np.inf))
    return np.minimum(cuts[1:], reach)


def _groups_in_need(mesh: Mesh, thin: Walls, errors: Floats, has_transport: bool) -> Integers:
    """The groups of `thin` walls whose cells have enough of the `errors` (M,)."""
    strong = thin.among(~thin.is_weak)
    # Under convection, an unresolved layer spoils the solution far from its own cells.
    needed = _groups_with(strong, errors, 0 if has_transport else _ERROR_SHARE)
    unexplained = errors * ~np.isin(mesh.corners, strong.nodes).any(axis=0)
    return np.union1d(needed, _groups_with(thin.among(thin.is_weak), unexplained, _WEAK_SHARE))


def _groups_with(walls: Walls, errors: Floats, least: float) -> Integers:
    """The groups of `walls` whose cells hold at `least` so much of the `errors` (M,)."""
    groups, numbers = np.unique(walls.groups, return_inverse=True)
    return groups[sum_by(numbers, errors[walls.cells]) >= least]


def _sharp_sides(mesh: Mesh, targets: _Targets) -> _Targets:
    """The sides at which the `targets` end, branch or bend, with the distances of those there."""
    numbers, first = number_columns(np.sort(targets.simplices, axis=0))
    simplices = np.sort(targets.simplices[:, first], axis=0)
    size = len(simplices)
    sides = np.hstack([np.delete(simplices, corner, axis=0) for corner in range(size)])
    labels, first_sides = number_columns(sides)
    # Unit vectors that lead away from each side, in its simplex.
    away = _off_hull(mesh, sides, mesh.points[simplices.ravel()] - mesh.points[sides[0]], False)
    away /= np.linalg.norm(away, axis=1, keepdims=True)
    sums = np.array([sum_by(labels, component) for component in away.T])
    is_smooth = (np.bincount(labels) == 2) & (dot(sums, sums) < 2 - 2 * _SMOOTH_COSINE)

    holders = labels.reshape(size, -1)[:, numbers]
    if targets.normals is None:
        inner = targets.distances[-1]
    else:  # along a wall, its own cuts serve the inner part of the other wall's layer
        inner = _CORNER_MARGIN * targets.distances[0]
    farthest = np.zeros(len(first_sides))
    nearest = np.full(len(first_sides), np.inf)
    for own in holders:
        np.maximum.at(farthest, own, _CORNER_MARGIN * targets.distances[0])
        np.minimum.at(nearest, own, inner)
    farthest = farthest[~is_smooth]
    nearest = nearest[~is_smooth]
    counts = np.round(np.log(nearest / farthest) / np.log(_CORNER_RATIO))
    powers = np.minimum(np.arange(counts.max(initial=0) + 1)[:, None], counts)
    distances = farthest * (nearest / farthest) ** (powers / np.maximum(counts, 1))
    return _Targets(sides[:, first_sides[~is_smooth]], distances)


def _off_hull(mesh: Mesh, simplices: Integers, vectors: Floats, is_cone: bool) -> Floats:
    """What the spans of n `simplices` (k, n) miss of the `vectors` (n, d) from their first nodes.

    In a cone, the spans may only take positive factors.
    """
    spans = (mesh.points[simplices[1:]] - mesh.points[simplices[0]]).swapaxes(0, 1)
    if not spans.size:
        return vectors
    factors = vectors[:, None] @ np.linalg.pinv(spans)
    return vectors - ((np.maximum(factors, 0) if is_cone else factors) @ spans)[:, 0]


def _chosen_nodes(mesh: Mesh, targets: _Targets) -> Flags:
    """The nodes (N,) of the `targets`, with their copies along a glued cut."""
    nodes = glued(mesh, np.arange(mesh.node_count))
    return np.isin(nodes, nodes[targets.simplices])


def _halved_chords(mesh: Mesh, targets: _Targets) -> EdgeSplits | None:
    """Halve the long edges that join two of the `targets`' nodes, and lie in none of them."""
    if not targets.simplices.size:
        return None
    ends = mesh.edges.nodes
    ends = ends[:, _chosen_nodes(mesh, targets)[ends].all(axis=0)]
    own = [np.sort(pair, axis=0) for pair in combinations(glued(mesh, targets.simplices), 2)]
    if own:
        ends = ends[:, find_columns(glued(mesh, ends), np.hstack(own)) < 0]
    reaches = np.zeros(mesh.node_count)
    for nodes in targets.simplices:
        np.maximum.at(reaches, nodes, targets.distances[0])
    lengths = np.linalg.norm(np.subtract(*mesh.points[ends]), axis=1)
    ends = ends[:, lengths > 2 * _CORNER_MARGIN * reaches[ends].min(axis=0)]
    return EdgeSplits(ends, np.full(ends.shape[1], 0.5)) if ends.size else None


def _layers(mesh: Mesh, targets: _Targets) -> Layers | None:
    """Cuts at the `targets`' distances, on each edge for the target that it keeps closest to."""
    if not targets.simplices.size:
        return None
    chosen = _chosen_nodes(mesh, targets)
    ends = leaving_edges(mesh, chosen)
    size, count = targets.simplices.shape
    # Each target once for each of its nodes, which then comes first.
    rolled = np.hstack([np.roll(targets.simplices, -corner, axis=0) for corner in range(size)])
    edges, slots = _matches(glued(mesh, ends[0]), glued(mesh, rolled[0]))
    owners = slots % count
    vectors = mesh.points[ends[1, edges]] - mesh.points[ends[0, edges]]
    distances = np.linalg.norm(_off_hull(mesh, rolled[:, slots], vectors, True), axis=1)
    is_facing = distances > 0
    if targets.normals is not None:
        is_facing &= dot(vectors.T, targets.normals[:, owners]) > 0
    wanted = targets.distances[:, owners[is_facing]] / distances[is_facing]
    order = np.argsort(wanted[0])
    originals, _ = number_columns(glued(mesh, ends))
    shares = np.ones((len(wanted), ends.shape[1]))
    shares[:, originals[edges[is_facing][order]]] = wanted[:, order]  # the last of an edge's stays
    shares = shares[:, originals]

    # An edge that is too short for the outer cuts waits at its first one. It needs one in any case
    # if another edge to its far end is cut.
    is_cut = shares < _FARTHEST_SHARE
    if not is_cut.any():
        return None
    far_ends = glued(mesh, ends[1])
    is_active = np.isin(far_ends, far_ends[is_cut[-1]])
    first_cuts = np.where(is_cut[-1], (shares * is_cut).max(axis=0), np.where(is_active, 0.5, 1))
    return Layers(chosen, np.where(is_cut, shares, first_cuts))


def _matches(left: Integers, right: Integers) -> tuple[Integers, Integers]:
    """The positions in `left` and in `right` of all pairs of equal entries."""
    order = np.argsort(right)
    starts = np.searchsorted(right[order], left)
    counts = np.searchsorted(right[order], left, side="right") - starts
    positions = np.repeat(np.arange(len(left)), counts)
    within = np.arange(len(positions)) - (np.cumsum(counts) - counts)[positions]
    return positions, order[starts[positions] + within]
