"""Have Gmsh mesh a script or a CAD file, in a watched process that never outlives the call."""

import json
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import count, filterfalse
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep
from typing import Any

from golsfem.errors import InputError
from golsfem.files.msh.notes import skipped_entity, warning_notes
from golsfem.files.msh.parser import parse_msh, with_section
from golsfem.files.msh.record_format import decode, encode, failure
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration
from golsfem.meshing.geo_constants import check_declared
from golsfem.meshing.geo_scripts import (
    Amendments,
    hides_its_geometry,
    may_be_structured,
    stage_script,
)
from golsfem.meshing.gmsh_limits import check_cell_count, check_footprint
from golsfem.meshing.gmsh_log import GmshLog, check_memory
from golsfem.meshing.gmsh_options import option_notes, retired_option
from golsfem.meshing.request import Request, is_cad

# Gmsh is looked at this often. A run that outlasts three seconds is worth a forecast of its size.
_POLL_SECONDS = 0.01
_POLLS_BEFORE_FORECAST = 300
_SIGKILL = 9  # the module `signal` lacks it on some systems
_FLATTENED = re.compile(r"overlapping facets|PLC Error|volume \d+ could not be meshed")
_UNREADABLE = re.compile(r"Could not read|Unknown file|OpenCASCADE|Boolean")
# The user of a CAD file has not chosen its mesh, and the fit mends or counts what these warn of.
_POOR_CELLS = re.compile(r"ill-shaped|remain invalid")
# With so many edges for a full turn, a bore is not flattened. A part's thin walls may need more,
# and have no script in which to ask for them.
_EDGES_PER_TURN = (10, 24, 60)
# Each retry skips one more option that Gmsh no longer knows.
_MOST_RETRIES = 40


def run_gmsh(geometry: Path) -> tuple[bytes, list[str]]:
    """Mesh a .geo script or a CAD file. Returns the bytes of an MSH file, and notes for the user.

    The file also holds the notes, a fit of the curves for five digits or more, and a survey of the
    geometry, so that a saved mesh is treated as its geometry would be.
    """
    return mesh_geometry(geometry, Request())


def mesh_geometry(geometry: Path, request: Request) -> tuple[bytes, list[str]]:
    """`run_gmsh`, for any `request`."""
    idle_constants = check_declared(geometry, request.constants)
    with TemporaryDirectory() as name:
        folder = Path(name)
        amendments = Amendments(is_unstructured=request.differ)
        report, log = _mesh_or_retry(geometry, folder / "out.msh", amendments, request)
        if (folder / "stalled").exists():  # see watchdog.py
            request = request._replace(most_meshes=int((folder / "stalled").read_text()))
            folder = folder / "again"
            folder.mkdir()
            report, log = _mesh_or_retry(geometry, folder / "out.msh", amendments, request)
        data = (folder / "out.msh").read_bytes()
        if (folder / "shape").exists():
            record = _best_shape(geometry, folder, amendments, request)
            data = with_section(data, "GolsfemShape", record)
        elif "no_shape" in report:
            data = with_section(data, "GolsfemShape", encode(failure(report["no_shape"])))
    for key, section in (("survey", "GolsfemSurvey"), ("catalogue", "GolsfemCatalogue")):
        if key in report:
            data = with_section(data, section, json.dumps(report[key]).encode() + b"\n")
    if is_cad(geometry):
        notes = _notes(report, list(filterfalse(_POOR_CELLS.search, log.warnings)), data)
    else:
        notes = _notes(report, log.warnings, data) + option_notes(geometry, amendments.skipped)
    notes += idle_constants
    return with_section(
        data, "GolsfemNotes", "".join(f"{note}\n" for note in notes).encode()
    ), notes


def _best_shape(geometry: Path, folder: Path, amendments: Amendments, request: Request) -> bytes:
    """The record in the `folder`, or if that is a poor one, perhaps one from another mesh.

    Thin structured layers along a curve may fold however they are split, and Gmsh cannot undo a
    structure. So the script is run again without it.
    """
    record = (folder / "shape").read_bytes()
    if request.aim is not None and _is_poor(record) and may_be_structured(geometry):
        folder = folder / "unstructured"
        folder.mkdir()
        free = replace(amendments, is_unstructured=True)
        source = stage_script(geometry, folder / "mirror", amendments=free)
        with suppress(InputError, OSError):
            log = GmshLog(folder / "mirror")
            apart = request._replace(is_apart=True, differ=bool(request.sides))
            _watch_gmsh(geometry, source, folder / "out.msh", log, apart)
            if (other := (folder / "shape").read_bytes()) and not _is_poor(other):
                return other
    return record


def _is_poor(record: bytes) -> bool:
    """Whether the record is of a failure, or of a fit that has missed its aim by far."""
    return bool(record) and not {"failure", "is_poor"}.isdisjoint(decode(record))


def _mesh_or_retry(
    geometry: Path, target: Path, amendments: Amendments, request: Request
) -> tuple[dict[str, Any], GmshLog]:
    """The report and the log of the run that succeeds. Those before it add to the `amendments`."""
    for attempt in count():
        mirror = target.resolve().with_name(f"mirror{attempt}")
        source = stage_script(geometry, mirror, amendments=amendments)
        try:
            report, log = _mesh_finer_if_flattened(geometry, source, target, mirror, request)
        except InputError as error:
            option = retired_option(error.cause)
            if not option or option in amendments.skipped or attempt >= _MOST_RETRIES:
                raise
            amendments.skipped.append(option)
            continue
        unamended = [
            script
            for script in dict.fromkeys(log.scripts)
            if not script.is_relative_to(mirror) and script.is_file() and hides_its_geometry(script)
        ]
        if not unamended:
            break
        if set(unamended) & set(amendments.scripts):
            raise InputError(
                f"{unamended[0].name} has Compound or TransformMesh, which golsfem can follow only "
                "if the script is included by a relative path, or by a name in plain quotes"
            )
        amendments.scripts += unamended
        target.with_name("shape").unlink(missing_ok=True)
    return report, log


