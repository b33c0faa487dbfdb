"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from golsfem.adaptivity.level import Level
from golsfem.bound.energy.form import BilinearForm
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.premises import Premises
from golsfem.least_squares.choice import Solver
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.mesh.refinement.splits import Cuts
from golsfem.parallel import using_threads
from golsfem.reduction.plain import PlainProblem


class Step(NamedTuple):
    """From one level to the next: a refinement, unless the mesh stays, and the degree.

    Or else some `cuts` make a new initial mesh.
    """

    refinement: Refinement | None
    degree: int
    cuts: Cuts | None = None


def levels(
    plain: PlainProblem,
    make_solver: Callable[[EnergyNorm], Solver],
    advance: Callable[[Level], Step | None],
    threads: int | None,
    first_number: int = 0,
) -> Iterator[Level]:
    """Yield levels for as long as `advance` gives a step."""
    with using_threads(threads):
        premises = _premises(plain)
        solver = make_solver(premises.form.norm)
    for number in count(first_number):
        with using_threads(threads):
            level = Level(number, plain, premises, solver, threads)
        yield level
        with using_threads(threads):
            step = advance(level)
            if step is None:
                return
            if step.cuts is None:
                solver.move(step.refinement, step.degree)
            else:
                plain = replace(plain, mesh=step.cuts.of(level.straight_mesh))
                premises = _premises(plain)
                solver.restart(premises.form.norm, step.degree)
            del level, step  # frees their memory for the next solve


def _premises(plain: PlainProblem) -> Premises:
    return Premises(BilinearForm(plain.mesh, plain.systems[0]), plain.systems)
