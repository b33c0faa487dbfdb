"""The share of a run that the self-checks take, for each example and each combined case."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from pkgutil import resolve_name
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any
from unittest.mock import patch

import gmsh

from benchmarks.case_files import CaseFile
from benchmarks.cases import ROOT
from benchmarks.example_files import example_path, listed_examples
from benchmarks.loop import in_own_process
from golsfem.api import meshes
from golsfem.command.main import main
from golsfem.meshing import gmsh_process
from golsfem.meshing.geo_scripts import Amendments, stage_script
from golsfem.meshing.geometries import mesh_geometry
from golsfem.meshing.request import Request

CHECKS = (
    "golsfem.files.msh.shape_check:check_shape",
    "golsfem.mesh.building.cuts:_check_cut",
    "golsfem.problem.reading.outputs:_check_enclosure",
    "golsfem.reduction.checks.means:_check_on_cells",
    "golsfem.reduction.checks.means:_check_on_facets",
    "golsfem.reduction.checks.pointwise:_Comparison.run",
    "golsfem.reduction.checks.subtraction:_WeakForm.check_source",
    "golsfem.reduction.checks.subtraction:_WeakForm.check_jump",
    "golsfem.reduction.checks.subtraction:_check_continuity",
    "golsfem.reduction.checks.ring:check_ring",
    "golsfem.reduction.checks.weak_form:persistent_defect",
    "golsfem.mesh.refinement.descent:check_refinement",
    "golsfem.bound.conformity:nonconformity",
    "golsfem.mesh.refinement.descent:descent_flaw",
)
SURVEY = "golsfem.meshing.survey:survey"


@contextmanager
def _stopwatch(*names: str) -> Iterator[list[float]]:
    """Collect the seconds of each outermost call of these functions, wherever they are imported."""
    seconds: list[float] = []
    running: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **named: Any) -> Any:
            running.append(perf_counter())
            try:
                return function(*arguments, **named)
            finally:
                start = running.pop()
                if not running:
                    seconds.append(perf_counter() - start)

        return call

    functions: dict[str, Any] = {name: resolve_name(name) for name in names}
    modules = [module for name, module in sys.modules.items() if name.startswith("golsfem")]
    with ExitStack() as patches:
        for name, function in functions.items():
            owners = modules
            if "." in name.partition(":")[2]:
                owners = [resolve_name(name.rpartition(".")[0])]
            attribute = function.__name__
            wrapper = timed(function)
            for owner in owners:
                if getattr(owner, attribute, None) is function:
                    patches.enter_context(patch.object(owner, attribute, wrapper))
        yield seconds


def _survey_seconds(geometry: Path) -> float:
    """The survey is taken in Gmsh's own process, so it is timed in a run of its own."""
    with TemporaryDirectory() as name, _stopwatch(SURVEY) as seconds:
        folder = Path(name)
        amendments = Amendments()
        source = stage_script(geometry, folder / "mirror", amendments=amendments)
        gmsh_process._mesh(gmsh, str(source), str(folder / "out.msh"), Request())
    return sum(seconds)


def _share(path: Path, flags: list[str]) -> dict[str, float]:
    """Those of one `golsfem solve` in this process, meshing included."""
    with (
        _stopwatch(*CHECKS) as checks,
        patch.object(meshes, "mesh_geometry", wraps=mesh_geometry) as meshing,
        redirect_stdout(StringIO()),
        redirect_stderr(StringIO()),
    ):
        start = perf_counter()
        main(["solve", str(path), "--quiet", *flags])
        seconds = perf_counter() - start
    for call in meshing.call_args_list:
        checks.append(in_own_process(_survey_seconds, call.args[0]))
    return {"seconds": seconds, "checks": sum(checks), "share": sum(checks) / seconds}


def measure() -> dict[str, Any]:
    """The examples run at their usual tolerance, and the guaranteed cases at their own."""
    examples = {
        example_path(example.problem): ["--rtol", str(example.usual_rtol)]
        for example in listed_examples()
    }
    cases = map(CaseFile.read, sorted((ROOT / "tests/cases/combined").glob("*.yaml")))
    combined = {
        case.path: case.flags
        for case in cases
        # Gmsh needs a second attempt at that script, which the timing of the survey does not make.
        if ("guaranteed", "") in case.expectations and case.path.stem != "old_display_option"
    }
    report = {}
    for title, runs in (("examples", examples), ("combined", combined)):
        rows = {path.stem: _share(path, flags) for path, flags in runs.items()}
        shares = [row["share"] for row in rows.values()]
        report[title] = {"median": median(shares), "largest": max(shares), "files": rows}
    return {"self_checks": report}
