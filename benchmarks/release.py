"""Today's times over those of the first release, interleaved in one run."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.cases import ROOT
from benchmarks.example_files import Example, example_path, listed_examples
from benchmarks.timing import interleaved

RELEASE = "a649cee"
LOOP_NODES = {"lshape_j1": 100_000, "boundary_layers": 100_000, "fichera": 20_000}
LOOSE_RTOL = 1e-1
# Rounds are repeated until they have had this long.
_ENOUGH_SECONDS = {"solve": 2.5, "adapt": 12.0}

Timed = Callable[[], dict[str, Any]]


class Worker:
    """A process that imports golsfem from the source tree at `root`."""

    def __init__(self, root: Path, process: "subprocess.Popen[str]") -> None:
        self._root = root
        self._process = process

    def ask(self, job: str, **arguments: Any) -> dict[str, Any]:
        """Run a function of `release_worker`."""
        requests = self._process.stdin
        replies = self._process.stdout
        assert requests and replies
        print(json.dumps([job, arguments]), file=requests, flush=True)
        if not (reply := replies.readline()):
            raise ChildProcessError(f"the code in {self._root} failed to {job} {arguments}")
        return json.loads(reply)

    def solving(self, example: Example, rtol: float, **options: Any) -> Timed:
        """The job of solving this tree's own copy of an example."""
        path = str(example_path(example.problem, self._root))
        return partial(self.ask, "solve", path=path, output=example.output, rtol=rtol, **options)


@contextmanager
def worker_in(root: Path) -> Iterator[Worker]:
    """A worker for the source tree at `root`, which has solved a small problem already."""
    with subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("release_worker.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=root,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(root / "solver"), str(root)])},
    ) as process:
        worker = Worker(root, process)
        if not Path(found := worker.ask("origin")["file"]).is_relative_to(root):
            raise ImportError(f"golsfem comes from {found}, and not from {root}")
        worker.solving(listed_examples(root)[0], LOOSE_RTOL)()  # start-up is not counted
        yield worker


def unpack(folder: Path, commit: str = RELEASE) -> str:
    """Put a commit into `folder`, or say why that cannot be done."""
    if not shutil.which("git"):
        return "git is not installed"
    archive = folder / "release.zip"
    command = ["git", "-C", str(ROOT), "archive", "--output", str(archive), commit]
    if (git := subprocess.run(command, capture_output=True, text=True)).returncode:
        return f"the commit {commit} is not in this checkout ({git.stderr.strip()})"
    shutil.unpack_archive(archive, folder)
    return ""


def _race(label: str, job: str, rounds: int, release: Timed, **today: Timed) -> dict[str, Any]:
    """The best run of each, with today's time over the release's as its `ratio`."""
    runs = interleaved({"release": release, **today}, rounds, _ENOUGH_SECONDS[job])
    best = {
        name: min(found, key=lambda run: run["seconds"]) | {"rounds": len(found)}
        for name, found in runs.items()
    }
    for name in today:
        best[name]["ratio"] = best[name]["seconds"] / best["release"]["seconds"]
    print(f"{label}:", *(f"{name} {best[name]['ratio']:.2f}" for name in today), flush=True)
    return best


def _ratios(races: dict[str, dict[str, Any]]) -> dict[str, dict[str, float]]:
    """For each of today's variants, the worst ratio and that of the total times."""
    rows = list(races.values())
    totals = {name: sum(row[name]["seconds"] for row in rows) for name in rows[0]}
    release = totals.pop("release")
    return {
        name: {"worst": max(row[name]["ratio"] for row in rows), "total": total / release}
        for name, total in totals.items()
    }


def _compare(old: Worker, new: Worker, examples: list[Example], rounds: int) -> dict[str, Any]:
    races: dict[str, dict[str, Any]] = {"examples": {}, "loose": {}, "loops": {}}
    for example in examples:
        for group, rtol in (("loose", LOOSE_RTOL), ("examples", example.usual_rtol)):
            today = {"auto": new.solving(example, rtol)}
            if group == "examples":
                today["degree_1"] = new.solving(example, rtol, degree=1)
            races[group][example.label] = _race(
                f"{example.label} at {rtol:g}", "solve", rounds, old.solving(example, rtol), **today
            )
    for name, nodes in LOOP_NODES.items():
        before, now = (partial(x.ask, "adapt", experiment=name, nodes=nodes) for x in (old, new))
        races["loops"][name] = _race(name, "adapt", rounds, before, degree_1=now)
    return {"ratios": {group: _ratios(found) for group, found in races.items()}} | races


def measure(rounds: int = 3) -> dict[str, Any]:
    """The release's examples at their usual and at a loose tolerance, and the lowest-order loop."""
    with TemporaryDirectory() as name:
        if obstacle := unpack(folder := Path(name).resolve()):
            print(f"skipped: {obstacle}", flush=True)
            return {"release": {"commit": RELEASE, "skipped": obstacle}}
        with worker_in(folder) as old, worker_in(ROOT) as new:
            found = _compare(old, new, listed_examples(folder), rounds)
    return {"release": {"commit": RELEASE} | found}
