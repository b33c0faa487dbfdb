"""Repeat three experiments at several degrees."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import golsfem
from golsfem.toolkit import STRATEGIES, doerfler
from workflow.job import Job, run
from workflow.levels import meaningful_levels
from workflow.manifests import write_with_manifest

_THETA = 0.5


def _mark(level: golsfem.Level) -> NDArray[np.bool_]:
    """The paper's cells, and those that keep the radius far above the estimator product.

    A high degree leaves smooth parts on their initial cells. Those can be too large for interval
    arithmetic to bound the data, which the estimators do not see.
    """
    marked = STRATEGIES["balanced"](level.squared_estimators, _THETA)
    interval = level.interval
    if interval.radius > 2 * (level.eta_primal * level.eta_adjoint + interval.rounding):
        marked |= doerfler(interval.indicators, _THETA)
    return marked


def history(
    name: str, problem: golsfem.Problem, is_uniform: bool, degree: int, unknowns: int
) -> Iterator[dict[str, Any]]:
    """A row for each level, up to the first with `degree * unknowns` unknowns."""
    marking = "uniform" if is_uniform else _mark
    for level in meaningful_levels(problem, marking=marking, degree=degree, threads=1):
        interval = level.interval
        yield {
            "experiment": name,
            "degree": degree,
            **level.row(),
            "value": interval.centre,
            "radius": interval.radius,
            "rounding": interval.rounding,
            "guaranteed": not interval.doubt,
        }
        # A uniform step has four times the unknowns, so it stops where the next would overshoot.
        if level.unknowns * (2 if is_uniform else 1) >= degree * unknowns:
            return


def main(job: Job) -> None:
    """All histories go into one table."""
    rows: list[dict[str, Any]] = []
    for (name, is_uniform), path in zip(job.params.cases.items(), job.input.problems, strict=True):
        problem = golsfem.load_problem(path)
        for degree in sorted(job.params.settings["degrees"]):
            rows += history(name, problem, is_uniform, degree, job.params.settings["unknowns"])
            print(rows[-1])
    write_with_manifest(job.output.histories, rows)


if __name__ == "__main__":
    run(main, globals())
