"""`solve` and `solve_all`: refine until the intervals are as narrow as asked."""

from collections.abc import Callable, Iterable

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.api.convergence import Limits
from golsfem.api.problem import Problem, checked
from golsfem.studies.study import Study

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
    name = checked(problem).find_output(output)
    study = Study(problem, [name], tolerance, Limits(max_nodes, degree, threads))

    def report(*_: object) -> None:
        if progress is not None and name in study.results:
            progress(study.results[name])

    return study.run(report)[name]


def solve_all(
    problem: Problem,
    outputs: Iterable[str] | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0.0,
    max_nodes: int | None = None,
    degree: int | str = "auto",
    threads: int | None = None,
) -> dict[str, Result]:
    """`solve` for some `outputs`, or else for all, with the work that they share done once.

    A matrix's name stands for all its entries. An entry (a, b) has then converged at
    `rtol` * sqrt(|C[a,a] C[b,b]|).
    """
    limits = Limits(max_nodes, degree, threads)
    return Study(checked(problem), outputs, Tolerance(rtol, atol), limits).run()
