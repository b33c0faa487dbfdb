"""Solve hostile problems, and tally what the solver vouched for against the truths."""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from time import process_time
from typing import Any

import golsfem
from benchmarks.hostile.generator import HostileProblem, hostile_problem
from benchmarks.reliability import random_degree
from golsfem.errors import CheckError

Trial = dict[str, Any]


def _error_over_radius(case: HostileProblem, lower: float, upper: float) -> float:
    """At most 1 for an interval that holds the truth. It is capped, since JSON has no infinity."""
    largest = 1e300
    if not (abs(lower) < largest and abs(upper) < largest):
        return 0.0 if case.is_within(lower, upper) else largest
    low = Fraction(lower)
    high = Fraction(upper)
    error = max(abs((low + high) / 2 - case.truth) - case.slack, Fraction(0))
    if high <= low:
        return largest if error else 0.0
    return float(min(2 * error / (high - low), Fraction(largest)))


def _judge(case: HostileProblem, result: golsfem.Result) -> Trial:
    claims = [(row["lower"], row["upper"]) for row in result.history if row["guaranteed"]]
    if result.converged or result.guaranteed:
        claims.append((result.lower, result.upper))
    unproven = "estimated" if result.converged else "declined"
    return {
        "outcome": "guaranteed" if result.guaranteed else unproven,
        "converged": bool(result.converged),
        "miss": not all(case.is_within(*claim) for claim in claims),
        "error_over_radius": max((_error_over_radius(case, *x) for x in claims), default=0.0),
        "interval": [result.lower, result.upper],
        "nodes": result.nodes,
        "message": "; ".join(text for text in (result.reason, result.stopped) if text),
    }


def _degree_options(
    seed: int, problem: golsfem.Problem, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Every other problem gets a random degree, and a budget that keeps its cost in bounds."""
    if seed % 2:
        return {}
    degree = random_degree(seed, problem.mesh.dimension)
    return {"degree": degree, "max_nodes": max(2 * options["max_nodes"] // (degree + 1), 40)}


def hostile_trial(seed: int, **solve_options: Any) -> Trial:
    """Solve one problem with its own options, apart from those given.

    The outcome is "guaranteed", "estimated" (converged without a guarantee), "declined" (neither,
    or refused) or "crashed", as which a failed self-check counts too. A miss is a guaranteed level
    or a converged result without the truth.
    """
    case = hostile_problem(seed)
    start = process_time()
    trial = {"seed": seed, "features": case.features, "truth": float(case.truth)}
    trial |= {"converged": False, "refused": False, "miss": False, "error_over_radius": 0.0}
    try:
        problem = case.problem()
        options = {"threads": 1, **case.options, **_degree_options(seed, problem, case.options)}
        result = golsfem.solve(problem, **options | solve_options)
    except CheckError as error:
        trial |= {"outcome": "crashed", "message": repr(error)}
    except golsfem.InputError as error:
        trial |= {"outcome": "declined", "refused": True, "message": str(error)}
    except Exception as error:
        trial |= {"outcome": "crashed", "message": repr(error)}
    else:
        trial |= _judge(case, result)
    return trial | {"seconds": process_time() - start}


def run(seeds: Sequence[int], jobs: int) -> list[Trial]:
    """The trials of `seeds`, on `jobs` processes."""
    if jobs == 1:
        return [hostile_trial(seed) for seed in seeds]
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return list(pool.map(hostile_trial, seeds, chunksize=10))


def _tally(trials: Sequence[Trial]) -> dict[str, Any]:
    counts = Counter(trial["outcome"] for trial in trials)
    finished = sum(x["converged"] for x in trials if x["outcome"] == "guaranteed")
    return {
        "problems": len(trials),
        "guaranteed": counts["guaranteed"] / len(trials),
        "converged_of_guaranteed": finished / max(counts["guaranteed"], 1),
        "estimated": counts["estimated"] / len(trials),
        "declined": counts["declined"] / len(trials),
        "refused": sum(x["refused"] for x in trials) / len(trials),
        "largest_error_over_radius": max(x["error_over_radius"] for x in trials),
        "seeds_with_a_miss": [x["seed"] for x in trials if x["miss"]],
        "seeds_that_crash": [x["seed"] for x in trials if x["outcome"] == "crashed"],
    }


def summarise(trials: Sequence[Trial]) -> dict[str, Any]:
    """Shares and seeds, in all and by feature. The refused are among the declined."""
    names = sorted({name for trial in trials for name in trial["features"]})
    return {
        **_tally(trials),
        "solver_seconds": sum(trial["seconds"] for trial in trials),
        "by_feature": {x: _tally([t for t in trials if x in t["features"]]) for x in names},
    }


def measure(count: int = 10_000) -> dict[str, Any]:
    """Totals over the seeds 0 to count - 1."""
    return {"hostile_problems": summarise(run(range(count), jobs=2))}
