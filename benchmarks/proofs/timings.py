"""The part `proofs`: the whole commands on three examples."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from benchmarks.example_files import example_path

# Each leaves the first ten, six and three digits the same at both ends.
_TOLERANCES = {"lshape_mm": "1e-10", "roof": "1e-7", "cube": "1e-4"}


def _timed(*arguments: str | Path) -> tuple[dict[str, Any], float]:
    start = perf_counter()
    command = [sys.executable, "-m", "golsfem", *arguments, "--json"]
    text = subprocess.run(command, capture_output=True, check=True).stdout
    return json.loads(text), perf_counter() - start


def measure() -> dict[str, Any]:
    """The interval, its width over the solver's own, and the times."""
    rows = {}
    with TemporaryDirectory() as folder:
        proof = Path(folder, "proof.json.gz")
        for name, rtol in _TOLERANCES.items():
            written, proving = _timed("prove", example_path(name), "--rtol", rtol, "--out", proof)
            verdict, verifying = _timed("verify", proof)
            own = written["solver"]
            rows[name] = {
                "interval": verdict["exact"],
                "ratio": (verdict["upper"] - verdict["lower"]) / (own["upper"] - own["lower"]),
                "prove_seconds": proving,
                "verify_seconds": verifying,
                "bytes": proof.stat().st_size,
            }
            print(name, rows[name], flush=True)
    return {"proofs": rows}
