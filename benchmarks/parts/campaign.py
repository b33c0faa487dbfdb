"""`python -m benchmarks.parts.campaign START STOP` solves random parts at 1e-2, and tallies them.

It exits with 1 after a miss or a crash.
"""

import json
import subprocess
import sys
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.parts.problems import KINDS, known_problem
from benchmarks.parts.running import Run, run_solve

PARTS = 200
LIMIT_SECONDS = 120.0
_DRAWING_SECONDS = 30
# A truth is uncertain by this share, and by what two orders of mesh make of the part's volume.
_LEAST_SLACK = 1e-5

Trial = dict[str, Any]


def drawn_part(seed: int, folder: Path) -> tuple[Path, dict[str, Any]]:
    """The STEP file of the seed's part, and its moments. It is kept in the `folder`."""
    path = folder / f"{seed}.step"
    for attempt in count():
        if path.with_suffix(".json").exists():
            break
        command = [sys.executable, "-m", "benchmarks.parts.drawing"]
        command += [str(seed), str(attempt), str(path)]
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(command, capture_output=True, timeout=_DRAWING_SECONDS, check=False)
    return path, json.loads(path.with_suffix(".json").read_text())


def trial(seed: int, folder: Path, limit: float = LIMIT_SECONDS) -> Trial:
    """Draw a part, write its problem file into the `folder`, solve it, and judge the outcome."""
    part, moments = drawn_part(seed, folder)
    kind = KINDS[seed % len(KINDS)]
    text, truth = known_problem(kind, seed, part.name, moments)
    path = part.with_suffix(".yaml")
    slack = (_LEAST_SLACK + moments["slack"]) * abs(truth)
    header = f"# expect: guaranteed\n# run: --rtol 1e-2\n# true: q = {truth!r} +- {slack:.3g}\n"
    path.write_text(header + text)
    run = run_solve(path, ["--rtol", "1e-2", "--threads", "1"], limit)
    found = run.outputs.get("q", {})
    error = None
    if found.get("guaranteed"):
        radius = (found["upper"] - found["lower"]) / 2
        error = abs(found["value"] - truth) / (radius + slack)
    return {
        "seed": seed,
        "kind": kind,
        "faces": moments["faces"],
        "outcome": "miss" if error and error > 1 else _outcome(run),
        "error_over_radius": error,
        "seconds": run.seconds,
        "message": found.get("reason") or found.get("stopped") or run.message,
    }


def _outcome(run: Run) -> str:
    if run.status is None:
        return "out of time"
    if run.status == 2:
        return "crash" if "self-check" in run.message else "refused"
    if "q" not in run.outputs:
        return "crash"
    if not run.outputs["q"]["guaranteed"]:
        return "estimated"
    return "wide" if run.status else "guaranteed"


def run_trials(seeds: Iterable[int], folder: Path, jobs: int, limit: float) -> list[Trial]:
    """The trials of the `seeds`. Each is printed as it ends, unless it is quick and guaranteed."""

    def reported(seed: int) -> Trial:
        found = trial(seed, folder, limit)
        if found["outcome"] != "guaranteed" or found["seconds"] > limit / 3:
            line = "{seed} {kind}: {outcome}, {seconds:.0f} s. {message}".format(**found)
            print(line, flush=True)
        return found

    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(reported, seeds))


def summarise(trials: list[Trial]) -> dict[str, Any]:
    """The tally of outcomes, and what the guaranteed ones took."""
    passed = [found for found in trials if found["outcome"] == "guaranteed"]
    return {
        "parts": len(trials),
        "outcomes": dict(Counter(found["outcome"] for found in trials)),
        "others": {found["seed"]: found["outcome"] for found in trials if found not in passed},
        "median_faces": median(found["faces"] for found in trials),
        "median_seconds": median(found["seconds"] for found in trials),
        "largest_error_over_radius": max(found["error_over_radius"] or 0 for found in trials),
    }


def measure() -> dict[str, Any]:
    """The benchmark's part."""
    with TemporaryDirectory() as name:
        return {"random_parts": summarise(run_trials(range(PARTS), Path(name), 2, LIMIT_SECONDS))}


def main() -> int:
    """Run the command line."""
    parser = ArgumentParser("python -m benchmarks.parts.campaign", description=__doc__)
    parser.add_argument("start", type=int, help="the first seed")
    parser.add_argument("stop", type=int, help="one past the last seed")
    parser.add_argument("--jobs", type=int, default=1, help="the number of parts at a time")
    parser.add_argument("--limit", type=float, default=LIMIT_SECONDS, help="seconds for a part")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the files")
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = given.keep or Path(name)
        folder.mkdir(parents=True, exist_ok=True)
        trials = run_trials(range(given.start, given.stop), folder, given.jobs, given.limit)
    print(json.dumps(summarise(trials), indent=1))
    return int(any(found["outcome"] in ("miss", "crash") for found in trials))


if __name__ == "__main__":
    raise SystemExit(main())
