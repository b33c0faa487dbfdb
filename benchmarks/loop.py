"""Time the adaptive loop in a process of its own, so that its peak memory is its own too."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import golsfem
from benchmarks.cases import load_experiment
from benchmarks.example_files import example_path

Rows = list[dict[str, Any]]
Outcome = TypeVar("Outcome")


def in_own_process(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """Call `function` in a fresh interpreter."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_bytes() -> int:
    """This process's peak memory. `ru_maxrss` would start from the parent's peak on Linux."""
    if sys.platform == "linux":
        status = dict(
            line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines()
        )
        return int(status["VmHWM"].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _run(name: str, nodes: int, with_interval: bool) -> Rows:
    example = example_path(name)
    problem = golsfem.load_problem(example) if example.exists() else load_experiment(name)
    rows: Rows = []
    marking = "uniform" if name == "interface" else "balanced"
    start = perf_counter()
    bounding = 0.0
    for level in golsfem.adapt(problem, problem.outputs[0], marking=marking, threads=2):
        solved = perf_counter()
        radius = level.interval.radius if with_interval else None
        bounding += perf_counter() - solved
        times = {"seconds": perf_counter() - start - bounding, "interval_seconds": bounding}
        rows.append(level.row() | times | {"radius": radius, "peak_bytes": peak_bytes()})
        if level.mesh.node_count >= nodes:
            break
        del level
    return rows


def timed_loop(name: str, nodes: int, with_interval: bool = False) -> Rows:
    """A row for each level up to the first of `nodes` nodes, with the times since the start."""
    rows = in_own_process(_run, name, nodes, with_interval)
    print(f"{name}: {rows[-1]['nodes']:,} nodes in {rows[-1]['seconds']:.1f} s", flush=True)
    return rows


def per_node(rows: Rows, column: str, nodes: int) -> float:
    """`column` over the node count, on the first level of at least `nodes` nodes."""
    return next(row[column] / row["nodes"] for row in rows if row["nodes"] >= nodes)
