"""The benchmark's part `solids`."""

from pathlib import Path
from typing import Any

from benchmarks.case_files import CaseFile
from benchmarks.parts.folder import time_command
from benchmarks.solids.curves import SOLIDS, race_on_plate, radius_curves
from benchmarks.solids.joints import growth_with_a_joint


def _time_files(folder: Path) -> dict[str, Any]:
    rows = {}
    for path in sorted(folder.glob("*.yaml")):
        rows[path.stem] = time_command(CaseFile.read(path))
        print(path.stem, rows[path.stem], flush=True)
    return rows


def measure() -> dict[str, Any]:
    """The whole command on each file, the race on the plate, the curves, and the joint."""
    return {
        "solids": {
            "files": _time_files(SOLIDS),
            "plate": race_on_plate(),
            "curves": radius_curves(),
            "joint": growth_with_a_joint(),
        }
    }
