"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from itertools import count
from math import inf

import numpy as np

from golsfem.adaptivity.level import Level
from golsfem.adaptivity.marking import STRATEGIES
from golsfem.arrays import Flags
from golsfem.errors import InputError, unknown
from golsfem.goal.premises import Premises
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.linalg.sequence import METHODS
from golsfem.mesh.bisection import refine
from golsfem.parallel import using_threads
from golsfem.problem.definition import Problem
from golsfem.reduction.plain import Plain, reduce_problem


def levels(
    plain: Plain,
    mark: Callable[[Level], Flags],
    threads: int | None,
    max_nodes: float = inf,
    generations: int = 1,
    linear_solver: str = "multigrid",
) -> Iterator[Level]:
    """Yield levels until nothing is marked or the next mesh would exceed `max_nodes`."""
    with using_threads(threads):
        premises = Premises(plain.mesh, plain.systems)
        solver = LeastSquaresSolver(
            premises.norm, plain.systems, plain.balance_weight, linear_solver
        )
    for number in count():
        with using_threads(threads):
            level = Level(number, solver.level, solver.solve(), premises, plain.offset, threads)
        yield level
        with using_threads(threads):
            marked = mark(level)
            if not marked.any():
                return
            refinement = refine(level.mesh, marked, generations)
            if refinement.fine.node_count > max_nodes:
                return
            solver.refine(refinement)
            del level, refinement


def adapt(
    problem: Problem,
    output: str | None = None,
    *,
    marking: str | Callable[[Level], Flags] = "balanced",
    theta: float = 0.5,
    linear_solver: str = "multigrid",
    threads: int | None = None,
) -> Iterator[Level]:
    """The paper's algorithm, from the problem's own mesh. Stop iterating when you have enough.

    `marking` names a strategy, or maps a level to the flags (M,) of the cells to bisect. With a
    named strategy the levels end when an estimator vanishes, since the output is exact then.
    """
    if not callable(marking) and marking not in STRATEGIES:
        raise InputError(unknown("marking strategy", marking, STRATEGIES))
    if not 0 < theta <= 1:
        raise InputError(f"theta must lie in (0, 1], not {theta}")

    def mark(level: Level) -> Flags:
        if callable(marking):
            flags = np.asarray(marking(level))
            if flags.dtype != bool or flags.shape != (level.mesh.cell_count,):
                raise InputError("a marking function must return one bool for each cell")
            return flags
        marked = STRATEGIES[marking](level.squared_estimators, theta)
        # With nothing marked short of exactness, only unmatched Dirichlet data are left to refine.
        return (marked if marked.any() else ~marked) & (not level.is_exact)

    if linear_solver not in METHODS:
        raise InputError(unknown("linear solver", linear_solver, METHODS))
    plain = reduce_problem(problem, output)
    generations = plain.mesh.dimension if marking == "uniform" else 1
    with using_threads(threads):
        return levels(plain, mark, threads, generations=generations, linear_solver=linear_solver)
