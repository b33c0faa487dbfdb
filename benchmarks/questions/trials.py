"""Solve random questions, and compare the interval of every level with the truth."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import Any

import golsfem
from benchmarks.questions.generator import Generator

_SEEDS = 300
_SPARE_NODES = {2: 150, 3: 60}


def trial(seed: int) -> dict[str, Any]:
    """One problem, at a degree that follows from the seed."""
    question = Generator(seed).question()
    record: dict[str, Any] = {
        "seed": seed,
        "features": question.features,
        "misses": 0,
        "intervals": 0,
    }
    try:
        problem = golsfem.Problem(question.mesh, **question.content)
    except golsfem.InputError as error:
        return record | {"outcome": "refused", "reason": str(error)}
    shares = [0.0]
    mesh = question.mesh

    def check(result: golsfem.Result) -> None:
        interval = result.level.interval
        if not interval.doubt:
            error = abs(interval.centre - question.truth) - 2e-16 * abs(question.truth)
            shares.append(error / (interval.radius or 1e-300))

    result = golsfem.solve(
        problem,
        rtol=1e-7,
        atol=1e-9,
        degree=1 + seed % (5 if mesh.dimension == 2 else 3),
        max_nodes=mesh.node_count + _SPARE_NODES[mesh.dimension],
        threads=1,
        progress=check,
    )
    return record | {
        "outcome": "guaranteed" if result.guaranteed else "estimated",
        "reason": result.reason,
        "intervals": len(shares) - 1,
        "misses": sum(not share <= 1 for share in shares),
        "share": max(shares),
        "radius": (result.upper - result.lower) / 2,
    }


def measure() -> dict[str, Any]:
    """Totals over all seeds."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        trials = list(pool.map(trial, range(_SEEDS), chunksize=5))
    return {
        "questions": {
            "outcomes": Counter(x["outcome"] for x in trials),
            "features": Counter(feature for x in trials for feature in x["features"]),
            "reasons": {x["seed"]: x["reason"] for x in trials if x["reason"]},
            "median_radius": median(x["radius"] for x in trials if "radius" in x),
            "intervals": sum(x["intervals"] for x in trials),
            "missed_seeds": [x["seed"] for x in trials if x["misses"]],
            "largest_error_over_radius": max(x.get("share", 0) for x in trials),
        }
    }
