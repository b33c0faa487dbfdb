"""Refine towards singular vertices by many generations at once.

At a high degree the error sits in the few cells at a corner, and one bisection there wins little.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.mesh.search.corners import corner_nodes
from golsfem.mesh.simplicial import Mesh

# A vertex is singular if its patch holds more than this many times the error of the cells around.
_CONCENTRATION = 1.0
# Each candidate costs a pass over the mesh, so only the corners with the most error are tried.
_MOST_CANDIDATES = 200
# Another node is tried if its patch holds the first share of all error, and no corner's patch has
# the second share of that.
_OUTSTANDING_SHARE = 0.3
_RIVAL_SHARE = 0.5
# A rate is only an extrapolation. A guessed one is trusted for the first number of generations. A
# measured one is trusted for a multiple of those it was measured over, up to the last number.
_FIRST_GENERATIONS = 8
_EXTRAPOLATION_FACTOR = 4
_MOST_GENERATIONS = 24
# A step may have won nothing, but the rate is a divisor and must stay positive.
_LEAST_RATE = 0.05
# A vertex whose error falls at this share of a smooth solution's rate needs no grading.
_SMOOTH_SHARE = 0.7


@dataclass
class Peak:
    """A singular vertex, with the `cells` of its patch."""

    node: int
    cells: Integers
    error: float  # the patch's share of the radius
    rate: float  # the bits of that error which a generation wins
    limit: int  # the most generations that the rate is trusted for

    def reachable(self) -> float:
        """The least error that one step can leave."""
        return self.error * 2 ** (-self.rate * self.limit)

    def generations(self, goal: float) -> int:
        """How many generations of bisection bring the error down to `goal`, within the limit."""
        if self.error <= goal:
            return 0
        bits = np.log2(self.error / max(goal, self.reachable()))
        return int(min(np.ceil(bits / self.rate), self.limit))


class _LastGrading(NamedTuple):
    """The `error` of a vertex patch when it was last graded, and the `generations` it was given."""

    error: float
    generations: int


class Grading:
    """Follows the corners of the initial mesh. Any other node is suspected once it stands out."""

    def __init__(self, mesh: Mesh) -> None:
        self._corners: Integers = np.flatnonzero(corner_nodes(mesh))
        self._last: dict[int, _LastGrading] = {}

    def peaks(self, mesh: Mesh, indicators: Floats, degree: int) -> list[Peak]:
        """The singular vertices, by the `indicators` (M,). Their patches are disjoint."""
        at_corners = np.tile(indicators, len(mesh.corners))
        patch_errors = np.bincount(mesh.corners.ravel(), at_corners).astype(float, copy=False)
        is_taken = np.zeros(mesh.cell_count, dtype=bool)
        smooth_rate = 2 * degree / mesh.dimension
        peaks = []
        for node in self._candidates(patch_errors, indicators.sum()):
            patch = np.flatnonzero((mesh.corners == node).any(axis=0))
            if is_taken[patch].any():
                continue
            error = patch_errors[node]
            error_around = indicators @ _touching(mesh, patch) - error
            if error <= _CONCENTRATION * error_around:
                continue
            rate, limit = self._rate_and_limit(node, error, mesh.dimension)
            if rate < _SMOOTH_SHARE * smooth_rate:
                is_taken[patch] = True
                peaks.append(Peak(node, patch, float(error), rate, limit))
        return peaks

    def _candidates(self, patch_errors: Floats, total_error: float) -> list[int]:
        """The nodes that may be singular, by the errors (N,) of all vertex patches."""
        descending = np.argsort(-patch_errors[self._corners])
        candidates = self._corners[descending[:_MOST_CANDIDATES]].tolist()
        largest = patch_errors.max()
        largest_at_corner = patch_errors[candidates].max(initial=0)
        stands_out = largest > _OUTSTANDING_SHARE * total_error
        if stands_out and largest_at_corner < _RIVAL_SHARE * largest:
            candidates.append(int(patch_errors.argmax()))
        return candidates

    def _rate_and_limit(self, node: int, error: float, dimension: int) -> tuple[float, int]:
        """The `rate` and `limit` of a `Peak` whose patch now has this `error`."""
        if node not in self._last:
            return 2 / dimension, _FIRST_GENERATIONS
        last = self._last[node]
        bits_won = float(np.log2(last.error / error))
        rate = max(bits_won / last.generations, _LEAST_RATE)
        trusted = max(_EXTRAPOLATION_FACTOR * last.generations, 2 * dimension)
        return rate, min(trusted, _MOST_GENERATIONS)

    def follow(self, refinement: Refinement, graded: list[tuple[Peak, int]]) -> None:
        """Renumber the nodes, and remember how many generations each peak was given."""
        numbers = refinement.node_numbers
        self._corners = numbers[self._corners]
        self._last = {int(numbers[node]): last for node, last in self._last.items()}
        for peak, generations in graded:
            if generations:
                self._last[int(numbers[peak.node])] = _LastGrading(peak.error, generations)

    def forget(self) -> None:
        """Drop the earlier errors, which cannot be compared with those at another degree."""
        self._last = {}


def _touching(mesh: Mesh, cells: Integers) -> Flags:
    """Flags (M,) for the `cells` and for all that share a node with them."""
    is_their_node: Flags = np.zeros(mesh.node_count, dtype=bool)
    is_their_node[mesh.corners[:, cells]] = True
    return np.any(is_their_node[mesh.corners], axis=0)
