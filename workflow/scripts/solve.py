"""Run one experiment."""

from collections.abc import Mapping
from pathlib import Path
from time import perf_counter
from typing import Any

import golsfem
from golsfem.toolkit import write_csv, write_vtu
from workflow.job import Job, run
from workflow.levels import meaningful_levels
from workflow.manifests import write_with_manifest
from workflow.own_code import load_strategy

# The last mesh below this size is saved too, because its cells can be told apart in print.
EARLY_NODES = 2500


def run_experiment(
    problem: golsfem.Problem, settings: Mapping[str, Any], folder: Path, threads: int = 1
) -> None:
    """Write the history and the intervals with their manifests, the timings and two meshes."""
    tables: dict[str, list[dict[str, Any]]] = {"history": [], "intervals": [], "timings": []}
    options = {key: settings[key] for key in ("theta", "degree", "linear_solver")}
    options["marking"] = load_strategy(settings["marking"])
    clock = perf_counter()
    for level in meaningful_levels(problem, threads=threads, **options):
        solved = perf_counter()
        interval = level.interval
        bounded = perf_counter()
        errors = level.errors
        key = {"level": level.number, "nodes": level.mesh.node_count}
        tables["history"].append(level.row() | errors | {"degree": level.degree})
        tables["intervals"].append(
            key
            | {
                "value": interval.centre,
                "lower": interval.lower,
                "upper": interval.upper,
                "guaranteed": not interval.doubt,
                "reason": interval.doubt,
                "rounding": interval.rounding,
            }
        )
        tables["timings"].append(
            key
            | {
                "solve": solved - clock,
                "interval": bounded - solved,
                "errors": perf_counter() - bounded,
            }
        )
        print(tables["history"][-1])
        if level.mesh.node_count <= EARLY_NODES or not level.number:
            early = level
        if level.mesh.node_count >= settings["nodes"]:
            break
        clock = perf_counter()
    write_vtu(folder / "early.vtu", early)
    write_vtu(folder / "fields.vtu", level)
    write_with_manifest(
        folder / "history.csv",
        tables["history"],
        dimension=level.mesh.dimension,
        degree=level.degree,
        nodes=level.mesh.node_count,
    )
    write_with_manifest(folder / "intervals.csv", tables["intervals"])
    write_csv(folder / "timings.csv", tables["timings"])


def main(job: Job) -> None:
    """Solve the job's problem file."""
    problem = golsfem.load_problem(job.input.problem)
    run_experiment(problem, job.params.settings, Path(job.output.history).parent, job.threads)


if __name__ == "__main__":
    run(main, globals())
