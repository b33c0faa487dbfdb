"""Minimise the functionals of several systems on one sequence of nested meshes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import EPSILON, Flags, Floats, pick
from golsfem.elements.auxiliary import auxiliary_cycle
from golsfem.elements.lowest import prolongation
from golsfem.elements.pattern import Pattern
from golsfem.elements.space import Space
from golsfem.energy.norm import EnergyNorm
from golsfem.errors import PrecisionError
from golsfem.least_squares.floating import held_at, settle
from golsfem.least_squares.load import Load, assemble_load
from golsfem.least_squares.matrix import assemble_matrix
from golsfem.least_squares.weight import BalanceWeight
from golsfem.linalg.sequence import NestedSolver, System
from golsfem.linalg.system import LinearSystem, Operator
from golsfem.mesh.bisection import Refinement
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature

# The algebraic error's share of the estimator: in the paper's loop, and wherever else.
TOLERANCE = 4e-4
HIGHER_TOLERANCE = 1e-2
# Above the lowest order, up to this many condensed unknowns are factorised; by dimension. So are up
# to the second number once the iteration has been slow, as it is under anisotropy and convection.
CONDENSED_DIRECT_SIZE = {2: (5000, 400_000), 3: (3000, 10_000)}
_SLOW_STEPS = 120
# The lowest order is factorised up to this size where there is no coarser mesh.
COARSEST_DIRECT_SIZE = {2: 60_000, 3: 12_000}
# A system on which the iteration stalls is factorised up to this size.
FALLBACK_SIZE = {2: 1_000_000, 3: 100_000}
# A functional that falls by more than this in one solve has lost its digits, and is recomputed.
_TRUSTED_FALL = 1e-6
_MAX_CORRECTIONS = 6
# Beyond this, squared residuals overflow or vanish unnoticed.
_RANGE = 1e200


class Minimiser(NamedTuple):
    """A least-squares solution, with the functional's rounding level and the work that it took."""

    approximation: Approximation
    rounding: float
    iterations: int
    method: str


