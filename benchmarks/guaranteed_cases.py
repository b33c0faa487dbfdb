"""The time and outcome of each problem file in tests/cases that must be guaranteed.

The combined cases are all timed, whatever their outcome must be.
"""

from dataclasses import replace
from time import perf_counter
from typing import Any

from benchmarks.case_files import CaseFile
from benchmarks.cases import ROOT

_GUARANTEED = ("guaranteed", "")


def measure(pattern: str = "*/*.yaml") -> dict[str, Any]:
    """By folder. Each time is that of one `golsfem solve` in this process, meshing included."""
    folders: dict[str, dict[str, Any]] = {}
    for path in sorted((ROOT / "tests" / "cases").glob(pattern)):
        case = CaseFile.read(path)
        if _GUARANTEED in case.expectations:
            expectation = _GUARANTEED
        elif path.parent.name == "combined":
            expectation = case.expectations[0]
        else:
            continue
        start = perf_counter()
        failures = list(replace(case, expectations=[expectation]).failures())
        seconds = perf_counter() - start
        row = {"seconds": seconds, "passed": not failures, "failures": failures}
        folders.setdefault(path.parent.name, {})[path.stem] = row
        print(f"{path.parent.name}/{path.stem}: {seconds:.1f} s", *failures, flush=True)
    return {
        "cases": {
            folder: {
                "passed": all(row["passed"] for row in files.values()),
                "longest_seconds": max(row["seconds"] for row in files.values()),
                "files": files,
            }
            for folder, files in folders.items()
        }
    }
