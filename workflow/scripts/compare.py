"""Run one experiment with each marking strategy, and with several Dörfler parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import golsfem
from golsfem.toolkit import STRATEGIES, write_csv, write_vtu
from workflow.job import Job, run


def run_comparison(
    problem: golsfem.Problem, settings: Mapping[str, Any], theta: float, folder: Path
) -> None:
    """Write histories.csv, and the last meshes of balanced and primal-only marking."""
    runs = [("marking", marking, theta) for marking in STRATEGIES]
    runs += [("theta", "balanced", other) for other in settings["thetas"]]
    histories: dict[tuple[str, float], list[dict[str, Any]]] = {}
    rows = []
    for study, marking, share in runs:
        if (marking, share) not in histories:
            history = histories[marking, share] = []
            for level in golsfem.adapt(problem, marking=marking, theta=share, threads=1):
                history.append(level.row())
                if level.mesh.node_count >= settings["nodes"]:
                    break
            print(marking, share, history[-1])
            if study == "marking" and marking in ("balanced", "primal_only"):
                write_vtu(folder / f"{marking}.vtu", level)
        rows += [
            {"study": study, "marking": marking, "theta": share, **row}
            for row in histories[marking, share]
        ]
    write_csv(folder / "histories.csv", rows)


def main(job: Job) -> None:
    """Compare on the job's problem file."""
    problem = golsfem.load_problem(job.input.problem)
    run_comparison(
        problem, job.params.settings, job.params.theta, Path(job.output.histories).parent
    )


if __name__ == "__main__":
    run(main, globals())
