"""Plan the jobs of a user's problem: one for each combination of the swept values."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from golsfem.toolkit import ProblemFile, mesh_sources

_OPTIONS = ("outputs", "rtol", "atol", "max_nodes", "degree")


@dataclass(frozen=True)
class Sweep:
    """A problem `file`, the files of its mesh, the options of each solve, and the `points`."""

    file: Path
    mesh: Path
    mesh_sources: list[Path]
    options: dict[str, Any]
    points: dict[str, dict[str, Any]]


def plan_sweep(entry: Mapping[str, Any]) -> Sweep:
    """The sweep of an entry under `problems`, or an error if its file lacks a swept parameter."""
    file = ProblemFile(entry["file"])
    file.parameters(entry.get("sweep", {}))
    options = {key: entry[key] for key in _OPTIONS if key in entry}
    sources = mesh_sources(file.mesh_path)
    return Sweep(file.path, file.mesh_path, sources, options, sweep_points(entry))


def sweep_points(entry: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Every combination of a sweep, under a name that does not change when others are added."""
    sweep = entry.get("sweep", {})
    points = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    return {
        hashlib.sha256(json.dumps(point, sort_keys=True).encode()).hexdigest()[:10]: point
        for point in points
    }
