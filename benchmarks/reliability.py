"""How often the interval holds the true value, and how narrowly."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import golsfem
from benchmarks.random_problems import random_problem


def random_degree(seed: int, dimension: int) -> int:
    """From 1 to 8, or to 4 in 3D. Low degrees are quicker, and so come more often."""
    highest = {2: 8, 3: 4}[dimension]
    return int(np.ceil(highest * np.random.default_rng([seed, 1]).random() ** 2))


def trial(seed: int, max_nodes: int = 1500) -> dict[str, Any]:
    """Solve one random problem at a random degree, and compare each interval with the truth."""
    case = random_problem(seed)
    mesh = case.problem.mesh
    degree = random_degree(seed, mesh.dimension)
    budget = 2 * mesh.node_count + max_nodes // degree**mesh.dimension
    history = golsfem.solve(
        case.problem, rtol=0, max_nodes=budget, degree=degree, threads=1
    ).history
    shares = [abs(x["value"] - case.value) / ((x["upper"] - x["lower"]) / 2) for x in history]
    return {
        "seed": seed,
        "degree": degree,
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
