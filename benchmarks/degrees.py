"""The automatic degree against the best fixed one, on every example."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

import golsfem
from benchmarks.example_files import listed_examples, load_example
from benchmarks.timing import Run, fastest, interleaved, timed_solve
from benchmarks.unknowns import cost_per_unknown
from golsfem.elements.limits import MAX_DEGREE

TOLERANCES = {2: (1e-3, 1e-8), 3: (1e-3, 1e-5)}
# Where this example misses its tolerance, the result is how far it gets.
_ONLY_REACH = "checkerboard"
_REPEATS = 3
# Rounding must not cost a fixed degree one more level than `auto` took to the same radius.
_SAME_RADIUS = 1.001
# A run is repeated until it has had this long, and one that is longer ends a search at first loss.
_SHORT_SECONDS = 1.0


def _repeated(solve: Callable[[], Run]) -> Run:
    return fastest(interleaved({"run": solve}, _REPEATS, _SHORT_SECONDS)["run"])


def _fixed_degrees(solve: Callable[..., Run], first: int, highest: int) -> dict[int, Run]:
    """Go down and then up from the degree `first`, for as long as there is hope of a gain."""
    runs = {first: _repeated(partial(solve, degree=first))}
    for outward in (range(first - 1, 0, -1), range(first + 1, highest + 1)):
        losses = 0
        for degree in outward:
            best = min(run.seconds_to_converge for run in runs.values())
            runs[degree] = _repeated(partial(solve, degree=degree, to_beat=best))
            losses = 0 if runs[degree].seconds_to_converge < best else losses + 1
            if losses >= (2 if best < _SHORT_SECONDS else 1):
                break
    return runs


def compare(
    problem: golsfem.Problem, output: str, rtol: float, cap: float, only_reach: bool = False
) -> dict[str, Any]:
    """Where `auto` misses `rtol`, the fixed degrees are asked for the radius that it reached.

    There is no ratio if no fixed degree converges within the cap.
    """
    automatic = partial(timed_solve, problem, output, rtol, cap=cap)
    auto = _repeated(automatic)
    found = {"rtol": rtol, "auto": auto.summary(), "auto_over_best": None}
    if not auto.converged and (only_reach or auto.radii[-1] == inf):
        return found
    target = rtol if auto.converged else _SAME_RADIUS * auto.radii[-1]
    solve = partial(timed_solve, problem, output, target, cap=cap)
    runs = _fixed_degrees(solve, auto.degree, MAX_DEGREE[problem.mesh.dimension])
    if (best := fastest(list(runs.values()))).converged:
        if auto.seconds[-1] < _SHORT_SECONDS:  # once more, side by side and with warm caches
            pair = {"auto": automatic, "fixed": partial(solve, degree=best.degree)}
            again = interleaved(pair, _REPEATS, _SHORT_SECONDS)
            auto = fastest([auto, *again["auto"]])
            best = runs[best.degree] = fastest([best, *again["fixed"]])
        ratio = auto.seconds_to_last_radius / best.seconds_to_converge
        found |= {"auto": auto.summary(), "auto_over_best": ratio, "best_degree": best.degree}
    return found | {"compared_at": target, "fixed": {p: runs[p].summary() for p in sorted(runs)}}


def measure(cap: float = 40) -> dict[str, Any]:
    """Meshes are loaded beforehand. The cube's torsion at the tight tolerance is also set apart."""
    rows: list[dict[str, Any]] = []
    for example in listed_examples():
        problem = load_example(example.problem)
        for rtol in TOLERANCES[problem.mesh.dimension]:
            row = compare(problem, example.output, rtol, cap, example.problem == _ONLY_REACH)
            rows.append({"example": example.label} | row)
            print(f"{example.label} at {rtol:g}: {row['auto_over_best']} {row['auto']}", flush=True)
    tightest = {row["example"]: row["auto"] for row in rows}
    return {
        "auto_over_best_degree": max(
            filter(None, (x["auto_over_best"] for x in rows)), default=None
        ),
        "degrees": rows,
        "checkerboard_reach": tightest["checkerboard.conductance"],
        "cube_torsion": tightest["cube.torsion"],
        "cost_per_unknown": cost_per_unknown(),
    }
