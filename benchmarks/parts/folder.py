"""`python -m benchmarks.parts.folder FOLDER` times each problem file in it, and NGSolve beside it.

The files have the headers of benchmarks/case_files.py. With --record, the manual gets the figures.
It exits with 1 unless each file has a guaranteed interval that holds its true value.
"""

import json
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.case_files import CaseFile
from benchmarks.cases import ROOT
from benchmarks.pages.writing import write_pages
from benchmarks.parts.running import run_solve
from benchmarks.record import read, run_and_record
from golsfem.studies.solve import DEFAULT_RTOL

LIMIT_SECONDS = 120.0


def time_command(case: CaseFile, *more_flags: str) -> dict[str, Any]:
    """The outcome, the time and the memory of one whole run of the command."""
    run = run_solve(case.path, [*case.flags, *more_flags], LIMIT_SECONDS)
    passed = run.status == 0
    for name, found in run.outputs.items():
        truth = case.truths.get(name)
        holds = truth is None or truth.may_lie_in(found["lower"], found["upper"])
        passed &= found["guaranteed"] and holds
    row: dict[str, Any] = {
        "passed": passed,
        "seconds": run.seconds,
        "gigabytes": run.peak_bytes / 1e9,
    }
    if not passed:
        return row | {"message": run.message}
    found = next(iter(run.outputs.values()))
    return row | {key: found[key] for key in ("value", "lower", "upper", "unknowns")}


def time_part(case: CaseFile) -> dict[str, Any]:
    """The command's run on one thread, and the peer's time."""
    row = time_command(case, "--threads", "1")
    if row["passed"]:
        row["peer"] = _peer(case, row["value"])
        if "seconds" in row["peer"]:
            row["ratio"] = row["seconds"] / row["peer"]["seconds"]
    return row


def _peer(case: CaseFile, value: float) -> dict[str, Any]:
    """What peer.py prints, or nothing if it cannot take the file or runs out of time."""
    flags = case.flags
    rtol = flags[flags.index("--rtol") + 1] if "--rtol" in flags else str(DEFAULT_RTOL)
    for truth in case.truths.values():
        if float(truth.slack) < float(rtol) * abs(value):
            value = float(truth.value)
    command = [sys.executable, "-m", "benchmarks.parts.peer", str(case.path), repr(value), rtol]
    try:
        done = subprocess.run(command, capture_output=True, timeout=LIMIT_SECONDS, check=True)
    except subprocess.SubprocessError:
        return {}
    return json.loads(done.stdout.splitlines()[-1])


def time_folder(folder: Path) -> dict[str, Any]:
    """The time of each problem file in a `folder`, and their summary."""
    files = {}
    for path in sorted(folder.glob("*.yaml")):
        files[path.stem] = time_part(CaseFile.read(path))
        print(path.stem, json.dumps(files[path.stem]), flush=True)
    if not files:
        raise SystemExit(f"there is no problem file in {folder}")
    ratios = [row["ratio"] for row in files.values() if "ratio" in row]
    summary = {
        "passed": all(row["passed"] for row in files.values()),
        "median_seconds": median(row["seconds"] for row in files.values()),
        "median_ratio": median(ratios) if ratios else None,
    }
    print(json.dumps(summary))
    return summary | {"files": files}


def measure() -> dict[str, Any]:
    """The benchmark's part."""
    return {"parts": time_folder(ROOT / "tests" / "cases" / "parts")}


def main() -> int:
    """Run the command line."""
    parser = ArgumentParser("python -m benchmarks.parts.folder", description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of problem files")
    parser.add_argument("--record", action="store_true", help="keep them as the public parts")
    given = parser.parse_args()
    folder = given.folder.resolve()
    if not given.record:
        return int(not time_folder(folder)["passed"])
    run_and_record("public_parts", lambda: {"public_parts": time_folder(folder)})
    write_pages()
    return int(not read()["public_parts"]["passed"])


if __name__ == "__main__":
    raise SystemExit(main())
