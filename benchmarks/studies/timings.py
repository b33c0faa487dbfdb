"""The benchmark's part `studies`. Each time is the best of some interleaved runs."""

import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import yaml

import golsfem
from benchmarks.cases import ROOT

STRIPS = Path(__file__).with_name("eight_strips.yaml")
LINE = ROOT / "tests/cases/studies/line_impedance.yaml"
_RUNS = 5
_PROBES = 30


def _race(tasks: Mapping[str, Callable[[], object]], runs: int = _RUNS) -> dict[str, float]:
    """The seconds of two `tasks`, and the `ratio` of the first to the second."""
    seconds = dict.fromkeys(tasks, float("inf"))
    for _ in range(runs):
        for name, task in tasks.items():
            start = perf_counter()
            task()
            seconds[name] = min(seconds[name], perf_counter() - start)
    first, second = seconds.values()
    print(seconds, first / second, flush=True)
    return seconds | {"ratio": first / second}


def _command(*arguments: object) -> Callable[[], object]:
    """The whole command, which must converge."""
    words = [sys.executable, "-m", "golsfem", *map(str, arguments), "--quiet"]
    return lambda: subprocess.run(words, check=True, capture_output=True)


def _matrix() -> dict[str, Any]:
    """The matrix of eight strips against an entry in the middle of its diagonal."""
    loaded = golsfem.load_problem(STRIPS)
    asked = {"matrix": "C", "entry": "C[s4,s4]"}

    def race(task: Callable[[str], object]) -> dict[str, float]:
        return _race({key: partial(task, name) for key, name in asked.items()})

    return {
        "command": race(lambda name: _command("solve", STRIPS, "--rtol=1e-6", "--output", name)()),
        "from_file": race(
            lambda name: golsfem.solve_all(golsfem.load_problem(STRIPS), name, rtol=1e-6)
        ),
        "loaded": race(lambda name: golsfem.solve_all(loaded, name, rtol=1e-6)),
    }


def _search() -> dict[str, Any]:
    """The width for 50 ohms, against one solve for the impedance at that width."""
    search = partial(golsfem.find, LINE, "width", 0.1, 3, "Z", 50, rtol=1e-5)
    found = search()
    width = {"width": found.value}
    commands = {
        "find": _command("find", LINE, "--vary=width=0.1:3", "--target=Z=50", "--rtol=1e-5"),
        "solve": _command("solve", LINE, f"--set=width={found.value}", "--output=Z", "--rtol=1e-5"),
    }
    calls: dict[str, Callable[[], object]] = {
        "find": search,
        "solve": lambda: golsfem.solve(golsfem.load_problem(LINE, width), "Z", rtol=1e-5),
    }
    return {"bracket": found.summary(), "command": _race(commands), "from_file": _race(calls)}


def _page() -> dict[str, float]:
    """Thirty probes with their page, pictures and fields, against their numbers alone."""
    content = yaml.safe_load((ROOT / "examples/two_soils.yaml").read_text())
    content["mesh"] = str(ROOT / "examples/two_soils.geo")
    content["equation"] = {"diffusion": {"sand": 1, "clay": 0.1}, "source": 1}
    content["outputs"] = {f"p{i}": {"point": [0.05 + 0.06 * i, 0.37]} for i in range(_PROBES)}
    with TemporaryDirectory() as name:
        (path := Path(name, "probes.yaml")).write_text(yaml.safe_dump(content))
        with_page = _command("solve", path, "--out", Path(name, "out"))
        return _race({"with_page": with_page, "numbers": _command("solve", path)}, runs=2)


def measure() -> dict[str, Any]:
    """A matrix, a search and a page."""
    return {"studies": {"matrix": _matrix(), "find": _search(), "page": _page()}}
