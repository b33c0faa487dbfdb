"""Choose each next level of `solve`: where to refine, how deeply, and at which degree."""

import numpy as np

from golsfem.adaptivity.anisotropy import Anisotropy
from golsfem.adaptivity.budget import Budget, unknowns
from golsfem.adaptivity.degrees import degree_for, degree_for_layers
from golsfem.adaptivity.grading import Grading, Peak
from golsfem.adaptivity.level import Level
from golsfem.adaptivity.loop import Step
from golsfem.adaptivity.marking import doerfler
from golsfem.adaptivity.stopping import Tolerance
from golsfem.arrays import Flags, Integers
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.limits import MAX_DEGREE
from golsfem.least_squares.choice import Solver, quickest_solver
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.refinement.bisection import Refinement, refine
from golsfem.reduction.plain import PlainProblem

# Dörfler's parameter at the lowest order, which is also the default of `adapt`.
_LOWEST_ORDER_THETA = 0.5
# Above the lowest order, a step marks cells until those left hold the first share of the error, or
# the second share of the tolerance, which leaves the rest of it to the cells that are refined.
_UNMARKED_SHARE = 0.05
_TOLERANCE_SHARE = 0.4
# A first level may have this many unknowns, before it is known whether a high degree is needed.
_FIRST_UNKNOWNS = {2: 12_000, 3: 20_000}
# The lowest order follows curved cells so poorly that degree 2 may have this many.
_FIRST_CURVED_UNKNOWNS = 300_000
# The lowest order often meets such a tolerance at once.
_LOOSE_RTOL = 0.05
# An absolute tolerance says nothing of the digits wanted before there is a value. These stand in
# for `rtol` in the choice of the first degree, and in the early stop of the first solve.
_ASSUMED_RTOL_FOR_DEGREE = 1e-3
_ASSUMED_RTOL_FOR_SOLVE = 1e-6
# Within this factor of the tolerance, one more refinement is cheaper than a higher degree.
_NEAR_FACTOR = 2.5
# Each degree gains about this factor, which limits how far the degree need rise.
_GAIN_PER_DEGREE = 3
# A higher degree is taken only if the budget would still let its level grow by this factor.
_ROOM_TO_REFINE = 2
# A step's error is spread if this share of it lies away from the singular vertices, and is still
# this many times the tolerance.
_SPREAD_SHARE = 0.9
_SPREAD_FACTOR = 30
# After so many steps with a spread error, the solution has layers, where degree pays.
_STEPS_TO_SUSPECT_LAYERS = 4
# A jump inside cells yields to small cells alone, so they should be cheap: on a mesh of more than
# this many cells, the degree falls step by step to this one.
_MANY_CELLS = 500
_DEGREE_AT_JUMPS = 2
# In 3D, the highest degree pays only on a mesh that is small enough to start with it.
_HIGHEST_RISE = {2: 8, 3: 5}
# Along singular edges, this degree pays whatever the tolerance.
_LEAST_ALONG_EDGES = 3
# What is spent on a tolerance that is out of reach.
_HOPELESS_UNKNOWNS = 100_000


