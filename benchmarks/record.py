"""Keep what the benchmarks measure: in full under results/, and in short in the repository."""

import ast
import json
import os
import subprocess
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from time import perf_counter
from typing import Any

import psutil

from benchmarks.cases import ROOT
from golsfem.files.writing import write_text
from workflow.lineage.libraries import versions

Figures = dict[str, Any]

FULL = ROOT / "results" / "benchmark.json"
SHORT = ROOT / "benchmarks" / "results.json"
_LIBRARIES = ("numpy", "scipy", "basix", "pyamg", "gmsh", "snakemake", "ngsolve")
# Long lists, which serve to find a cause and which no page shows.
_DETAILS = ("by_feature", "features", "fixed", "peer_trials", "all_seconds", "reasons", "jobs")
# These keep all their digits. A time or a ratio has far fewer that repeat.
_EXACT = ("value", "lower", "upper", "interval", "certified", "largest_error_over_radius")


def solver_digest() -> str:
    """A name for the solver's present code, which its comments and docstrings do not change."""
    digest = sha256()
    for path in sorted((ROOT / "solver").rglob("*.py")):
        tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""
        digest.update(ast.unparse(tree).encode())
    return digest.hexdigest()[:10]


def read(path: Path = SHORT) -> Figures:
    """The figures in a file, or none if it is missing."""
    return json.loads(path.read_text()) if path.exists() else {}


def shortened(figures: Any) -> Any:
    """The `figures` without their details, and with four digits."""
    if isinstance(figures, dict):
        kept = {key: value for key, value in figures.items() if key not in _DETAILS}
        return {key: value if key in _EXACT else shortened(value) for key, value in kept.items()}
    if isinstance(figures, list | tuple):
        return [shortened(value) for value in figures]
    return float(f"{figures:.4g}") if isinstance(figures, float) else figures


def _machine() -> Figures:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else "an unknown processor",
        "cores": os.cpu_count(),
        "gibibytes": round(psutil.virtual_memory().total / 2**30),
        **versions(_LIBRARIES),
    }


def _last_commit_of_solver() -> str:
    command = ["git", "-C", str(ROOT), "log", "-1", "--format=%h", "--", "solver"]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def run_and_record(part: str, measure: Callable[[], Figures]) -> None:
    """Run a part, and put its figures into both files, with what they were measured on."""
    run: Figures = {"solver": solver_digest(), "commit": _last_commit_of_solver()}
    start = perf_counter()
    found = measure()
    run["minutes"] = (perf_counter() - start) / 60
    for path, form in ((FULL, dict), (SHORT, shortened)):
        report = read(path)
        report["machine"] = _machine()
        report["runs"] = report.get("runs", {}) | {part: run}
        report = form(report | found)
        # A line for each key keeps the file small, and a renewed part easy to see in a diff.
        lines = [f"{json.dumps(key)}: {json.dumps(report[key])}" for key in sorted(report)]
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
