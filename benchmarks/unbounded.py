"""The benchmark's part `unbounded`: open space and periodic cells."""

from time import perf_counter
from typing import Any

import golsfem
from benchmarks.case_files import CaseFile
from benchmarks.cases import ROOT
from benchmarks.parts.folder import time_command

_CASES = ROOT / "tests/cases/unbounded"
# The unit cube's capacitance over the permittivity, from Helsing and Perfekt.
_CUBE = 8.302326541225899
_CUBE_TOLERANCES = (1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7)
_MINUTE = 60


def _cube() -> list[dict[str, Any]]:
    """Whole solves from the file, at ever tighter tolerances, until one takes over a minute."""
    rows = []
    for rtol in _CUBE_TOLERANCES:
        start = perf_counter()
        result = golsfem.solve(golsfem.load_problem(_CASES / "cube_in_space.yaml"), rtol=rtol)
        seconds = perf_counter() - start
        rows.append(
            {
                "rtol": rtol,
                "seconds": seconds,
                "lower": result.lower,
                "upper": result.upper,
                "holds": result.guaranteed and result.lower <= _CUBE <= result.upper,
            }
        )
        print(rows[-1], flush=True)
        if seconds > _MINUTE:
            break
    return rows


def measure() -> dict[str, Any]:
    """The whole command on each file that has an answer, and the digits of the cube."""
    files = {}
    for path in sorted(_CASES.glob("*.yaml")):
        case = CaseFile.read(path)
        if case.truths:
            files[path.stem] = time_command(case)
            print(path.stem, files[path.stem], flush=True)
    return {"unbounded": {"files": files, "cube": _cube()}}