class AdaptiveStrategy:
    """The choice of mesh and degree for each level. `ending` says why there was no further step."""

    def __init__(
        self, plain: PlainProblem, tolerance: Tolerance, budget: Budget, degree: int | None
    ) -> None:
        """A `degree` of None leaves the choice to us."""
        self._plain = plain
        self._tolerance = tolerance
        self._budget = budget
        self._fixed_degree = degree
        self._grading = Grading(plain.mesh)
        self.ending = ""
        self._spread_steps = 0
        self._accuracy = tolerance.rtol or _ASSUMED_RTOL_FOR_SOLVE
        self._first_degree = self._choose_first_degree()

    def _choose_first_degree(self) -> int:
        """The degree on the initial mesh. Raises `MemoryError` if that level cannot be held."""
        mesh = self._plain.mesh
        degree = self._fixed_degree
        if degree is None:
            rtol = self._tolerance.rtol or _ASSUMED_RTOL_FOR_DEGREE
            degree = 1 if rtol >= _LOOSE_RTOL else degree_for(rtol, mesh.dimension)
            while degree > 1 and (
                unknowns(mesh, degree) > self._most_first_unknowns(degree)
                or self._budget.shortage(mesh, degree)
            ):
                degree -= 1
        if shortage := self._budget.shortage(mesh, degree):
            raise MemoryError(shortage)
        return degree

    def _most_first_unknowns(self, degree: int) -> int:
        mesh = self._plain.mesh
        is_curved_solid = mesh.dimension == 3 and self._plain.element_maps is not None
        return (
            _FIRST_CURVED_UNKNOWNS
            if is_curved_solid and degree == 2
            else _FIRST_UNKNOWNS[mesh.dimension]
        )

    def solver(self, norm: EnergyNorm) -> Solver:
        """The solver for the first level, whose mesh has this `norm`."""
        is_fixed = self._fixed_degree is not None
        solver = quickest_solver(self._plain, self._first_degree, self._accuracy, norm, is_fixed)
        is_coupled = isinstance(solver, LeastSquaresSolver)
        self._anisotropy = Anisotropy(self._plain, is_coupled, self._fixed_degree)
        return solver

    def advance(self, level: Level) -> Step | None:
        """The next step, or None at a limit."""
        if level.is_early:  # the solve may be at fault, and not the mesh
            return Step(None, level.degree)
        interval = level.interval
        goal = self._tolerance(interval.centre)
        if level.unknowns > _HOPELESS_UNKNOWNS and (cause := self._hopeless(level)):
            self.ending = cause
            return None
        # No refinement fits into a budget that this mesh has used up.
        is_full = level.straight_mesh.node_count >= self._budget.nodes
        degree = self._fixed_degree or self._choose_degree(level, goal)
        if is_full and degree <= level.degree:
            self.ending = self._budget.too_many_nodes
            return None
        reducible_goal = max(goal - interval.rounding, interval.rounding)
        layers = self._anisotropy.layers(level, reducible_goal, self._accuracy)
        if layers is not None and not self._refusal(level, layers):
            self._grading.forget()
            return layers
        step = Step(None, degree) if degree > level.degree else None
        step = step or self._anisotropy.splits(level, reducible_goal, degree)
        if step is not None or degree != level.degree:
            self._grading.forget()
        step = step or Step(self._refine(level, reducible_goal), degree)
        self.ending = self._refusal(level, step)
        return None if self.ending else step

    def enrich(self, level: Level, cells: Integers) -> Step | None:
        """A step that raises the degree and halves all edges of these `cells`; None at a limit."""
        mesh = level.straight_mesh
        marked = np.isin(np.arange(mesh.cell_count), cells)
        degree = min(level.degree + 1, MAX_DEGREE[mesh.dimension])
        step = Step(refine(mesh, marked, mesh.dimension), degree)
        self._grading.forget()
        self.ending = self._refusal(level, step)
        return None if self.ending else step

    def _refusal(self, level: Level, step: Step) -> str:
        """Why the budget forbids the mesh of a `step`, if it does."""
        if step.cuts is not None:
            return self._budget.refusal(step.cuts.of(level.straight_mesh), step.degree)
        return self._budget.refusal(step.refinement.fine, step.degree) if step.refinement else ""

    def _hopeless(self, level: Level) -> str:
        """Why no level within any budget will converge, if that is clear."""
        interval = level.interval
        widest_goal = self._tolerance(abs(interval.centre) + interval.radius)
        if 0 < widest_goal < interval.rounding:
            least_radius = f"about {interval.rounding:.1g}"
            return (
                f"the tolerance is below what {self._plain.limiting_cause} allows, {least_radius}"
            )
        return interval.unsettled if interval.radius > abs(interval.centre) else ""

    def _choose_degree(self, level: Level, goal: float) -> int:
        """The degree of the next level, on the way to the radius `goal`."""
        interval = level.interval
        mesh = level.straight_mesh
        degree = level.degree
        if interval.advice:  # an under-resolved datum causes most of the width
            is_costly = degree > _DEGREE_AT_JUMPS and mesh.cell_count > _MANY_CELLS
            return degree - 1 if is_costly else degree
        if interval.radius <= _NEAR_FACTOR * goal:
            return degree
        accuracy = goal / max(abs(interval.centre), interval.radius)
        has_layers = self._spread_steps >= _STEPS_TO_SUSPECT_LAYERS
        wanted = (degree_for_layers if has_layers else degree_for)(accuracy, mesh.dimension)
        wanted = min(wanted, _HIGHEST_RISE[mesh.dimension])
        if self._anisotropy.is_stretched:
            wanted = max(wanted, _LEAST_ALONG_EDGES)
        if goal:
            rise = np.log(interval.radius / goal) / np.log(_GAIN_PER_DEGREE)
            wanted = min(wanted, degree + int(np.ceil(rise)))
        while wanted > degree and self._budget.refusal(mesh, wanted, room=_ROOM_TO_REFINE):
            wanted -= 1
        return max(wanted, degree)

    def _refine(self, level: Level, goal: float) -> Refinement:
        """The refinement of the level's mesh, on the way to the radius `goal`."""
        mesh = level.straight_mesh
        indicators = level.interval.indicators
        graded: list[tuple[Peak, int]] = []
        if level.interval.radius <= goal or not indicators.any():
            # An estimate that is narrow already waits only for a level of twice the size.
            marked = np.ones(mesh.cell_count, dtype=bool)
        elif level.degree == 1:
            marked = doerfler(indicators, _LOWEST_ORDER_THETA)
        else:
            marked, graded = self._mark_at_higher_degree(level, goal)
        depths = np.zeros(mesh.node_count, dtype=np.intp)
        for peak, generations in graded:
            depths[peak.node] = generations
            marked[peak.cells] |= generations > 0
        refinement = refine(mesh, marked, towards=depths)
        self._grading.follow(refinement, graded)
        return refinement

    def _mark_at_higher_degree(
        self, level: Level, goal: float
    ) -> tuple[Flags, list[tuple[Peak, int]]]:
        """The cells (M,) to bisect away from singular vertices, and the generations at each one."""
        mesh = level.straight_mesh
        indicators = level.interval.indicators
        peaks = self._grading.peaks(mesh, indicators, level.degree)
        elsewhere = indicators.copy()
        for peak in peaks:
            elsewhere[peak.cells] = 0
        error = indicators.sum()
        error_elsewhere = elsewhere.sum()
        is_spread = error_elsewhere > _SPREAD_SHARE * error > _SPREAD_FACTOR * goal
        if is_spread and not level.interval.advice:
            self._spread_steps += 1

        error_to_leave = max(
            _TOLERANCE_SHARE * min(goal, error),
            _UNMARKED_SHARE * error_elsewhere,
            *(peak.reachable() for peak in peaks),
        )
        marked = np.zeros(mesh.cell_count, dtype=bool)
        if error_elsewhere > error_to_leave:
            marked = doerfler(elsewhere, 1 - error_to_leave / error_elsewhere)
        graded = [(peak, peak.generations(error_to_leave / len(peaks))) for peak in peaks]
        return marked, graded