class LeastSquaresSolver:
    """Solves on the norm's mesh and then on each refinement, with any degree on each.

    The systems must have the same kinds of boundary condition. On the first mesh, a solve may stop
    once its functional has fallen to the share `enough`, and its method is then "early".
    """

    def __init__(
        self,
        norm: EnergyNorm,
        systems: Sequence[FirstOrderSystem],
        balance_weight: float | None,
        degree: int = 1,
        method: str = "multigrid",
        enough: float = 0.0,
    ) -> None:
        self._enough = enough
        if systems[0].facets(norm.mesh, "joint").any():  # no smoother relaxes across a joint
            method = "direct"
        self._norm, self._systems, self._method = norm, systems, method
        self._weight = BalanceWeight(norm, balance_weight)
        # Systems with one operator share the matrix and the solver of the first of them.
        self._leaders = [[x.has_operator_of(y) for y in systems].index(True) for x in systems]
        self._twins = [[x.has_solution_of(y) for y in systems].index(True) for x in systems]
        self._solvers = {leader: NestedSolver(method) for leader in self._leaders}
        self._embedding: Callable[[], csr_array] | None = None
        # The smoother's curls know nothing of the weight, and so are poor along an axis.
        self._is_slow = systems[0].weight_bounds is not None and not norm.mesh.points[:, 0].all()
        self._is_recovery = False
        self._enter(Space(norm.mesh, degree))

    def _enter(self, space: Space) -> None:
        needed = max(system.residual_degree(space.degree) for system in self._systems)
        self.weights = self._weight.on(space.mesh, space.degree)
        self.space, self.quadrature = space, Quadrature.for_residuals(space, needed, keep=True)
        self.starts: list[Floats] = [np.zeros(space.size) for _ in self._systems]

    def move(self, refinement: Refinement | None, degree: int) -> None:
        """Go on to a finer mesh, another degree, or both."""
        for solver in self._solvers.values():
            solver.retire()
        before, solutions, self._enough = self.space, self.starts, 0.0
        self._enter(Space(refinement.fine if refinement else before.mesh, degree))
        self._embedding = cache(partial(prolongation, refinement)) if refinement else None
        if self._embedding and degree == before.degree == 1:
            self.starts = [self._embedding() @ solution for solution in solutions]

    def _assemble(self, frozen: Flags | None) -> dict[int, System]:
        space, first = self.space, self._systems[0]
        free = ~space.on_boundary(*(first.facets(space.mesh, x) for x in ("neumann", "dirichlet")))
        if frozen is not None:
            free &= ~frozen
        for root in self._norm.gauges:  # one node of a loose piece stays as it is
            nodes = space.mesh.corners[:, space.mesh.forest.roots == root].ravel()
            corner = self._norm.mesh.points[self._norm.mesh.corners[0, root]]
            space.potential(free)[
                nodes[np.abs(space.mesh.points[nodes] - corner).sum(axis=1).argmin()]
            ] = False
        limit = CONDENSED_DIRECT_SIZE[space.mesh.dimension][self._is_slow]
        is_direct = self._method == "direct" or space.skeleton <= limit
        pattern = None if space.degree > 1 and is_direct else Pattern(space.mesh)
        linear = {
            i: assemble_matrix(self.quadrature, self.weights, self._systems[i], free, pattern)
            for i in self._solvers
        }
        for leader, solver in self._solvers.items():
            may_factorise = space.skeleton <= FALLBACK_SIZE[space.mesh.dimension]
            solver.advance(linear[leader], self._embedding, self._coarsest, may_factorise)
        self._embedding = None
        return linear

    def _coarsest(self, lowest: LinearSystem) -> Operator:
        mesh = self.space.mesh
        if len(lowest.free) <= COARSEST_DIRECT_SIZE[mesh.dimension]:
            return lowest.factorise()
        roots, heaviest = mesh.forest.roots, self._systems[0].heaviest(mesh)
        resistivity = pick(self._norm.metric, roots) * self._norm.shares[roots]
        resistivity *= heaviest * self._systems[0].weight_ratios(mesh)[0]
        return auxiliary_cycle(mesh, lowest, resistivity, self.weights.mean * heaviest**2)

    def solve(self, frozen: Flags | None = None) -> list[Minimiser]:
        """Minimise each functional, keeping the `frozen` unknowns at their starting values."""
        linear, self._is_recovery = self._assemble(frozen), frozen is not None
        twins = self._twins if frozen is None else range(len(self._systems))
        distinct = sorted(set(twins))
        found = parallel_map(lambda i: self._solve_side(i, linear[self._leaders[i]]), distinct)
        self._is_slow |= any(side.iterations > _SLOW_STEPS for side in found)
        self.starts, sides = [self.starts[twin] for twin in twins], []
        for twin, system in zip(twins, self._systems, strict=True):
            side = found[distinct.index(twin)]
            levels = {x.floating: x.level for x in side.approximation.system.boundary}
            system = (
                held_at(system, np.array([levels[i] for i in range(system.floating_count)]))
                if system.floating_count
                else system
            )
            sides.append(side._replace(approximation=replace(side.approximation, system=system)))
        return sides

    def _solve_side(self, index: int, system: System) -> Minimiser:
        start = Approximation(self._systems[index], self.space, self.starts[index])
        minimise = partial(self._minimise, self._solvers[self._leaders[index]], system)
        return minimise(
            settle(start, self.quadrature, minimise) if start.system.floating_count else start
        )

    def _minimise(self, solver: NestedSolver, system: System, result: Approximation) -> Minimiser:
        coefficients, steps = result.coefficients, 0
        result.impose_conditions(self.quadrature)
        outer = coefficients[: len(system.diagonal)]
        is_tight = self.space.degree == 1 and not (self._enough or self._is_recovery)
        tolerance = TOLERANCE if is_tight else HIGHER_TOLERANCE
        for _ in range(_MAX_CORRECTIONS):
            load = assemble_load(self.quadrature, self.weights, result)
            rounding = (8 * EPSILON) ** 2 * float((system.diagonal * outer) @ outer)
            size = max(load.functional, rounding)
            # An exact solution with no free unknown has a functional of zero, and rightly so.
            has_vanished = size < 1 / _RANGE and (size or load.vector.any())
            is_tiny = not size and 0 < np.abs(coefficients).max() < _RANGE**-0.5
            # The far tail of a bump may be as small as it likes.
            is_polynomial = np.isfinite(result.system.residual_degree(1))
            if not size < _RANGE or (is_polynomial and (has_vanished or is_tiny)):
                raise PrecisionError(
                    "the data are too large or small for double precision; change the units"
                )
            if has_vanished:
                method = "direct"
                break
            allowed = partial(_allowed_error, load, rounding, tolerance, self._enough)
            iteration, method = solver.solve(load.vector, allowed)
            coefficients += iteration.solution
            steps += iteration.steps
            if self._enough and load.functional - iteration.gain < self._enough * load.functional:
                method = "early"
                break
            if (
                not iteration.converged
                or load.functional - iteration.gain >= _TRUSTED_FALL * load.functional
            ):
                break
        return Minimiser(result, rounding, steps, method)


def _allowed_error(
    load: Load, rounding: float, tolerance: float, enough: float, gain: float
) -> float:
    """The squared algebraic error to accept, once the functional has fallen by `gain`.

    Oscillation of the data can dominate the functional while it hardly affects the output, so it
    may raise the yardstick only tenfold.
    """
    left = load.functional - gain
    if enough and left < enough * load.functional:
        return np.inf
    yardstick = max(min(left, 100 * (left - load.oscillation)), _TRUSTED_FALL * gain, rounding)
    return tolerance**2 * yardstick
