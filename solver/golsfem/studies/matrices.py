"""Solve for a matrix with one right-hand side for each column, on one sequence of meshes.

The theorem takes any pair of fields. So the entry (a, b) needs no solve of its own: it has the
primal fields of (b, b), and the adjoint fields of (a, a). Its radius is then about the geometric
mean of those two entries' radii, which is why the diagonal can steer the mesh.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, permutations
from math import sqrt

import numpy as np

from golsfem.adaptivity.level import DiagnosedInterval, Level, crossed, guide
from golsfem.adaptivity.stopping import Result, StoppingCriterion, Tolerance
from golsfem.api.convergence import Limits, converge
from golsfem.api.problem import Problem
from golsfem.names import entry_name

# A row and a column.
Place = tuple[int, int]


def solve_matrix(
    problem: Problem,
    matrix: str,
    groups: Sequence[str],
    tolerance: Tolerance,
    limits: Limits,
    progress: Callable[[dict[str, Result]], None],
) -> dict[str, Result]:
    """The entries of a `matrix` between some of its `groups`, by name.

    The `tolerance` of an entry (a, b) is relative to sqrt(|C[a,a] C[b,b]|).
    """
    is_symmetric = not any(data.convection for data in problem.primal.regions)
    criterion = MatrixCriterion(len(groups), is_symmetric, tolerance)

    def named(results: dict[Place, Result]) -> dict[str, Result]:
        return {entry_name(matrix, groups[a], groups[b]): each for (a, b), each in results.items()}

    diagonal = [entry_name(matrix, group, group) for group in groups]
    cause = converge(
        problem, diagonal, criterion, limits, lambda: progress(named(criterion.best()))
    )
    return named(criterion.stopped(cause))


class MatrixCriterion:
    """The stopping criteria of all entries. Of a symmetric matrix, only one half is computed."""

    def __init__(self, size: int, is_symmetric: bool, tolerance: Tolerance) -> None:
        self.tolerance = tolerance
        self.ending = ""
        self._is_symmetric = is_symmetric
        self._diagonal = [StoppingCriterion(tolerance) for _ in range(size)]
        places = (combinations if is_symmetric else permutations)(range(size), 2)
        self._others = {(a, b): StoppingCriterion(tolerance) for a, b in places}
        self._criteria = [*self._diagonal, *self._others.values()]
        self._uncrossed: Sequence[Level] = ()

    @property
    def level_count(self) -> int:
        """The number of meshes so far."""
        return self._diagonal[-1].level_count

    @property
    def is_met(self) -> bool:
        """Whether every entry has converged."""
        return all(criterion.is_met for criterion in self._criteria)

    def start(self, limit: str) -> None:
        """Expect levels of a new problem, whose intervals the `limit` keeps from ever closing."""
        self.ending = ""
        for criterion in self._criteria:
            criterion.start(limit)

    def assess(self, levels: Sequence[Level]) -> Level:
        """Take the levels of the diagonal. Returns a guide to the entries that are still open."""
        weighted = []
        for criterion, level in zip(self._diagonal, levels, strict=True):
            criterion.take(level)
            if not criterion.ending:
                weighted.append((level.interval, self._yardstick(level.interval.centre)))
        self._uncrossed = levels
        if self._are_others_due(levels):
            weighted += self._cross()
        unmet = [criterion for criterion in self._criteria if not criterion.is_met]
        if unmet and all(criterion.ending for criterion in unmet):
            self.ending = unmet[0].ending
        first = levels[0].interval
        joint = _joint(weighted, first.centre, self._yardstick(first.centre)) if weighted else first
        return guide(levels, joint, [0] if self._is_symmetric else [0, 1])

    def _yardstick(self, size: float) -> float:
        """What the radius of an entry of this `size` is measured against."""
        return self.tolerance(size) or abs(size) or 1.0

    def _are_others_due(self, levels: Sequence[Level]) -> bool:
        """Many entries wait for the last mesh, unless they are estimates, which need a history."""
        is_done = all(criterion.is_met or criterion.ending for criterion in self._diagonal)
        has_doubt = any(level.interval.doubt for level in levels)
        return is_done or has_doubt or len(self._others) <= len(self._diagonal)

    def _cross(self) -> list[tuple[DiagnosedInterval, float]]:
        """Take the entries beside the diagonal. Returns those that are open, with yardsticks."""
        levels = self._uncrossed
        self._uncrossed = ()
        sizes = [sqrt(abs(level.interval.centre)) for level in levels]
        weighted = []
        for (row, column), criterion in self._others.items():
            size = sizes[row] * sizes[column]
            level = crossed(levels[column], levels[row])
            criterion.tolerance = Tolerance(0.0, self.tolerance(size))
            # To keep each entry's own level would take memory in the square of the size.
            criterion.best = replace(criterion.take(level), level=levels[column])
            if not (criterion.is_met or criterion.ending):
                weighted.append((level.interval, self._yardstick(size)))
        return weighted

    def best(self) -> dict[Place, Result]:
        """The best result so far, of each entry that has one."""
        return self._whole(lambda criterion: criterion.best)

    def stopped(self, cause: str) -> dict[Place, Result]:
        """The result of every entry, once the levels have ended for this `cause`."""
        if self._uncrossed:
            self._cross()
        return self._whole(lambda criterion: criterion.stopped(criterion.ending or cause))

    def _whole(self, result: Callable[[StoppingCriterion], Result | None]) -> dict[Place, Result]:
        """Each entry's `result`, with the level of its column."""
        criteria = {(a, a): each for a, each in enumerate(self._diagonal)} | self._others
        results = {place: found for place in criteria if (found := result(criteria[place]))}
        if self._is_symmetric:
            for row, column in self._others.keys() & results.keys():
                results[column, row] = replace(results[row, column], level=results[row, row].level)
        return results


def _joint(
    weighted: Sequence[tuple[DiagnosedInterval, float]], centre: float, yardstick: float
) -> DiagnosedInterval:
    """One interval around `centre` that is as far from its `yardstick` as the worst from its own.

    Its indicators are the mean of theirs, so that the step which it calls for serves them all.
    """
    factors = [(interval, yardstick / own) for interval, own in weighted]
    worst, factor = max(factors, key=lambda pair: pair[1] * pair[0].radius)
    total = sum(each * interval.radius for interval, each in factors)
    share = factor * worst.radius / total if total else 1.0
    return replace(
        worst,
        centre=centre,
        radius=factor * worst.radius,
        rounding=factor * worst.rounding,
        indicators=share * np.sum([each * interval.indicators for interval, each in factors], 0),
        gap_costs=factor * worst.gap_costs,
    )
