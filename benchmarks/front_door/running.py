"""Run a function, such as the command, in a forked child with limits on its time and memory."""

import os
import pickle
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from time import monotonic, sleep
from typing import Any, NamedTuple, NoReturn

import psutil

import golsfem
from golsfem.command.main import main

_GRACE_SECONDS = 15
_UNWATCHED_SECONDS = 0.5
_WALL_OVER_CPU = 5
_MEMORY_BYTES = 4 * 2**30  # so that one runaway cannot take the whole campaign with it


class Run(NamedTuple):
    """What came of a child. `failure` is a traceback or a signal, and "" if it returned."""

    returned: Any
    failure: str
    stdout: str
    stderr: str
    seconds: float
    was_stopped: bool


def _be_child(function: Callable[[], Any], folder: Path) -> NoReturn:
    try:
        os.setpgid(0, 0)
        with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
            os.dup2(stdout.fileno(), 1)
            os.dup2(stderr.fileno(), 2)
            sys.stdout = stdout
            sys.stderr = stderr
            try:
                result = (function(), "")
            except BaseException:
                result = (None, traceback.format_exc())
        (folder / "result").write_bytes(pickle.dumps(result))
    finally:
        os._exit(0)


def _usage(pid: int) -> tuple[float, int]:
    """The CPU seconds that a process and its descendants have used, and the bytes they hold."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        family = [process, *process.children(True)]
        seconds = sum(sum(each.cpu_times()[:4]) for each in family)
        return seconds, sum(each.memory_info().rss for each in family)
    return 0.0, 0


def run_forked(function: Callable[[], Any], limit: float, memory: int = _MEMORY_BYTES) -> Run:
    """Call the function in a child.

    It gets SIGTERM after `limit` CPU seconds, then SIGKILL. If it holds more than `memory` bytes,
    it gets SIGKILL at once.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sys.stdout.flush()
        start = monotonic()
        if not (pid := os.fork()):
            _be_child(function, folder)
        stopped_at = None
        try:
            while not (ended := os.wait4(pid, os.WNOHANG))[0]:
                elapsed = monotonic() - start
                sleep(min(0.002 + elapsed / 50, 0.2))
                used, held = _usage(pid) if elapsed > _UNWATCHED_SECONDS else (0.0, 0)
                if held > memory:
                    os.killpg(pid, signal.SIGKILL)
                elif stopped_at is not None:
                    if elapsed > stopped_at + _GRACE_SECONDS:
                        os.killpg(pid, signal.SIGKILL)
                elif elapsed > _WALL_OVER_CPU * limit or used > limit:
                    os.kill(pid, signal.SIGTERM)
                    stopped_at = elapsed
        except KeyboardInterrupt:
            os.kill(pid, signal.SIGTERM)  # in a group of its own, it has not had the interrupt
            raise
        _, status, usage = ended
        returned = None
        failure = f"the process ended with status {os.waitstatus_to_exitcode(status)}"
        if (folder / "result").exists():
            returned, failure = pickle.loads((folder / "result").read_bytes())
        stdout, stderr = (
            (folder / key).read_text(errors="replace") for key in ("stdout", "stderr")
        )
        seconds = usage.ru_utime + usage.ru_stime
        return Run(returned, failure, stdout, stderr, seconds, stopped_at is not None)


@cache
def _preload() -> None:
    """Import once what the command imports on demand, which is a third of a small run's time."""
    import_module("golsfem.command.solve")
    for name in dir(golsfem):
        getattr(golsfem, name)


def run_command(path: Path, flags: list[str], limit: float) -> Run:
    """Run `golsfem solve` on one thread. What it saves after an early stop goes beside the file."""

    def solve() -> int:
        os.environ["TMPDIR"] = tempfile.tempdir = str(path.parent)
        return main(["solve", str(path), "--json", "--quiet", "--threads", "1", *flags])

    _preload()
    return run_forked(solve, limit)
