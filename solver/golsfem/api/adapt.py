"""`adapt`: the paper's algorithm."""

from collections.abc import Callable, Iterator

import numpy as np

from golsfem.adaptivity.degrees import checked_degree
from golsfem.adaptivity.level import Level
from golsfem.adaptivity.loop import Step, levels
from golsfem.adaptivity.marking import STRATEGIES
from golsfem.api.problem import Problem, reduced
from golsfem.arrays import Flags
from golsfem.errors import InputError, unknown
from golsfem.linalg.sequence import METHODS
from golsfem.mesh.bisection import refine
from golsfem.parallel import using_threads


def adapt(
    problem: Problem,
    output: str | None = None,
    *,
    marking: str | Callable[[Level], Flags] = "balanced",
    theta: float = 0.5,
    degree: int = 1,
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
    if linear_solver not in METHODS:
        raise InputError(unknown("linear solver", linear_solver, METHODS))

    def mark(level: Level) -> Flags:
        if callable(marking):
            flags = np.asarray(marking(level))
            if flags.dtype != bool or flags.shape != (level.mesh.cell_count,):
                raise InputError("a marking function must return one bool for each cell")
            return flags
        marked = STRATEGIES[marking](level.squared_estimators, theta)
        # With nothing marked short of exactness, only unmatched Dirichlet data are left to refine.
        return (marked if marked.any() else ~marked) & (not level.is_exact)

    def advance(level: Level) -> Step | None:
        marked, generations = mark(level), level.mesh.dimension if marking == "uniform" else 1
        return (
            Step(refine(level.straight_mesh, marked, generations), level.degree)
            if marked.any()
            else None
        )

    with using_threads(threads):  # refuses a bad count now, and not at the first level
        plain = reduced(problem, output)
    return levels(
        plain, checked_degree(degree, plain.mesh.dimension), advance, threads, linear_solver
    )
