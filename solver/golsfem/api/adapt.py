"""`adapt`: the paper's algorithm."""

from collections.abc import Callable, Iterator
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from golsfem.adaptivity.degrees import checked_degree
from golsfem.adaptivity.level import Level
from golsfem.adaptivity.loop import Step, levels
from golsfem.adaptivity.marking import STRATEGIES, Strategy, uniform
from golsfem.api.fits import Fits
from golsfem.api.problem import Problem, linear_output, reduced
from golsfem.arrays import Flags
from golsfem.errors import InputError, unknown
from golsfem.least_squares.choice import papers_solver
from golsfem.linalg.sequence import METHODS
from golsfem.mesh.curved.aim import TIGHTEST
from golsfem.mesh.refinement.bisection import refine
from golsfem.parallel import using_threads


def _is_strategy(function: Callable[..., Any]) -> bool:
    """Whether the `function` needs a second argument, as a function of the level does not."""
    try:
        parameters = signature(function)
    except ValueError:  # some compiled functions do not tell
        return False
    try:
        parameters.bind(None)
    except TypeError:
        return True
    return False


def _checked_flags(marked: Any, level: Level) -> Flags:
    flags = np.asarray(marked)
    if flags.dtype != bool or flags.shape != (level.straight_mesh.cell_count,):
        raise InputError("a marking function must return one bool for each cell")
    return flags


def _by_strategy(strategy: Strategy, theta: float) -> Callable[[Level], Flags]:
    """The function of the level that marks as the `strategy` does, unless the level is exact."""

    def mark(level: Level) -> Flags:
        if level.is_exact:
            return np.zeros(level.straight_mesh.cell_count, dtype=bool)
        marked = _checked_flags(strategy(level.squared_estimators.copy(), theta), level)
        if strategy in STRATEGIES.values() and not marked.any():
            # The level is not exact, so Dirichlet data are still unmatched: refine everywhere.
            return ~marked
        return marked

    return mark


def adapt(
    problem: Problem,
    output: str | None = None,
    *,
    marking: str | Strategy | Callable[[Level], Flags] = "balanced",
    theta: float = 0.5,
    degree: int = 1,
    linear_solver: str = "multigrid",
    threads: int | None = None,
) -> Iterator[Level]:
    """Run the paper's adaptive loop from the problem's own mesh. Stop when you have enough.

    The levels end when no cell is marked. With a strategy they also end when an estimator vanishes,
    since the output is exact then.

    Args:
        problem: A `Problem`.
        output: Its name, if there are several. A formula or an extreme has no adjoint, and will not
            do.
        marking: What gives the flags (M,) of the cells to bisect. It is the name of a strategy, a
            strategy `f(squares, theta)` of the squared primal and adjoint indicators (2, M), or a
            function of the level.
        theta: The Dörfler parameter.
        degree: The polynomial degree.
        linear_solver: "multigrid" or "direct".
        threads: The number of threads.

    Yields:
        A `Level` for each mesh.

    Raises:
        PrecisionError: If the cells become too small.
    """
    if not callable(marking) and marking not in STRATEGIES:
        raise InputError(unknown("marking strategy", marking, STRATEGIES))
    if not 0 < theta <= 1:
        raise InputError(f"theta must lie in (0, 1], not {theta}")
    if linear_solver not in METHODS:
        raise InputError(unknown("linear solver", linear_solver, METHODS))

    function: Callable[..., Any] = marking if callable(marking) else STRATEGIES[marking]
    mark = _by_strategy(function, theta) if _is_strategy(function) else function

    def advance(level: Level) -> Step | None:
        marked = _checked_flags(mark(level), level)
        if not marked.any():
            return None
        generations = level.straight_mesh.dimension if function is uniform else 1
        return Step(refine(level.straight_mesh, marked, generations), level.degree)

    problem, output = linear_output(problem, output)
    with using_threads(threads):  # refuses a bad count now, and not at the first level
        plain = reduced(problem, output)
    degree = checked_degree(degree, plain.mesh.dimension)
    plain = reduced(Fits(problem, TIGHTEST).problem, output)  # nobody knows how far it will go
    return levels(plain, partial(papers_solver, plain, degree, linear_solver), advance, threads)
