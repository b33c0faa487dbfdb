"""The adaptive loop: solve, estimate, mark, refine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from golsfem.adaptivity.level import Level, Solved
from golsfem.bound.energy.form import BilinearForm
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.interval import MeshTerms
from golsfem.bound.premises import Premises
from golsfem.least_squares.choice import Solver
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.mesh.refinement.splits import Cuts
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.reduction.plain import PlainProblem


class Step(NamedTuple):
    """From one level to the next: a refinement, unless the mesh stays, and the degree.

    Or else some `cuts` make a new initial mesh.
    """

    refinement: Refinement | None
    degree: int
    cuts: Cuts | None = None


class Loop:
    """Solves on one sequence of meshes, for one or more `plains` that share an operator."""

    def __init__(
        self,
        plains: Sequence[PlainProblem],
        make_solver: Callable[[EnergyNorm], Solver],
        threads: int | None,
    ) -> None:
        """The solver takes the two systems of each plain problem in turn."""
        self._threads = threads
        with using_threads(threads):
            self._solver = make_solver(self._start(plains, plains[0].mesh))

    def _start(self, plains: Sequence[PlainProblem], mesh: Mesh) -> EnergyNorm:
        """Take the `mesh` for the initial one, and return the energy norm on it."""
        form = BilinearForm(mesh, plains[0].systems[0])
        self._plains = [replace(plain, mesh=mesh) for plain in plains]
        self._premises = [Premises(form, plain.systems) for plain in plains]
        return form.norm

    def solve(self, number: int) -> list[Level]:
        """For each plain problem, its level on the present mesh, which has this `number`."""
        solver = self._solver
        with using_threads(self._threads):
            minimisers = solver.solve()
            pairs = zip(minimisers[::2], minimisers[1::2], strict=True)
            shared = None
            if len(self._plains) > 1:
                shared = MeshTerms(self._premises[0].form, solver.space.mesh, is_shared=True)
            solved = [Solved(pair, solver.quadrature, solver.weights, shared) for pair in pairs]
            return [
                Level(number, *arguments, self._threads)
                for arguments in zip(self._plains, self._premises, solved, strict=True)
            ]

    def move(self, step: Step) -> None:
        """Go on to the next mesh or degree."""
        with using_threads(self._threads):
            if step.cuts is None:
                self._solver.move(step.refinement, step.degree)
            else:
                mesh = step.cuts.of(self._solver.space.mesh)
                self._solver.restart(self._start(self._plains, mesh), step.degree)


def levels(
    plain: PlainProblem,
    make_solver: Callable[[EnergyNorm], Solver],
    advance: Callable[[Level], Step | None],
    threads: int | None,
) -> Iterator[Level]:
    """Yield levels for as long as `advance` gives a step."""
    loop = Loop([plain], make_solver, threads)
    for number in count():
        (level,) = loop.solve(number)
        yield level
        with using_threads(threads):
            step = advance(level)
        if step is None:
            return
        loop.move(step)
        del level, step  # frees their memory for the next solve
