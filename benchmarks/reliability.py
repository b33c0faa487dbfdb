"""How often the interval holds the true value, and how narrowly."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import golsfem
from benchmarks.random_problems import random_problem


def trial(seed: int, max_nodes: int = 1500) -> dict[str, Any]:
    """Solve one random problem, and compare every level's interval with the truth."""
    case = random_problem(seed)
    if case.problem.mesh.dimension == 3:  # resolving the data alone can take hundreds of nodes
        max_nodes += 1500
    history = golsfem.solve(case.problem, rtol=0, max_nodes=max_nodes, threads=1).history
    shares = [abs(x["value"] - case.value) / ((x["upper"] - x["lower"]) / 2) for x in history]
    return {
        "seed": seed,
        "intervals": len(history),
        "guaranteed": sum(row["guaranteed"] for row in history),
        "misses": sum(not row["lower"] <= case.value <= row["upper"] for row in history),
        "largest_share": max(shares),
        "fallbacks": sum("fallback" in row["solver"] for row in history),
    }


def measure(count: int = 1000) -> dict[str, Any]:
    """Totals over the seeds 0 to count - 1."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        trials = list(pool.map(trial, range(count), chunksize=5))
    totals = {
        key: sum(x[key] for x in trials)
        for key in ("intervals", "guaranteed", "misses", "fallbacks")
    }
    return {
        "random_problems": {
            "problems": count,
            **totals,
            "largest_error_over_radius": max(x["largest_share"] for x in trials),
            "seeds_with_a_miss": [x["seed"] for x in trials if x["misses"]],
            "seeds_not_guaranteed": [x["seed"] for x in trials if x["guaranteed"] < x["intervals"]],
        }
    }
