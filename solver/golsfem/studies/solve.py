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
    """Compute an output until the radius of its interval is at most `max(atol, rtol * abs(value))`.

    Args:
        problem: A `Problem`.
        output: The name of the output. It may be left out if there is only one.
        rtol: The relative tolerance.
        atol: The absolute tolerance, which an output that may be zero needs.
        max_nodes: A budget of vertices. The default is that of the command.
        degree: The polynomial degree, from 1 to 10 in 2D and to 6 in 3D, or "auto".
        threads: The number of threads, on which the result does not depend.
        progress: A function that receives the best `Result` after every level.

    Returns:
        A `Result`. At the budget, or at the limits of memory or precision, it is the best so far,
            and has not `converged`.

    Raises:
        InputError: If the output is unknown, or an option is out of range.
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
    """Compute several outputs, with the work that they share done once.

    The options are those of `solve`, but there is no `progress`.

    Args:
        problem: A `Problem`.
        outputs: Their names, or None for all. A matrix's name stands for its entries, which have
            converged at `rtol * sqrt(abs(C[a,a] C[b,b]))`.

    Returns:
        A `Result` for each output, by name. An entry has the `level` of its column's diagonal
            entry.
    """
    limits = Limits(max_nodes, degree, threads)
    return Study(checked(problem), outputs, Tolerance(rtol, atol), limits).run()
