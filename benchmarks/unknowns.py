"""Time and memory for each unknown at a higher degree, at two sizes."""

from math import ceil, log2
from time import perf_counter
from typing import Any

import numpy as np
import psutil

import golsfem
from benchmarks.example_files import load_example
from benchmarks.loop import in_own_process, peak_bytes
from golsfem.adaptivity.budget import Budget
from golsfem.api.problem import reduced
from golsfem.arrays import Flags

# The degree, and the smaller number of unknowns.
SETTINGS = {"lshape_mm": (4, 100_000), "cube": (3, 30_000)}
_CLOSE_ENOUGH = 0.9


def _grow(name: str, degree: int, unknowns: int) -> dict[str, Any]:
    """Bisect the largest cells, in equal steps that end near this many unknowns."""

    def largest_cells(level: golsfem.Level) -> Flags:
        remaining = unknowns / level.unknowns
        volumes = level.mesh.volumes
        growth = remaining ** (1 / ceil(log2(remaining)))
        # Keeping the mesh conforming bisects more cells than are marked, above all in 3D.
        count = ceil((growth - 1) * len(volumes) / (level.mesh.dimension - 1))
        return np.isin(np.arange(len(volumes)), np.argsort(-volumes, kind="stable")[:count])

    problem = load_example(name)
    budget = Budget(reduced(problem, None), None)
    levels = golsfem.adapt(problem, marking=largest_cells, degree=degree)
    resident = psutil.Process().memory_info().rss
    times = [perf_counter()]
    for level in levels:
        radius = level.interval.radius
        times.append(perf_counter())
        if level.unknowns >= _CLOSE_ENOUGH * unknowns:
            break
    added = peak_bytes() - resident
    estimate = budget.bytes_needed(level.mesh, degree)
    return {
        "unknowns": level.unknowns,
        "radius": radius,
        "iterations": level.row()["iterations"],
        "loop_seconds": times[-1] - times[0],
        "seconds_per_unknown": (times[-1] - times[-2]) / level.unknowns,
        "peak_bytes": resident + added,
        "added_bytes": added,
        "estimated_bytes": estimate,
        "added_over_estimated": added / estimate,
    }


def cost_per_unknown() -> dict[str, Any]:
    """The time is the last level's, with its refinement and its interval."""
    cases = {}
    for name, (degree, unknowns) in SETTINGS.items():
        small, large = (in_own_process(_grow, name, degree, k * unknowns) for k in (1, 10))
        growth = large["seconds_per_unknown"] / small["seconds_per_unknown"]
        cases[name] = {"degree": degree, "time_growth": growth, "small": small, "large": large}
    return cases
