"""Refine towards singular vertices by many generations at once.

At a high degree the error sits in the few cells at a corner, and one bisection there wins little.
"""

from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.mesh.bisection import Refinement
from golsfem.mesh.corners import corner_nodes
from golsfem.mesh.simplicial import Mesh

# A vertex is singular if its cells hold more than this many times the error of all cells around
# them.
_CONCENTRATION = 1.0
_MOST_CANDIDATES = 200
_MOST_GENERATIONS = 24
_BOLDNESS = 4
_FIRST_GENERATIONS = 8
_STANDS_OUT = 0.3


@dataclass
class Peak:
    """A singular vertex: its cells, their share of the radius, and the bits won by a generation."""

    node: int
    cells: Integers
    error: float
    rate: float
    limit: int  # the most generations that the rate is trusted for

    def reachable(self) -> float:
        """The least error that one step can leave."""
        return self.error * 2 ** (-self.rate * self.limit)

    def generations(self, goal: float) -> int:
        """How many bring the error down to `goal`."""
        if self.error <= goal:
            return 0
        return int(
            min(np.ceil(np.log2(self.error / max(goal, self.reachable())) / self.rate), self.limit)
        )


class Grading:
    """Follows the corners of the initial mesh. Any other node is suspected once it stands out."""

    def __init__(self, mesh: Mesh) -> None:
        self._nodes: Integers = np.flatnonzero(corner_nodes(mesh))
        self._before: dict[int, tuple[float, int]] = {}

    def peaks(self, mesh: Mesh, indicators: Floats, degree: int) -> list[Peak]:
        """The singular vertices, by the `indicators` (M,)."""
        sums = np.bincount(mesh.corners.ravel(), np.tile(indicators, len(mesh.corners)))
        candidates = self._nodes[np.argsort(-sums[self._nodes])[:_MOST_CANDIDATES]].tolist()
        if (
            sums.max() > _STANDS_OUT * indicators.sum()
            and sums[candidates].max(initial=0) < 0.5 * sums.max()
        ):
            candidates.append(int(sums.argmax()))
        taken = np.zeros(mesh.cell_count, dtype=bool)
        smooth_rate, found = 2 * degree / mesh.dimension, []
        for node in candidates:
            cells = np.flatnonzero((mesh.corners == node).any(axis=0))
            near: Flags = np.zeros(mesh.node_count, dtype=bool)
            near[mesh.corners[:, cells]] = True
            if taken[cells].any() or sums[node] <= _CONCENTRATION * (
                indicators @ near[mesh.corners].any(axis=0) - sums[node]
            ):
                continue
            rate, limit = 2 / mesh.dimension, _FIRST_GENERATIONS
            if node in self._before:
                error, generations = self._before[node]
                rate = max(float(np.log2(error / sums[node])) / generations, 0.05)
                limit = min(max(_BOLDNESS * generations, 2 * mesh.dimension), _MOST_GENERATIONS)
            if rate < 0.7 * smooth_rate:
                taken[cells] = True
                found.append(Peak(node, cells, float(sums[node]), rate, limit))
        return found

    def follow(self, refinement: Refinement, graded: list[tuple[Peak, int]]) -> None:
        """Remember how many generations each peak was given."""
        numbers = refinement.node_numbers
        self._nodes = numbers[self._nodes]
        self._before = {int(numbers[node]): past for node, past in self._before.items()}
        self._before |= {int(numbers[x.node]): (x.error, count) for x, count in graded if count}

    def forget(self) -> None:
        """At another degree, the errors cannot be compared."""
        self._before = {}
