"""golsfem's own cost as the mesh grows."""

from itertools import pairwise
from time import perf_counter
from typing import Any

import golsfem
from benchmarks.cases import FORMULAS, load_experiment
from benchmarks.direct_check import direct_gap
from benchmarks.example_files import listed_examples, load_example
from benchmarks.loop import Rows, per_node, timed_loop
from workflow.settings import PAPER


def _growth(rows: Rows, column: str, small: int) -> float:
    return per_node(rows, column, 10 * small) / per_node(rows, column, small)


def _iterations(rows: Rows) -> dict[str, Any]:
    """The most iterations on any level from each size up to the next."""
    sizes = (3000, 10_000, 30_000, 100_000, 300_000, 10**7)
    windows = {
        str(a): [x["iterations"] for x in rows if a <= x["nodes"] < b] for a, b in pairwise(sizes)
    }
    found: dict[str, Any] = {size: max(counts) for size, counts in windows.items() if counts}
    return found | {"fallbacks": sum("fallback" in row["solver"] for row in rows)}


def to_a_million() -> dict[str, Any]:
    """Time and memory for each node, at 100,000 and at 1,000,000 nodes."""
    cases: dict[str, Any] = {}
    for name in FORMULAS:
        rows = timed_loop(name, 1_000_000)
        cases[name] = {
            "time_per_node_growth": _growth(rows, "seconds", 100_000),
            "bytes_per_node": per_node(rows, "peak_bytes", 1_000_000),
            "iterations": _iterations(rows),
            **{column: [row[column] for row in rows] for column in ("nodes", "seconds")},
        }
    worst = {
        key: max(x[key] for x in cases.values())
        for key in ("time_per_node_growth", "bytes_per_node")
    }
    return worst | {"scaling": cases}


def seven_experiments() -> dict[str, Any]:
    """Iterations and the interval's cost to 300,000 nodes; the direct solver's check to 50,000."""
    cases = {}
    for name in PAPER:
        rows = timed_loop(name, 300_000, with_interval=True)
        problem = load_experiment(name)
        gaps = []
        for level in golsfem.adapt(
            problem, marking="uniform" if name == "interface" else "balanced"
        ):
            if level.mesh.node_count > 50_000:
                break
            gaps.append(direct_gap(problem, level))
        cases[name] = {
            "iterations": _iterations(rows),
            "interval_overhead": rows[-1]["interval_seconds"] / rows[-1]["seconds"],
            "direct_gap": max(gaps),
        }
    worst = {
        key: max(x[key] for x in cases.values()) for key in ("interval_overhead", "direct_gap")
    }
    return worst | {"experiments": cases}


def three_dimensions() -> dict[str, Any]:
    """Adaptive runs from 10,000 to 100,000 nodes."""
    cases = {}
    for name in ("fichera", "interface_3d", "iron_bar"):
        rows = timed_loop(name, 100_000, with_interval=True)
        cases[name] = {
            "nodes": rows[-1]["nodes"],
            "seconds": rows[-1]["seconds"],
            "time_per_node_growth": _growth(rows, "seconds", 10_000),
            "memory_per_node_growth": _growth(rows, "peak_bytes", 10_000),
            "bytes_per_node": per_node(rows, "peak_bytes", 100_000),
            "interval_overhead": rows[-1]["interval_seconds"] / rows[-1]["seconds"],
            "iterations": _iterations(rows),
        }
    return {"three_dimensions": cases}


def examples() -> dict[str, Any]:
    """Each example from its file to its tolerance, beside the known answer."""
    found = []
    for example in listed_examples():
        start = perf_counter()
        answer = example.answer
        problem = load_example(example.problem)
        result = golsfem.solve(problem, example.output, rtol=example.usual_rtol)
        level = result.level
        found.append(
            {
                "example": example.label,
                "rtol": example.usual_rtol,
                "seconds": perf_counter() - start,
                **result.summary(),
                "relative_error": abs(result.value / answer - 1),
                "inside_on_every_level": all(
                    x["lower"] <= answer <= x["upper"] for x in result.history
                ),
                "radius_over_product": result.radius / (level.eta_primal * level.eta_adjoint),
                "smallest_cell": float(level.mesh.volumes.min() ** (1 / problem.mesh.dimension)),
            }
        )
    return {"examples": found}
