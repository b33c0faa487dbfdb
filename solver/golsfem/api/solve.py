"""`solve`: refine until the interval around an output is as narrow as asked."""

from collections.abc import Callable
from dataclasses import replace

from golsfem.adaptivity.budget import Budget, check_node_budget
from golsfem.adaptivity.degrees import checked_degree, is_auto
from golsfem.adaptivity.loop import levels
from golsfem.adaptivity.steering import AdaptiveStrategy
from golsfem.adaptivity.stopping import Result, StoppingCriterion, Tolerance
from golsfem.api.fits import Fits
from golsfem.api.problem import Problem, reduced
from golsfem.data_bounds.first_mesh import resolve_data
from golsfem.errors import PrecisionError
from golsfem.parallel import using_threads

# Three digits, unless more are asked for. The command's help states this default too.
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
    tolerance = Tolerance(rtol, atol)
    plain = reduced(problem, output)
    fixed_degree = None
    if not is_auto(degree):
        fixed_degree = checked_degree(degree, plain.mesh.dimension, also="'auto' or ")
    check_node_budget(max_nodes)
    criterion = StoppingCriterion(tolerance)
    try:
        with using_threads(threads):
            fits = Fits(problem, rtol)
            is_refitted = True
            while is_refitted:
                plain = reduced(fits.problem, output)
                criterion.start(plain.limiting_cause)
                budget = Budget(plain, max_nodes)
                plain = replace(plain, mesh=resolve_data(plain.mesh, plain.systems, budget.nodes))
                strategy = AdaptiveStrategy(plain, tolerance, budget, fixed_degree)
                for level in levels(
                    plain, strategy.solver, strategy.advance, threads, criterion.level_count
                ):
                    best = criterion.take(level)
                    if progress is not None:
                        progress(best)
                    if best.converged:
                        return best
                    is_refitted = fits.tighten(level, tolerance)
                    if is_refitted or criterion.ending:
                        break
    except PrecisionError as error:
        if criterion.best is None and fixed_degree is None:
            # The lowest order is the last to run out of precision.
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
        return criterion.stopped(str(error))
    except MemoryError as error:
        # Our own refusal explains itself. A library's "std::bad_alloc" does not.
        is_explained = criterion.best is None and "memory" in str(error)
        return criterion.stopped(str(error) if is_explained else "the memory ran out")
    return criterion.stopped(criterion.ending or strategy.ending)