def _mesh_finer_if_flattened(
    geometry: Path, source: Path, target: Path, mirror: Path, request: Request
) -> tuple[dict[str, Any], GmshLog]:
    """Gmsh's default sizes can flatten a narrow bore or a thin rod. Then try finer."""
    log = GmshLog(mirror)
    try:
        return _watch_gmsh(geometry, source, target, log, request), log
    except InputError as error:
        has_opened = error.cause.startswith("Gmsh:") and not _UNREADABLE.search(error.cause)
        if _FLATTENED.search(error.cause) or (is_cad(geometry) and has_opened):
            for per_turn in _EDGES_PER_TURN[: None if is_cad(geometry) else 1]:
                with suppress(InputError):
                    log = GmshLog(mirror)
                    finer = request._replace(per_turn=per_turn)
                    return _watch_gmsh(geometry, source, target, log, finer), log
        raise


@contextmanager
def _gmsh(
    source: Path, target: Path, report: Path, request: Request
) -> Iterator[subprocess.Popen[bytes]]:
    """gmsh_process.py, which runs until the block ends and prints to the `report`'s .log file."""
    program = Path(__file__).with_name("gmsh_process.py")
    report.unlink(missing_ok=True)
    report.with_suffix(".request").write_bytes(pickle.dumps(request))
    with (
        report.with_suffix(".log").open("wb") as sink,
        subprocess.Popen(
            [sys.executable, "-P", program, source, target, report, report.with_suffix(".request")],
            # The fit's matrices are small, and its result must not depend on a number of threads.
            env=os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
            stdin=subprocess.PIPE,
            stdout=sink,
            stderr=sink,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()
            process.wait()


def _watch_gmsh(
    geometry: Path, source: Path, target: Path, log: GmshLog, request: Request
) -> dict[str, Any]:
    """Run Gmsh to its end or to the first sign of failure, and return its report.

    If it takes long, a second process foretells the size of its mesh.
    """
    report = target.with_name("report")
    forecast = target.with_name(f"forecast{request.per_turn}")
    with ExitStack() as stack:
        process = stack.enter_context(_gmsh(source, target, report, request))
        printed = stack.enter_context(report.with_suffix(".log").open("rb"))
        polls = 0
        forecaster = None
        while process.poll() is None:
            log.read(printed.read())
            # Polls are counted, not the clock, which runs on while a job is suspended.
            log.wait(_POLL_SECONDS)
            sleep(_POLL_SECONDS)
            check_footprint(process.pid)
            polls += 1
            if polls == _POLLS_BEFORE_FORECAST and not report.exists():
                trial = stage_script(geometry, forecast.with_suffix(".mirror"), is_trial=True)
                foretell = Request(is_forecast=True, constants=request.constants)
                forecaster = stack.enter_context(_gmsh(trial, target, forecast, foretell))
            if forecaster and forecaster.poll() == 0 and forecast.exists():
                check_cell_count(json.loads(forecast.read_text()).get("cells", 0), is_forecast=True)
                forecaster = None
        log.read(printed.read())
    if not report.exists():
        check_memory(report.with_suffix(".log").read_bytes()[-500:].decode(errors="replace"))
        if process.returncode == -_SIGKILL:
            raise MemoryError("Gmsh was killed, as happens when the system runs out of memory")
        raise log.failure(f"it ended with status {process.returncode} before it gave a mesh")
    outcome: dict[str, Any] = json.loads(report.read_text())
    check_memory(outcome.get("failure") or outcome.get("error", ""))
    if "failure" in outcome:
        raise log.failure(outcome["failure"])
    if "error" in outcome:
        raise InputError(outcome["error"], outcome.get("key", ""))
    check_cell_count(outcome["cells"])
    return outcome


def _notes(report: dict[str, Any], warnings: list[str], data: bytes) -> list[str]:
    """What the user must hear. Refuses a mistyped number that may have changed the domain."""
    dimension = report["dimension"]
    loose = report["ungrouped"]
    kind = ENTITY_KINDS[dimension]
    members = {tuple(member) for member in report["members"]}
    # Gmsh also warns of an entity that a group names before the script has made it.
    warnings = [text for text in warnings if skipped_entity(text) not in members]
    has_regions = any(member[0] == dimension for member in members)
    for skipped in filter(None, map(skipped_entity, warnings)):
        if skipped.dimension == dimension and len(loose) > (0 if has_regions else 1):
            name = parse_msh(data).names.get((dimension, skipped.group), "")
            group = Declaration(dimension, skipped.group, name, (skipped.entity,))
            raise InputError(
                f"{group.mistake()}, while the {kind}s {loose} are in no physical group; so the "
                "domain may not be the one that is meant"
            )
    notes = warning_notes(warnings) + report["notes"]
    if undrawn := report.get("undrawn"):
        notes.append(
            f"The {ENTITY_KINDS[dimension - 1]}s {undrawn} are a mesh with no drawn shape, so "
            "their facets are taken as flat."
        )
    if has_regions and loose:
        notes.append(f"The {kind}s {loose} are in no physical group, so they are left out.")
    return notes
