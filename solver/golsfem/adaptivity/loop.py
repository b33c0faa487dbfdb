"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from golsfem.adaptivity.level import Level
from golsfem.goal.premises import Premises
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.bisection import Refinement
from golsfem.parallel import using_threads
from golsfem.reduction.plain import Plain


class Step(NamedTuple):
    """From one level to the next: a refinement, unless the mesh stays, and the degree."""

    refinement: Refinement | None
    degree: int


def levels(
    plain: Plain,
    degree: int,
    advance: Callable[[Level], Step | None],
    threads: int | None,
    linear_solver: str = "multigrid",
    enough: float = 0.0,
) -> Iterator[Level]:
    """Yield levels, the first of this `degree`, for as long as `advance` gives a step."""
    with using_threads(threads):
        premises = Premises(plain.mesh, plain.systems)
        solver = LeastSquaresSolver(
            premises.norm, plain.systems, plain.balance_weight, degree, linear_solver, enough
        )
    for number in count():
        with using_threads(threads):
            level = Level(number, plain, premises, solver, threads)
        yield level
        with using_threads(threads):
            if (step := advance(level)) is None:
                return
            solver.move(*step)
            del level, step
