"""Plan the jobs of a user's problem: one for each combination of the swept values."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from golsfem.toolkit import ProblemFile, mesh_sources, sweep_points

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
    values = entry.get("sweep", {})
    file.parameters(values)
    options = {key: entry[key] for key in _OPTIONS if key in entry}
    sources = mesh_sources(file.mesh_path)
    return Sweep(file.path, file.mesh_path, sources, options, sweep_points(values))
