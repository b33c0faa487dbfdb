"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from itertools import count
from math import inf

import numpy as np

from golsfem.adaptivity.level import Level
from golsfem.adaptivity.marking import STRATEGIES
from golsfem.arrays import Flags
from golsfem.errors import InputError, unknown
from golsfem.goal.interval import Certifier
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.bisection import refine
from golsfem.parallel import using_threads
from golsfem.problem.definition import Problem, systems_of


def levels(
    solver: LeastSquaresSolver,
    certifier: Certifier,
    mark: Callable[[Level], Flags],
    threads: int | None,
    max_nodes: float = inf,
    generations: int = 1,
) -> Iterator[Level]:
    """Yield levels until nothing is marked or the next mesh would exceed `max_nodes`."""
    for number in count():
        with using_threads(threads):
            level = Level(number, solver.level, solver.solve(), certifier, threads)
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

    systems, mesh = systems_of(problem, output), problem.mesh
    with using_threads(threads):
        solver = LeastSquaresSolver(mesh, systems, problem.balance_weight, linear_solver)
    generations = mesh.dimension if marking == "uniform" else 1
    return levels(solver, Certifier(mesh, systems), mark, threads, generations=generations)
