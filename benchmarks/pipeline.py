"""The wall time of the whole pipeline and of `snakemake paper`."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import pandas as pd

from benchmarks.cases import ROOT


def _build(root: Path, target: str) -> dict[str, Any]:
    """The wall time on two cores, and the jobs' own times by rule."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(root / "solver"), str(root)])}
    # A checkout that has been used once has its bytecode.
    subprocess.run([sys.executable, "-m", "compileall", "-q", root], check=True)
    start = perf_counter()
    command = [sys.executable, "-m", "snakemake", "--cores", "2", target]
    subprocess.run(command, cwd=root, env=environment, check=True, capture_output=True)
    seconds = perf_counter() - start
    folder = root / "results/benchmarks"
    jobs = dict[str, float]()
    for path in sorted(folder.rglob("*.tsv")):
        rule = Path(path.relative_to(folder).parts[0]).stem
        jobs[rule] = round(jobs.get(rule, 0) + float(pd.read_table(path).s[0]), 1)
    return {"seconds": seconds, "jobs": jobs}


def measure() -> dict[str, Any]:
    """Each run starts from a fresh clone of the last commit."""
    found = {}
    for target in ("all", "paper"):
        with TemporaryDirectory() as folder:
            subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
            found[target] = _build(Path(folder).resolve(), target)
        print(target, found[target], flush=True)
    return {"pipeline": found}
