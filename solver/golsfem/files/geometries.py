"""Have Gmsh mesh a .geo file, in a process that is watched and never outlives the call."""

import json
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep
from typing import Any

from golsfem.errors import InputError
from golsfem.files.gmsh_log import GmshLog
from golsfem.files.mesh_notes import skipped_entity, warning_notes
from golsfem.files.msh_format import parse_msh, with_section
from golsfem.files.shape_record import encode, failure
from golsfem.files.text import read_bytes, without_mark
from golsfem.mesh.declarations import ENTITY_KINDS, Declaration

_POLL_SECONDS = 0.01
_CROSSING_FACETS = re.compile(r"overlapping facets|PLC Error")
_EDGES_PER_TURN = 10


def run_gmsh(geometry: Path) -> tuple[bytes, list[str]]:
    """Mesh a .geo file. Returns the bytes of an MSH file, and notes for the user.

    The file holds the notes and the curved shape too, so that a saved mesh is treated as its
    geometry would be.
    """
    script = read_bytes(geometry)
    with TemporaryDirectory() as name:
        folder, source = Path(name), geometry.resolve()
        if (plain := without_mark(script)) != script:  # Gmsh takes a mark for a syntax error
            source = folder / geometry.name
            source.write_bytes(plain)
        report, log = _mesh_or_retry(source, folder / "out.msh")
        data = (folder / "out.msh").read_bytes()
        if (folder / "shape").exists():
            data = with_section(data, "GolsfemShape", (folder / "shape").read_bytes())
        elif report["may_be_curved"]:
            crash = failure("Gmsh crashed while the curves were followed")
            data = with_section(data, "GolsfemShape", encode(crash))
    notes = _notes(report, log.warnings, data)
    return with_section(data, "GolsfemNotes", "".join(x + "\n" for x in notes).encode()), notes


def _mesh_or_retry(source: Path, target: Path) -> tuple[dict[str, Any], GmshLog]:
    """Gmsh's default sizes can flatten a narrow bore, so that its facets cross. Then try finer."""
    try:
        return _watch_gmsh(source, target, log := GmshLog(), 0), log
    except InputError as error:
        if _CROSSING_FACETS.search(error.cause):
            with suppress(InputError):
                return _watch_gmsh(source, target, log := GmshLog(), _EDGES_PER_TURN), log
        raise


def _watch_gmsh(source: Path, target: Path, log: GmshLog, per_turn: int) -> dict[str, Any]:
    """Run gmsh_process.py to its end or to the first sign of failure, and return its report."""
    program = Path(__file__).with_name("gmsh_process.py")
    report, output = target.with_name("report"), target.with_name("log")
    report.unlink(missing_ok=True)
    with (
        output.open("wb") as sink,
        output.open("rb") as printed,
        subprocess.Popen(
            [sys.executable, "-P", program, source, target, report, str(per_turn)],
            stdin=subprocess.PIPE,
            stdout=sink,
            stderr=sink,
        ) as process,
    ):
        try:
            while process.poll() is None:
                log.read(printed.read())
                # Polls are counted, not the clock, which runs on while a job is suspended.
                log.wait(_POLL_SECONDS)
                sleep(_POLL_SECONDS)
            log.read(printed.read())
        finally:
            process.kill()
            process.wait()
    if not report.exists():
        raise log.failure(f"it ended with status {process.returncode} before it gave a mesh")
    outcome: dict[str, Any] = json.loads(report.read_text())
    if "failure" in outcome:
        raise log.failure(outcome["failure"])
    if "error" in outcome:
        raise InputError(outcome["error"])
    return outcome


def _notes(report: dict[str, Any], warnings: list[str], data: bytes) -> list[str]:
    """What the user must hear. Refuses a mistyped number that may have changed the domain."""
    dimension, loose = report["dimension"], report["ungrouped"]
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
    notes = warning_notes(warnings)
    if has_regions and loose:
        notes.append(f"The {kind}s {loose} are in no physical group, so they are left out.")
    return notes
