"""A script that times jobs in the source tree on its path: a line of JSON in, a line out.

It may use only what the release that it is run in has too.
"""

import json
import sys
from operator import attrgetter
from time import perf_counter
from typing import Any

import golsfem
from benchmarks.cases import load_experiment


def origin() -> dict[str, Any]:
    """Where the solver is imported from."""
    return {"file": golsfem.__file__}


def solve(path: str, **options: Any) -> dict[str, Any]:
    """From reading the file to the result."""
    start = perf_counter()
    result = golsfem.solve(golsfem.load_problem(path), **options)
    seconds = perf_counter() - start
    converged = bool(result.converged and result.guaranteed)
    return {"seconds": seconds, "nodes": result.nodes, "converged": converged} | options


def curve(path: str, rtol: float, cap: float) -> dict[str, Any]:
    """The guaranteed radius over the seconds, with the mesh loaded. It needs 0.2.0 or later."""
    from benchmarks.timing import timed_solve

    run = timed_solve(golsfem.load_problem(path), None, rtol, cap=cap)
    return run.curve() | {"converged": run.converged}


def adapt(experiment: str, nodes: int) -> dict[str, Any]:
    """The lowest-order loop, up to its first mesh of this many nodes."""
    problem = load_experiment(experiment)
    start = perf_counter()
    counts = map(attrgetter("mesh.node_count"), golsfem.adapt(problem))  # keeps no level alive
    reached = next(count for count in counts if count >= nodes)
    return {"seconds": perf_counter() - start, "nodes": reached}


if __name__ == "__main__":
    for line in sys.stdin:
        job, arguments = json.loads(line)
        print(json.dumps(globals()[job](**arguments)), flush=True)
