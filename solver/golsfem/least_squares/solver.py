"""Minimise the functionals of several systems on one sequence of nested meshes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller

import numpy as np

from golsfem.arrays import Flags, Floats, pick
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.least_squares.assembly.load import Load, assemble_load
from golsfem.least_squares.assembly.matrix import assemble_matrix
from golsfem.least_squares.assembly.pattern import Pattern
from golsfem.least_squares.factorisation import FactorPlan
from golsfem.least_squares.minimiser import (
    COEFFICIENT_NOISE,
    RANGE,
    Minimiser,
    check_range,
    first_alike,
)
from golsfem.least_squares.multigrid.auxiliary_space import auxiliary_cycle
from golsfem.least_squares.multigrid.operators import prolongation
from golsfem.least_squares.terminals import with_levels
from golsfem.least_squares.unknowns import Unknowns, constrain, impose_conditions
from golsfem.least_squares.weight import BalanceWeight
from golsfem.linalg.direct import Operator
from golsfem.linalg.limits import (
    AFFORDABLE,
    BEATS_ALGEBRAIC_MULTIGRID,
    BEATS_CONDENSED_MULTIGRID,
)
from golsfem.linalg.sequence import Embedding, NestedSolver, System
from golsfem.linalg.system import LinearSystem
from golsfem.memory import release_free_pages
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature

# The algebraic error's share of the estimator in the paper's loop, at the lowest order.
TOLERANCE = 4e-4
# That share for every other solve. An inexact solve only widens the interval.
LOOSE_TOLERANCE = 1e-2
# An iteration of more steps than this is slow, as it is under anisotropy and convection.
_SLOW_STEPS = 120
# A functional that falls by more than this in one solve has lost its digits, and is recomputed.
_TRUSTED_FALL = 1e-6
# Each correction wins about six digits, so this many reach rounding from any start.
_MAX_CORRECTIONS = 6
# Oscillation of the data can dominate the functional while it hardly affects the output. So it may
# raise the functional that the algebraic error is measured against only by this factor.
_MOST_OSCILLATION = 100


class LeastSquaresSolver:
    """Solves on the norm's mesh and then on each refinement, with any degree on each.

    The systems must have the same kinds of boundary condition. On the first mesh, a solve may stop
    once its functional has fallen to the share `enough`, and is then early.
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
        self._systems = systems
        self._balance_weight = balance_weight
        self._begin(norm, degree, method, enough)

    def restart(self, norm: EnergyNorm, degree: int) -> None:
        """Go on to the new initial mesh of another `norm`. No cycle suits its stretched cells."""
        self._begin(norm, degree, "direct", 0.0)

    def _begin(self, norm: EnergyNorm, degree: int, method: str, enough: float) -> None:
        systems = self._systems
        self._enough = enough
        if norm.constraints.is_linked.any():  # no smoother relaxes across a link
            method = "direct"
        self._norm = norm
        self._method = method
        self._weight = BalanceWeight(norm, self._balance_weight)
        # Systems with one operator share the matrix and the solver of the first of them.
        self._leaders = first_alike(systems, FirstOrderSystem.has_operator_of)
        self._originals = first_alike(systems, FirstOrderSystem.has_solution_of)
        self._solvers = {leader: NestedSolver(method) for leader in self._leaders}
        self._embedding: Embedding | None = None
        # The smoother's curls know nothing of the weight, and so are poor along an axis.
        self._is_on_axis = norm.system.measure.vanishes_on(norm.mesh)
        self._most_steps = 0
        self._is_recovery = False
        self._enter(Space(norm.mesh, degree))

    def _enter(self, space: Space) -> None:
        needed = max(system.residual_degree(space.degree) for system in self._systems)
        self.weights = self._weight.on(space.mesh, is_uniform=space.degree == 1)
        self.space = space
        self.quadrature = Quadrature.for_residuals(space, needed, keep=True)
        self.starts: list[Floats] = [np.zeros(space.size) for _ in self._systems]

    def move(self, refinement: Refinement | None, degree: int) -> None:
        """Go on to a finer mesh, another degree, or both."""
        for solver in self._solvers.values():
            solver.retire()
        before = self.space
        solutions = self.starts
        self._enough = 0.0
        self._enter(Space(refinement.fine if refinement else before.mesh, degree))
        self._embedding = Embedding(partial(prolongation, refinement)) if refinement else None
        if self._embedding and degree == before.degree == 1:
            self.starts = [self._embedding.matrix @ solution for solution in solutions]

    def _assemble(self, frozen: Flags | None) -> dict[int, System]:
        space = self.space
        dimension = space.mesh.dimension
        release_free_pages(space.mesh.cell_count)
        unknowns = constrain(self._norm, self.quadrature, frozen)
        plan = self._plan(unknowns)
        may_fall_back = space.skeleton <= AFFORDABLE[dimension]
        if plan is None:
            is_slow = self._is_on_axis or self._most_steps > _SLOW_STEPS
            limit = AFFORDABLE[dimension] if is_slow else BEATS_CONDENSED_MULTIGRID
            is_direct = space.skeleton <= limit
        else:
            is_direct = plan.fits(len(self._solvers)) and plan.beats_multigrid(self._most_steps)
        is_direct |= self._method == "direct"
        pattern = None
        if space.degree == 1 or not is_direct:
            system = self._norm.system
            has_terms = any(data.has_lower_order_terms for data in system.regions)
            is_coupled = has_terms or system.measure.degree > 0 or space.degree > 1
            pattern = Pattern(space.mesh, is_coupled)
        matrices = {
            leader: assemble_matrix(
                self.quadrature, self.weights, self._systems[leader], unknowns, pattern
            )
            for leader in self._solvers
        }
        is_large_solid = dimension == 3 and space.skeleton > BEATS_ALGEBRAIC_MULTIGRID[dimension]
        factorise = plan.factorise if plan else methodcaller("factorise", is_large_solid)
        for leader, solver in self._solvers.items():
            solver.advance(
                matrices[leader], self._embedding, self._coarsest, may_fall_back, factorise
            )
        self._embedding = None
        return matrices

    def _plan(self, unknowns: Unknowns) -> FactorPlan | None:
        """How to factorise, for a condensed system in 3D without contacts."""
        space = self.space
        norm = self._norm
        if space.mesh.dimension < 3 or space.degree == 1 or norm.constraints.is_contact.any():
            return None
        has_transport = any(data.convection or data.drift for data in norm.system.regions)
        is_coupled = has_transport or norm.lower.kappa.min() < 0 or self._weight.is_constant
        seams = space.mesh.boundary.facets[norm.system.constraints(space.mesh).seams]
        return FactorPlan(space, unknowns, seams, apart=not is_coupled)

    def _coarsest(self, lowest: LinearSystem) -> Operator:
        """A preconditioner for a level that has no coarser mesh."""
        mesh = self.space.mesh
        if len(lowest.free) <= BEATS_ALGEBRAIC_MULTIGRID[mesh.dimension]:
            return lowest.factorise()
        roots = mesh.forest.roots
        lower = self._norm.lower
        measure = self._norm.system.measure
        heaviest = measure.largest_weights(mesh)
        resistivity = pick(lower.metric, roots) * lower.shares[roots]
        resistivity *= heaviest * measure.weight_ratios(mesh)[0]
        is_robin = self._norm.system.constraints(mesh).is_robin
        robin = np.where(is_robin, self._norm.beta[self._norm.root_facets(mesh)], np.inf)
        return auxiliary_cycle(mesh, lowest, resistivity, self.weights.mean * heaviest**2, robin)

    def solve(self, frozen: Flags | None = None) -> list[Minimiser]:
        """Minimise each functional, keeping the `frozen` unknowns at their starting values."""
        matrices = self._assemble(frozen)
        release_free_pages(self.space.mesh.cell_count)
        self._is_recovery = frozen is not None
        originals = self._originals if frozen is None else range(len(self._systems))
        distinct = sorted(set(originals))
        found = parallel_map(partial(self._solve_system, matrices), distinct)
        self._most_steps = max(self._most_steps, *(minimiser.iterations for minimiser in found))
        self.starts = [self.starts[original] for original in originals]
        minimisers = []
        for original, system in zip(originals, self._systems, strict=True):
            minimiser = found[distinct.index(original)]
            approximation = replace(minimiser.approximation, system=system)
            minimisers.append(minimiser._replace(approximation=approximation))
        return minimisers

    def _solve_system(self, matrices: dict[int, System], index: int) -> Minimiser:
        leader = self._leaders[index]
        start = Approximation(self._systems[index], self.space, self.starts[index])
        minimise = partial(self._minimise, self._solvers[leader], matrices[leader])
        return minimise(with_levels(start, self.quadrature, minimise))

    def _minimise(self, solver: NestedSolver, system: System, result: Approximation) -> Minimiser:
        """Correct the `result` in place, again as long as a correction loses digits."""
        coefficients = result.coefficients
        steps = 0
        method = ""
        impose_conditions(result, self.quadrature)
        outer = coefficients[: len(system.diagonal)]
        is_tight = self.space.degree == 1 and not (self._enough or self._is_recovery)
        tolerance = TOLERANCE if is_tight else LOOSE_TOLERANCE
        for _ in range(_MAX_CORRECTIONS):
            load = assemble_load(self.quadrature, self.weights, result)
            rounding = COEFFICIENT_NOISE**2 * float((system.diagonal * outer) @ outer)
            size = max(load.functional, rounding)
            # An exact solution with no free unknown has a functional of zero, and rightly so.
            has_vanished = size < 1 / RANGE and bool(size or load.vector.any())
            check_range(result, size, has_vanished)
            if has_vanished:
                method = "direct"
                break
            allowed = partial(_allowed_error, load, rounding, tolerance, self._enough)
            iteration, latest = solver.solve(load.vector, allowed)
            method = method if method == "fallback" else latest
            coefficients += iteration.solution
            steps += iteration.steps
            remaining = load.functional - iteration.gain
            if self._enough and remaining < self._enough * load.functional:
                return Minimiser(result, rounding, steps, "early", is_early=True)
            if not iteration.converged or remaining >= _TRUSTED_FALL * load.functional:
                break
        return Minimiser(result, rounding, steps, method, is_early=False)


def _allowed_error(
    load: Load, rounding: float, tolerance: float, enough: float, gain: float
) -> float:
    """The squared algebraic error to accept, once the functional has fallen by `gain`."""
    remaining = load.functional - gain
    if enough and remaining < enough * load.functional:
        return np.inf
    relevant = min(remaining, _MOST_OSCILLATION * (remaining - load.oscillation))
    yardstick = max(relevant, _TRUSTED_FALL * gain, rounding)
    return tolerance**2 * yardstick
