"""Refine until the interval around an output is as narrow as asked."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from numbers import Real
from typing import Any

import numpy as np

from golsfem.adaptivity.level import Level
from golsfem.adaptivity.loop import levels
from golsfem.adaptivity.marking import doerfler
from golsfem.arrays import Flags
from golsfem.errors import InputError, PrecisionError
from golsfem.guards.resolution import resolve_data
from golsfem.parallel import using_threads
from golsfem.problem.definition import Problem
from golsfem.reduction.plain import reduce_problem

DEFAULT_RTOL = 1e-3
DEFAULT_MAX_NODES = {2: 1_000_000, 3: 200_000}
_THETA = 0.5


@dataclass(frozen=True)
class Result:
    """An output with its interval.

    `reason` says why the interval is not guaranteed, and `stopped` why it has not converged; both
    are empty otherwise. `level` holds the mesh and the fields, and `history` a row for each level.
    """

    value: float
    lower: float
    upper: float
    guaranteed: bool
    converged: bool
    nodes: int
    reason: str
    stopped: str
    level: Level = field(repr=False)
    history: list[dict[str, Any]] = field(repr=False)

    @property
    def radius(self) -> float:
        """Half the width of the interval."""
        return (self.upper - self.lower) / 2

    def summary(self) -> dict[str, Any]:
        """The plain values, as `--json` prints them."""
        return {
            name: value for name, value in vars(self).items() if name not in ("level", "history")
        }


def check_tolerances(rtol: float, atol: float, max_nodes: int | None) -> None:
    """Refuse tolerances and budgets that make no sense."""
    for name, value in (("rtol", rtol), ("atol", atol)):
        if not (isinstance(value, Real) and 0 <= float(value) < inf):
            raise InputError(f"{name} must be zero or a positive number, not {value!r}")
    if max_nodes is not None and not (isinstance(max_nodes, Real) and max_nodes >= 1):
        raise InputError(f"the node budget must be at least 1, not {max_nodes}")


def solve(
    problem: Problem,
    output: str | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0.0,
    max_nodes: int | None = None,
    threads: int | None = None,
    progress: Callable[[Result], None] | None = None,
) -> Result:
    """Compute an output until half its interval's width is at most max(atol, rtol * |value|).

    At the node budget, or at the limits of memory or precision, the best result so far is returned
    with `converged` false. `progress` receives the best result after every level.
    """
    check_tolerances(rtol, atol, max_nodes)
    plain = reduce_problem(problem, output)
    budget = max_nodes or DEFAULT_MAX_NODES[problem.mesh.dimension]
    history: list[dict[str, Any]] = []
    best, stopped = None, f"the next mesh would exceed the budget of {budget:,} nodes"

    def mark(level: Level) -> Flags:
        marked = doerfler(level.interval.indicators, _THETA)
        # An estimate that is narrow already waits only for a mesh of twice the size.
        is_narrow = level.interval.radius <= max(atol, rtol * abs(level.interval.centre))
        return marked if marked.any() and not is_narrow else np.ones_like(marked)

    try:
        with using_threads(threads):
            plain = replace(plain, mesh=resolve_data(plain.mesh, plain.systems, budget))
        for level in levels(plain, mark, threads, budget):
            latest = _assess(level, history, rtol, atol)
            can_compare = best is not None and best.guaranteed and latest.guaranteed
            if best is None or not can_compare or latest.converged or latest.radius <= best.radius:
                best = latest
            if progress is not None:
                progress(best)
            if best.converged:
                return best
            if (
                latest.stopped
                and _is_settled(latest)
                and latest.radius <= max(atol, rtol * abs(latest.value))
            ):
                break
            if latest.radius <= 3 * level.interval.rounding and _is_settled(latest):
                stopped = "the interval is as narrow as rounding allows"
                break
    except (PrecisionError, MemoryError) as error:
        stopped = str(error) if isinstance(error, PrecisionError) else "the memory ran out"
        if best is None:
            raise InputError(f"nothing could be computed: {stopped}") from error
    assert best is not None
    if best.stopped:
        is_narrow = best.radius <= max(atol, rtol * abs(best.value))
        return best if is_narrow else replace(best, stopped=f"{stopped}, and {best.stopped}")
    if advice := best.level.interval.advice:
        stopped += f"; {advice}"
    elif best.lower <= 0 <= best.upper and not atol:
        stopped += "; the value may be zero, which needs an absolute tolerance"
    return replace(best, stopped=stopped)


def _is_settled(result: Result) -> bool:
    """Whether the interval needs no more levels to be believed."""
    return result.guaranteed or result.nodes >= 2 * result.history[0]["nodes"]


def _assess(level: Level, history: list[dict[str, Any]], rtol: float, atol: float) -> Result:
    """The level's result, which is also added to `history`. Its `stopped` says what is in doubt."""
    interval, nodes = level.interval, level.mesh.node_count
    if not isfinite(interval.centre + interval.radius):
        raise PrecisionError("the numbers overflow double precision")
    value, radius, doubt, unsettled = (
        interval.centre,
        interval.radius,
        interval.doubt,
        interval.unsettled,
    )
    proven = [row for row in history if row["guaranteed"]]
    if any(row["upper"] < interval.lower or interval.upper < row["lower"] for row in proven):
        doubt = unsettled = "the intervals of two levels are disjoint, so something has been missed"
    guaranteed = not doubt
    if not guaranteed and (earlier := [row for row in history if 2 * row["nodes"] <= nodes]):
        # An estimate has an unknown constant, so it must also cover the change since a mesh of half
        # the size. At the rate 1/N, that change equals the error which is left.
        radius = max(radius, abs(value - earlier[-1]["value"]))
    lower, upper = value - radius, value + radius
    found = {"value": value, "lower": lower, "upper": upper, "guaranteed": guaranteed}
    history.append({**level.row(), **level.errors, **found})
    result = Result(value, lower, upper, guaranteed, False, nodes, doubt, unsettled, level, history)
    is_narrow = result.radius <= max(atol, rtol * abs(value))
    return replace(result, converged=is_narrow and _is_settled(result) and not unsettled)
