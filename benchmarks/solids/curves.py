"""The radius over the seconds on three solids, and the peer's error on one of them."""

from time import perf_counter
from typing import Any

import golsfem
from benchmarks.case_files import CaseFile
from benchmarks.cases import ROOT
from benchmarks.example_files import example_path
from benchmarks.solids.edge_peer import plate_capacitance
from benchmarks.timing import interleaved, timed_solve

SOLIDS = ROOT / "tests" / "cases" / "solids"
_PLATE = SOLIDS / "square_plate.yaml"
_PLATE_RTOL = 1e-4
_RTOLS = {_PLATE: _PLATE_RTOL, SOLIDS / "thin_film.yaml": 1e-3, example_path("iron_bar"): 1e-5}
# The peer's layers and order. The last pair is the cheapest that is within the tolerance.
_PEER_SETTINGS = ((2, 2), (4, 3), (6, 4))


def _peer_error(value: float) -> float:
    (truth,) = CaseFile.read(_PLATE).truths.values()
    return abs(value / float(truth.value) - 1)


def _solve_plate() -> dict[str, float]:
    start = perf_counter()
    problem = golsfem.load_problem(_PLATE)
    loaded = perf_counter()
    result = golsfem.solve(problem, rtol=_PLATE_RTOL)
    if not (result.guaranteed and result.converged):
        raise ArithmeticError(f"golsfem does not reach {_PLATE_RTOL:g} on the plate: {result}")
    return {"seconds": perf_counter() - start, "meshing_seconds": loaded - start}


def _solve_plate_with_peer() -> dict[str, float]:
    value, seconds = plate_capacitance(*_PEER_SETTINGS[-1])
    if (error := _peer_error(value)) > _PLATE_RTOL:
        raise ArithmeticError(f"the peer is off by {error:.1g} on the plate")
    return {"seconds": seconds, "error": error}


def race_on_plate(rounds: int = 3) -> dict[str, Any]:
    """The best times from the geometry to the value, and ours over the peer's."""
    runs = interleaved({"golsfem": _solve_plate, "peer": _solve_plate_with_peer}, rounds)
    best = {name: min(found, key=lambda run: run["seconds"]) for name, found in runs.items()}
    return best | {"ratio": best["golsfem"]["seconds"] / best["peer"]["seconds"]}


def radius_curves(cap: float = 30) -> dict[str, dict[str, Any]]:
    """By solid and by solver. No level is begun that is likely to end after `cap` seconds."""
    curves: dict[str, dict[str, Any]] = {}
    for path, rtol in _RTOLS.items():
        run = timed_solve(golsfem.load_problem(path), None, rtol, cap=cap)
        curves[path.stem] = {"golsfem": run.curve() | {"converged": run.converged}}
    values, seconds = zip(*(plate_capacitance(*each) for each in _PEER_SETTINGS), strict=True)
    errors = [_peer_error(value) for value in values]
    curves[_PLATE.stem]["peer"] = {"seconds": seconds, "relative_radius": errors}
    return curves
