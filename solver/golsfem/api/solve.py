"""`solve`: refine until the interval around an output is as narrow as asked."""

from collections.abc import Callable
from dataclasses import replace

from golsfem.adaptivity.budget import Budget
from golsfem.adaptivity.degrees import checked_degree, is_auto
from golsfem.adaptivity.loop import levels
from golsfem.adaptivity.steering import Steering
from golsfem.adaptivity.stopping import Judge, Result, Tolerance
from golsfem.api.problem import Problem, reduced
from golsfem.errors import PrecisionError
from golsfem.guards.resolution import resolve_data
from golsfem.parallel import using_threads

DEFAULT_RTOL = 1e-3


def solve(
    problem: Problem,
    output: str | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0.0,
    max_nodes: int | None = None,
    degree: int | str = "auto",
    threads: int | None = None,
    progress: Callable[[Result], None] | None = None,
) -> Result:
    """Compute an output until half its interval's width is at most max(atol, rtol * |value|).

    At the node budget, or at the limits of memory or precision, the best result so far is returned
    with `converged` false. `progress` receives the best result after every level.
    """
    tolerance, plain = Tolerance(rtol, atol), reduced(problem, output)
    fixed = None if is_auto(degree) else checked_degree(degree, plain.mesh.dimension, "'auto' or ")
    judge, budget = Judge(tolerance, plain.limit), Budget(plain, max_nodes)
    try:
        with using_threads(threads):
            plain = replace(plain, mesh=resolve_data(plain.mesh, plain.systems, budget.nodes))
            steering = Steering(plain, tolerance, budget, fixed)
            first, enough = steering.first_degree(), steering.enough()
            for level in levels(plain, first, steering.advance, threads, enough=enough):
                best = judge.take(level)
                if progress is not None:
                    progress(best)
                if best.converged:
                    return best
                if judge.ending:
                    break
    except PrecisionError as error:
        if judge.best is None and fixed is None:  # the lowest order bears the most
            return solve(
                problem,
                output,
                rtol=rtol,
                atol=atol,
                max_nodes=max_nodes,
                degree=1,
                threads=threads,
                progress=progress,
            )
        return judge.stopped(str(error))
    except MemoryError as error:
        # Our own refusal explains itself. A library's "std::bad_alloc" does not.
        is_explained = judge.best is None and "memory" in str(error)
        return judge.stopped(str(error) if is_explained else "the memory ran out")
    return judge.stopped(judge.ending or steering.ending)
