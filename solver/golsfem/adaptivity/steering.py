"""Choose each next level of `solve`: where to refine, how deeply, and at which degree."""

import numpy as np

from golsfem.adaptivity.budget import Budget, unknowns
from golsfem.adaptivity.degrees import degree_for
from golsfem.adaptivity.grading import Grading
from golsfem.adaptivity.level import Level
from golsfem.adaptivity.loop import Step
from golsfem.adaptivity.marking import doerfler
from golsfem.adaptivity.stopping import Tolerance
from golsfem.mesh.bisection import Refinement, refine
from golsfem.reduction.plain import Plain

_LOWEST_ORDER_THETA = 0.5
# Above the lowest order, a step leaves this share of the error unmarked, or that of the tolerance.
_UNMARKED = 0.05
_MARGIN = 0.4
# A first level may have this many unknowns, before it is known whether a high degree is needed.
_FIRST_UNKNOWNS = {2: 12_000, 3: 20_000}
# The lowest order often meets such a tolerance at once.
_LOOSE = 0.05
# Within this factor of the tolerance, one more refinement is cheaper than a higher degree.
_NEAR = 2.5
# After so many steps that no corner has dominated, the solution has layers, where degree pays.
_PATIENCE = 4
_MANY_CELLS = 500
# In 3D, the highest degree pays only on a mesh that is small enough to start with it.
_HIGHEST_RISE = {2: 8, 3: 5}
# Where the space holds the solution, a large solve would otherwise run down to rounding.
_LARGE_CELLS = 15_000
_ENOUGH = 1e-4
# What is spent on a tolerance that is out of reach.
_HOPELESS_UNKNOWNS = 100_000


class Steering:
    """`ending` says why there was no further step."""

    def __init__(
        self, plain: Plain, tolerance: Tolerance, budget: Budget, degree: int | None
    ) -> None:
        """A `degree` of None leaves the choice to us."""
        self._plain, self._tolerance, self._budget, self._fixed = plain, tolerance, budget, degree
        self._grading, self.ending = Grading(plain.mesh), ""
        self._plain_steps = 0

    def first_degree(self) -> int:
        """The degree on the initial mesh. Raises `MemoryError` if that level cannot be held."""
        mesh, degree = self._plain.mesh, self._fixed
        if degree is None:
            rtol = self._tolerance.rtol or 1e-3
            degree = 1 if rtol >= _LOOSE else degree_for(rtol, mesh.dimension)
            while degree > 1 and (
                unknowns(mesh, degree) > _FIRST_UNKNOWNS[mesh.dimension]
                or self._budget.shortage(mesh, degree)
            ):
                degree -= 1
        if shortage := self._budget.shortage(mesh, degree):
            raise MemoryError(shortage)
        return degree

    def enough(self) -> float:
        """The fall of the functional at which a large first solve is tried as it stands."""
        is_large = (
            self._plain.mesh.cell_count > _LARGE_CELLS and not self._plain.systems[0].floating_count
        )
        return is_large * _ENOUGH * (self._tolerance.rtol or 1e-6)

    def advance(self, level: Level) -> Step | None:
        """The next step, or None at a limit."""
        if "early" in str(level.row()["solver"]):  # the solve may be at fault, and not the mesh
            return Step(None, level.degree)
        interval = level.interval
        goal = self._tolerance(interval.centre)
        if level.unknowns > _HOPELESS_UNKNOWNS and (cause := self._hopeless(level)):
            self.ending = cause
            return None
        degree = self._fixed or self._choose_degree(level, goal)
        if degree != level.degree:
            self._grading.forget()
        if degree > level.degree:
            return Step(None, degree)
        refinement = self._refine(level, max(goal - interval.rounding, interval.rounding))
        self.ending = self._budget.refusal(refinement.fine, degree)
        return None if self.ending else Step(refinement, degree)

    def _hopeless(self, level: Level) -> str:
        """Why no level within any budget will converge, if that is clear."""
        interval = level.interval
        if 0 < self._tolerance(abs(interval.centre) + interval.radius) < interval.rounding:
            floor = f"about {interval.rounding:.1g}"
            return f"the tolerance is below what {self._plain.limit} allows, {floor}"
        return interval.unsettled if interval.radius > abs(interval.centre) else ""

    def _choose_degree(self, level: Level, goal: float) -> int:
        interval, mesh, degree = level.interval, level.mesh, level.degree
        if (
            interval.advice
        ):  # a jump inside cells yields to small cells alone, so they should be cheap
            return degree - (degree > 2 and mesh.cell_count > _MANY_CELLS)
        if interval.radius <= _NEAR * goal:
            return degree
        accuracy = goal / max(abs(interval.centre), interval.radius)
        wanted = degree_for(
            accuracy / 1e4 if self._plain_steps >= _PATIENCE else accuracy, mesh.dimension
        )
        wanted = min(wanted, _HIGHEST_RISE[mesh.dimension])
        if goal:  # each degree gains about a factor of three
            wanted = min(wanted, degree + int(np.ceil(np.log(interval.radius / goal) / np.log(3))))
        while wanted > degree and self._budget.refusal(mesh, wanted, room=2):
            wanted -= 1
        return max(wanted, degree)

    def _refine(self, level: Level, goal: float) -> Refinement:
        mesh, indicators = level.straight_mesh, level.interval.indicators
        depths, graded = np.zeros(mesh.node_count, dtype=np.intp), []
        if level.interval.radius <= goal or not indicators.any():
            # An estimate that is narrow already waits only for a level of twice the size.
            marked = np.ones(mesh.cell_count, dtype=bool)
        elif level.degree == 1:
            marked = doerfler(indicators, _LOWEST_ORDER_THETA)
        else:
            peaks, rest = self._grading.peaks(mesh, indicators, level.degree), indicators.copy()
            for peak in peaks:
                rest[peak.cells] = 0
            aim = max(
                _MARGIN * min(goal, indicators.sum()),
                _UNMARKED * rest.sum(),
                *(peak.reachable() for peak in peaks),
            )
            marked = np.zeros(mesh.cell_count, dtype=bool)
            self._plain_steps += (
                not level.interval.advice and rest.sum() > 0.9 * indicators.sum() > 30 * goal
            )
            if rest.sum() > aim:
                marked = doerfler(rest, 1 - aim / rest.sum())
            graded = [(peak, peak.generations(aim / len(peaks))) for peak in peaks]
            for peak, generations in graded:
                depths[peak.node] = generations
                marked[peak.cells] |= generations > 0
        refinement = refine(mesh, marked, towards=depths)
        self._grading.follow(refinement, graded)
        return refinement
