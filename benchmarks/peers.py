"""The same solves and estimators, on the same meshes, in NGSolve and in scikit-fem."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any

import numpy as np

import golsfem
from benchmarks import with_ngsolve, with_scikit_fem
from benchmarks.cases import FORMULAS, Formulas, Snapshot, load_experiment
from benchmarks.loop import timed_loop
from benchmarks.with_ngsolve_multigrid import Hierarchy

NODES = 300_000
SCIKIT_FEM_SECONDS = 120

RunLevel = Callable[[Snapshot, Formulas], tuple[float, tuple[float, ...]]]


def disagreement(snapshot: Snapshot, values: Sequence[float]) -> float:
    """The largest of the estimators' relative differences, and gamma0's over eta_p eta_d."""
    primal, adjoint, _ = snapshot.values
    scales = (primal, adjoint, primal * adjoint)
    return max(
        abs(a - b) / scale for a, b, scale in zip(values, snapshot.values, scales, strict=True)
    )


def _peer(
    run: RunLevel, snapshots: Sequence[Snapshot], formulas: Formulas, limit: float = inf
) -> dict[str, Any]:
    run(snapshots[0], formulas)  # start-up is not counted
    seconds: list[float] = []
    gaps = []
    for snapshot in snapshots:
        taken, values = run(snapshot, formulas)
        if (gap := disagreement(snapshot, values)) > 1e-3:
            raise ArithmeticError(f"the peer finds {values}, but golsfem {snapshot.values}")
        if sum(seconds) + taken > limit:
            break
        seconds.append(taken)
        gaps.append(gap)
        print(f"  {len(snapshot.points):,} nodes: {taken:.2f} s", flush=True)
    nodes = [len(snapshot.points) for snapshot in snapshots[: len(seconds)]]
    return {"nodes": nodes, "seconds": np.cumsum(seconds).tolist(), "disagreement": max(gaps)}


def _ngsolve(snapshots: Sequence[Snapshot], formulas: Formulas) -> dict[str, Any]:
    """NGSolve is credited with the faster of its two solvers on every level."""
    runs = {
        "cholesky": _peer(with_ngsolve.run_level, snapshots, formulas),
        "multigrid": _peer(Hierarchy(snapshots[0], formulas).run_level, snapshots, formulas),
    }
    levels = np.diff([run["seconds"] for run in runs.values()], prepend=0)
    return {
        "nodes": runs["cholesky"]["nodes"],
        "seconds": levels.min(axis=0).cumsum().tolist(),
        "disagreement": max(run["disagreement"] for run in runs.values()),
        "solvers": {name: run["seconds"][-1] for name, run in runs.items()},
    }


def measure() -> dict[str, Any]:
    """The peers' time over golsfem's, up to the last mesh that the peer finishes."""
    cases = {}
    for name, formulas in FORMULAS.items():
        # golsfem's run is the shortest and so the noisiest: take the median of three.
        rows = sorted((timed_loop(name, NODES) for _ in range(3)), key=lambda x: x[-1]["seconds"])[
            1
        ]
        snapshots = []
        for level in golsfem.adapt(load_experiment(name)):
            snapshots.append(Snapshot.of(level))
            if len(snapshots) == len(rows):
                break
        case = {"ngsolve": _ngsolve(snapshots, formulas)}
        for label, tuned in (("scikit_fem", False), ("scikit_fem_tuned", True)):
            run = partial(with_scikit_fem.run_level, tuned=tuned)
            case[label] = _peer(run, snapshots, formulas, SCIKIT_FEM_SECONDS)
        for peer in case.values():
            peer["golsfem_seconds"] = rows[len(peer["seconds"]) - 1]["seconds"]
            peer["speedup"] = peer["seconds"][-1] / peer["golsfem_seconds"]
        cases[name] = case
    worst = {
        f"speedup_{x}": min(case[x]["speedup"] for case in cases.values())
        for x in cases["lshape_j1"]
    }
    return worst | {"peers": cases}
