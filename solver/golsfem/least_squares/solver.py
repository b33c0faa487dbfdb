"""Minimise the functionals of several systems on one sequence of nested meshes."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import EPSILON, Flags
from golsfem.elements.pattern import Pattern
from golsfem.elements.space import Space
from golsfem.elements.transfer import prolongation
from golsfem.energy.norm import EnergyNorm
from golsfem.errors import PrecisionError
from golsfem.least_squares.load import (
    Load,
    assemble_load,
    free_unknowns,
    impose_conditions,
)
from golsfem.least_squares.matrix import assemble_matrix
from golsfem.least_squares.weight import BalanceWeight
from golsfem.linalg.sequence import NestedSolver
from golsfem.linalg.system import LinearSystem
from golsfem.mesh.bisection import Refinement
from golsfem.parallel import both, parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.discretisation import Approximation, Discretisation

# The algebraic error's share of the estimator.
TOLERANCE = 4e-4
# A functional that falls by more than this in one solve has lost its digits, and is recomputed.
_TRUSTED_FALL = 1e-6
# Beyond this, squared residuals overflow or vanish unnoticed.
_RANGE = 1e200


class Minimiser(NamedTuple):
    """A least-squares solution, with the functional's rounding level and the work that it took."""

    approximation: Approximation
    rounding: float
    iterations: int
    method: str


class LeastSquaresSolver:
    """Solves on an initial mesh and then on each refinement, starting from the last solution.

    The systems must have the same kinds of boundary condition.
    """

    def __init__(
        self,
        norm: EnergyNorm,
        systems: Sequence[FirstOrderSystem],
        balance_weight: float | None,
        method: str = "multigrid",
    ) -> None:
        self._systems = systems
        self._weight = BalanceWeight(norm, balance_weight)
        # Systems with one operator share the matrix and the solver of the first of them.
        self._leaders = [[x.has_operator_of(y) for y in systems].index(True) for x in systems]
        self._solvers = {leader: NestedSolver(method) for leader in self._leaders}
        self._embedding: csr_array | None = None
        self._enter(Space(norm.mesh))
        self.starts = [np.zeros(self.level.space.size) for _ in systems]

    def _enter(self, space: Space) -> None:
        self.level = Discretisation(space, self._systems, self._weight.on(space.mesh))

    def refine(self, refinement: Refinement) -> None:
        """Move to the finer mesh."""
        for solver in self._solvers.values():
            solver.retire()
        coarse = self.level.space
        self._enter(Space(refinement.fine))
        fine = self.level.space
        self._embedding, _ = both(lambda: prolongation(coarse, fine, refinement), lambda: fine.curl)
        self.starts = [self._embedding @ start for start in self.starts]

    def _assemble(self, frozen: Flags | None) -> dict[int, LinearSystem]:
        free = free_unknowns(self.level, self._systems[0])
        if frozen is not None:
            free &= ~frozen
        pattern = Pattern(self.level.space)
        linear = {
            i: assemble_matrix(self.level, pattern, self._systems[i], free) for i in self._solvers
        }
        for leader, solver in self._solvers.items():
            solver.advance(linear[leader], self._embedding)
        return linear

    def solve(self, frozen: Flags | None = None) -> list[Minimiser]:
        """Minimise each functional, keeping the `frozen` unknowns at their starting values."""
        level, linear = self.level, self._assemble(frozen)

        def minimise(index: int) -> Minimiser:
            system, solver = linear[self._leaders[index]], self._solvers[self._leaders[index]]
            coefficients = self.starts[index]
            impose_conditions(level.quadrature, self._systems[index], coefficients)
            result = Approximation(self._systems[index], level.space, coefficients)
            steps = 0
            for _ in range(4):
                load = assemble_load(level, result)
                rounding = (8 * EPSILON) ** 2 * float(
                    (system.smoother.diagonal * coefficients) @ coefficients
                )
                size = max(load.functional, rounding)
                # An exact solution with no free unknown has a functional of zero, and rightly so.
                has_vanished = size < 1 / _RANGE and (size or load.vector.any())
                is_tiny = 0 < np.abs(coefficients).max() < _RANGE**-0.5
                if not size < _RANGE or has_vanished or (is_tiny and not size):
                    raise PrecisionError(
                        "the data are too large or small for double precision; change the units"
                    )
                allowed = partial(_allowed_error, load, rounding)
                iteration, method = solver.solve(load.vector * system.free, allowed)
                coefficients += iteration.solution
                steps += iteration.steps
                if load.functional - iteration.gain >= _TRUSTED_FALL * load.functional:
                    break
            return Minimiser(result, rounding, steps, method)

        return parallel_map(minimise, range(len(self._systems)))


def _allowed_error(load: Load, rounding: float, gain: float) -> float:
    """The squared algebraic error to accept, once the functional has fallen by `gain`.

    Oscillation of the data can dominate the functional while it hardly affects the output, so it
    may raise the yardstick only tenfold.
    """
    left = load.functional - gain
    yardstick = max(min(left, 100 * (left - load.oscillation)), _TRUSTED_FALL * gain, rounding)
    return TOLERANCE**2 * yardstick
