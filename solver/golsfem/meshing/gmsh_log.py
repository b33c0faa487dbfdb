"""Follow Gmsh's log: keep its warnings, and tell when a run has failed."""

import os
import re
from pathlib import Path

from golsfem.errors import InputError
from golsfem.mesh.building.overlaps import OVERLAP_CURE
from golsfem.meshing.request import SCRIPT_END

# Gmsh meets crossing edges by halving them, which cures a thin ring, if need be in a hundred
# retries. Where the curves themselves cross, it halves until rounding defeats it, and then often
# never returns from a retry. So only those two signs mean failure, and not the count alone.
_RETRIES_TO_REACH_ROUNDING = 22
# A retry has stalled after these seconds of silence, plus this many times the slowest so far.
_STALL_SECONDS = 2.0
_STALL_FACTOR = 20

# Gmsh starts a line with these when edges cross, when it retries, and when that has worked.
_CROSSING = ":-("
_RETRYING = "8-|"
_CURED = ":-)"
_MESSAGE = re.compile(r"(Info|Warning|Error) *: (?:\[ *\d+%\] )?(.*)")
_SCRIPT = re.compile(rb"^Info +: Reading '(.*\.geo)'\.\.\.", re.IGNORECASE)
_SHORTAGE = re.compile(
    r"out of memory|bad_alloc|cannot allocate memory|failed to map segment|MemoryError"
    r"|memory allocation|can't start new thread",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"-+|.* error summary|\d+ (warning|error)s?|Check the full log.*")


def check_memory(text: str) -> None:
    """Raise `MemoryError` if that is what a report of a failure comes to."""
    if _SHORTAGE.search(text):
        raise MemoryError("Gmsh ran out of memory; mesh more coarsely")


class GmshLog:
    """The log so far. `read` and `wait` raise an `InputError` once the run is lost.

    The path of the `mirror` that holds copies of the scripts is taken out of every message.
    """

    def __init__(self, mirror: Path) -> None:
        self._mirror = bytes(mirror)
        self.warnings: list[str] = []
        self.scripts: list[Path] = []  # those that Gmsh has run, wherever they truly are
        self._unfinished_line = b""
        self._surface = ""
        self._crossings: dict[str, list[str]] = {}  # by surface, while they are not cured
        self._last = ""  # the latest line of information
        self._silence = self._slowest_attempt = 0.0

    def read(self, output: bytes) -> None:
        """Take in more of what Gmsh has printed."""
        *lines, self._unfinished_line = (self._unfinished_line + output).split(b"\n")
        for line in lines:
            if script := _SCRIPT.search(line):
                self.scripts.append(Path(os.fsdecode(script[1])).resolve())
            text = line.replace(self._mirror, b"").decode(errors="backslashreplace")
            if message := _MESSAGE.match(text):
                self._follow(message[1], message[2].strip())

    def wait(self, seconds: float) -> None:
        """Count time in which Gmsh has run and printed nothing."""
        self._silence += seconds
        patience = _STALL_SECONDS + _STALL_FACTOR * self._slowest_attempt
        if self._last.startswith((_CROSSING, _RETRYING)) and self._silence > patience:
            raise self.failure("its retries do not cure them")

    def failure(self, cause: str) -> InputError:
        """The error for `cause`, led by any intersections that lie behind it."""
        for surface, reports in self._crossings.items():
            return InputError(
                f"Gmsh: {reports[0]} of surface {surface}; {cause}. Check the order of the "
                "outline's points, and that no hole or embedded curve crosses it. Where curves "
                "only come close, mesh them more finely"
            )
        if re.search(r"intersect|overlap", cause):
            cause += f". If shapes overlap, {OVERLAP_CURE}. If they just touch, move them apart"
        elif re.search(r"\\x[89a-f][0-9a-f]", cause):
            cause += ". Outside comments, keep to ASCII, or to UTF-8 within quotes"
        return InputError(f"Gmsh: {cause}")

    def _follow(self, level: str, text: str) -> None:
        if text == SCRIPT_END:
            return
        if level == "Error":
            check_memory(text)
            raise self.failure(text)
        if level == "Warning":
            retries = len(self._crossings.get(self._surface, ()))
            if text.startswith("Impossible to recover") and retries >= _RETRIES_TO_REACH_ROUNDING:
                raise self.failure("its retries do not cure them")
            if not _SUMMARY.fullmatch(text):
                self.warnings.append(text)
            return
        if text.startswith(_CROSSING):
            report = text.removeprefix(f"{_CROSSING} ")
            self._crossings.setdefault(self._surface, []).append(report)
            self._slowest_attempt = max(self._slowest_attempt, self._silence)
        elif text.startswith(_CURED) or self._last.startswith("Meshing surface"):
            # A cure by the first attempt of a new round shows only in that Gmsh moves on.
            self._crossings.pop(self._surface, None)
        if surface := re.match(r"Meshing surface (\d+)", text):
            self._surface = surface[1]
        self._last = text
        self._silence = 0.0
