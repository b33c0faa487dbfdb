"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from golsfem.adaptivity.level import Level
from golsfem.bound.energy.form import BilinearForm
from golsfem.bound.premises import Premises
from golsfem.least_squares.decoupled.solver import DecoupledSolver, is_decoupled
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.mesh.refinement.splits import EdgeSplits
from golsfem.parallel import using_threads
from golsfem.reduction.plain import PlainProblem


class Step(NamedTuple):
    """From one level to the next: a refinement, unless the mesh stays, and the degree.

    Or else `splits` make a new initial mesh, whose systems are factorised: no cycle suits its
    stretched cells.
    """

    refinement: Refinement | None
    degree: int
    splits: EdgeSplits | None = None


def levels(
    plain: PlainProblem,
    degree: int,
    advance: Callable[[Level], Step | None],
    threads: int | None,
    linear_solver: str = "multigrid",
    enough: float = 0.0,
    first_number: int = 0,
) -> Iterator[Level]:
    """Yield levels, the first of this `degree`, for as long as `advance` gives a step."""
    with using_threads(threads):
        premises, solver = _start(plain, degree, linear_solver, enough)
    for number in count(first_number):
        with using_threads(threads):
            level = Level(number, plain, premises, solver, threads)
        yield level
        with using_threads(threads):
            step = advance(level)
            if step is None:
                return
            if step.splits is None:
                solver.move(step.refinement, step.degree)
            else:
                plain = replace(plain, mesh=step.splits.of(level.straight_mesh))
                premises, solver = _start(plain, step.degree, linear_solver, 0.0)
            del level, step  # frees their memory for the next solve


def _start(
    plain: PlainProblem, degree: int, linear_solver: str, enough: float
) -> tuple[Premises, LeastSquaresSolver]:
    """All that belongs to an initial mesh."""
    premises = Premises(BilinearForm(plain.mesh, plain.systems[0]), plain.systems)
    if linear_solver == "auto" and plain.balance_weight is None and is_decoupled(premises.form.norm):
        return premises, DecoupledSolver(premises.form.norm, plain.systems, degree)
    solver = LeastSquaresSolver(
        premises.form.norm, plain.systems, plain.balance_weight, degree, linear_solver, enough
    )
    return premises, solver
