"""Solve bent problems at random degrees, and compare every interval with the truth."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import golsfem
from benchmarks.bent.problems import bent_problem
from benchmarks.reliability import random_degree


def trial(seed: int, max_nodes: int = 60) -> dict[str, Any]:
    """A miss is a guaranteed interval without the truth."""
    case = bent_problem(seed)
    mesh = case.problem.mesh
    degree = random_degree(seed, mesh.dimension)
    budget = mesh.node_count + max_nodes // degree**mesh.dimension
    result = golsfem.solve(case.problem, rtol=1e-9, max_nodes=budget, degree=degree, threads=1)
    claims = [(row["lower"], row["upper"]) for row in result.history if row["guaranteed"]]
    return {
        "seed": seed,
        "degree": degree,
        "features": case.features,
        "intervals": len(result.history),
        "guaranteed": len(claims),
        "misses": sum(not a <= case.value <= b for a, b in claims),
        "largest_share": max((abs(a + b - 2 * case.value) / (b - a) for a, b in claims), default=0),
        "relative_radius": result.radius / abs(case.value),
        "reason": result.reason,
    }


def summarise(trials: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Totals, and the seeds to look at."""
    return {
        "problems": len(trials),
        **{key: sum(x[key] for x in trials) for key in ("intervals", "guaranteed", "misses")},
        "by_feature": dict(Counter(name for x in trials for name in x["features"])),
        "largest_error_over_radius": max(x["largest_share"] for x in trials),
        "seeds_with_a_miss": [x["seed"] for x in trials if x["misses"]],
        "seeds_not_guaranteed": [x["seed"] for x in trials if x["guaranteed"] < x["intervals"]],
    }


def measure(count: int = 600) -> dict[str, Any]:
    """Totals over the seeds 0 to count - 1."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return {"shape_problems": summarise(list(pool.map(trial, range(count), chunksize=5)))}
