"""Run the command in a process of its own, and take its time and its memory."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import psutil

_POLL_SECONDS = 0.05


class Run(NamedTuple):
    """The exit `status`, or None after the time limit, with the `outputs` of `--json`.

    `peak_bytes` is the largest memory that the command and its children held together.
    """

    status: int | None
    outputs: dict[str, Any]
    message: str
    seconds: float
    peak_bytes: int


def run_solve(path: Path, flags: Sequence[str], limit: float) -> Run:
    """`golsfem solve` from its start to its end, or for at most `limit` seconds."""
    command = [sys.executable, "-m", "golsfem", "solve", str(path), "--json", "--quiet", *flags]
    with TemporaryDirectory() as name:
        stdout = Path(name, "stdout")
        stderr = Path(name, "stderr")
        start = perf_counter()
        with stdout.open("w") as results, stderr.open("w") as messages:
            # A run that stops early saves its results in the temporary folder.
            environment = os.environ | {"TMPDIR": name}
            process = psutil.Popen(command, stdout=results, stderr=messages, env=environment)
        status = None
        peak = 0
        while status is None and perf_counter() - start < limit:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                status = process.wait(_POLL_SECONDS)
        seconds = perf_counter() - start
        if status is None:
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.Error):
                    member.kill()
            process.wait()
        text = stdout.read_text()
        outputs = json.loads(text)["outputs"] if text and status is not None else {}
        lines = [line for line in stderr.read_text().splitlines() if "note:" not in line]
        return Run(status, outputs, "\n".join(lines)[-600:].replace(name, ""), seconds, peak)
