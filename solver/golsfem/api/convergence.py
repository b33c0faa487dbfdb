"""Refine until a criterion is met, for one output or for several on one operator."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from golsfem.adaptivity.budget import Budget, check_node_budget
from golsfem.adaptivity.degrees import checked_degree, is_auto
from golsfem.adaptivity.level import Level
from golsfem.adaptivity.loop import Loop, Step
from golsfem.adaptivity.steering import AdaptiveStrategy
from golsfem.adaptivity.stopping import Result, StoppingCriterion, Tolerance
from golsfem.api.fits import Fits
from golsfem.api.problem import Problem, reduced
from golsfem.data_bounds.first_mesh import resolve_data
from golsfem.errors import CheckError, InputError, PrecisionError
from golsfem.parallel import using_threads
from golsfem.reduction.plain import PlainProblem

Advance = Callable[[AdaptiveStrategy, Level], Step | None]


class Limits(NamedTuple):
    """The options of `solve` that say how it may work, and not how far."""

    max_nodes: int | None = None
    degree: int | str = "auto"
    threads: int | None = None


class Criterion(Protocol):
    """Judges the levels of a solve. Its `ending` says why no further one would help, if so."""

    tolerance: Tolerance
    ending: str

    @property
    def level_count(self) -> int:
        """The number of meshes so far."""

    @property
    def is_met(self) -> bool:
        """Whether all that it judges has converged."""

    def start(self, limit: str) -> None:
        """Expect levels of a new problem, whose intervals the `limit` keeps from ever closing."""

    def assess(self, levels: Sequence[Level]) -> Level:
        """Take each output's level on one mesh. Returns a guide to the next mesh."""


def converge(
    problem: Problem,
    outputs: Sequence[str],
    criterion: Criterion,
    limits: Limits,
    after_level: Callable[[], None],
    advance: Advance = AdaptiveStrategy.advance,
) -> str:
    """Hand levels to the `criterion`. Returns why they ended before it was met, if they did.

    `advance` gets the next step from the strategy and the criterion's guide.
    """
    degree = None
    if not is_auto(limits.degree):
        degree = checked_degree(limits.degree, problem.mesh.dimension, also="'auto' or ")
    check_node_budget(limits.max_nodes)
    try:
        with using_threads(limits.threads):
            fits = Fits(problem, criterion.tolerance.rtol)
            ending = None
            while ending is None:
                ending = _refine(fits, outputs, criterion, limits, degree, after_level, advance)
            return ending
    except PrecisionError as error:
        if not criterion.level_count and degree is None:
            # The lowest order is the last to run out of precision.
            lowest = limits._replace(degree=1)
            return converge(problem, outputs, criterion, lowest, after_level, advance)
        cause = str(error)
    except MemoryError as error:
        # Our own refusal explains itself. A library's "std::bad_alloc" does not.
        is_explained = not criterion.level_count and "memory" in str(error)
        cause = str(error) if is_explained else "the memory ran out"
    if not criterion.level_count:
        raise InputError(f"nothing could be computed: {cause}")
    return cause


def _refine(
    fits: Fits,
    outputs: Sequence[str],
    criterion: Criterion,
    limits: Limits,
    degree: int | None,
    after_level: Callable[[], None],
    advance: Advance,
) -> str | None:
    """The levels on the present fit of the curves. Returns None if a closer fit takes over."""
    plains = [reduced(fits.problem, output) for output in outputs]
    joint = _joined(plains)
    criterion.start(joint.limiting_cause)
    budget = Budget(joint, limits.max_nodes)
    joint = replace(joint, mesh=resolve_data(joint.mesh, joint.systems, budget.nodes))
    strategy = AdaptiveStrategy(joint, criterion.tolerance, budget, degree)
    plains = [replace(plain, mesh=joint.mesh) for plain in plains]
    loop = Loop(plains, strategy.solver, limits.threads)
    while True:
        guide = criterion.assess(loop.solve(criterion.level_count))
        after_level()
        if criterion.is_met:
            return ""
        if fits.tighten(guide, criterion.tolerance):
            return None
        step = None if criterion.ending else advance(strategy, guide)
        if step is None:
            return criterion.ending or strategy.ending
        loop.move(step)
        del guide, step  # frees their memory for the next solve


def _joined(plains: Sequence[PlainProblem]) -> PlainProblem:
    """One plain problem with the systems of all. They must differ in nothing else."""
    first, *others = plains
    for plain in others:
        has_one_mesh = all(
            np.array_equal(getattr(plain.mesh, name), getattr(first.mesh, name))
            for name in ("points", "corners", "regions", "parts")
        )
        if not has_one_mesh or any(each.is_singular or each.offset for each in (first, plain)):
            raise CheckError("the columns of a matrix have been reduced in different ways")
    return replace(first, systems=[system for plain in plains for system in plain.systems])


def solve_output(
    problem: Problem,
    output: str,
    tolerance: Tolerance,
    limits: Limits,
    progress: Callable[[Result], None],
) -> Result:
    """One linear output. `progress` receives the best result after every level."""
    criterion = StoppingCriterion(tolerance)

    def report() -> None:
        assert criterion.best is not None
        progress(criterion.best)

    return criterion.stopped(converge(problem, [output], criterion, limits, report))
