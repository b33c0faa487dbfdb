"""Solve a user's problem file at one point of a sweep."""

from pathlib import Path

import golsfem
from golsfem.toolkit import folder_names, write_csv, write_summary, write_vtu
from workflow.job import Job, run


def main(job: Job) -> None:
    """Write result.json and the histories. An output that stops early is recorded as such."""
    options, target = dict(job.params.options), Path(job.output.result)
    sweep = options.pop("parameters")
    problem = golsfem.load_problem(job.input.problem, sweep)
    names = [
        problem.find_output(name, "outputs") for name in options.pop("outputs", problem.outputs)
    ]
    if options.get("atol"):
        options.setdefault("rtol", 0.0)
    summaries, folders = {}, folder_names(problem.outputs)
    for name in names:
        result = golsfem.solve(problem, name, threads=job.threads, **options)
        print(repr(name), result)
        write_csv(target.parent / folders[name] / "history.csv", result.history)
        if fields := job.output.get("fields"):  # the gallery asks for these, of its one output
            write_vtu(fields, result.level)
        summaries[name] = result.summary() | {"notes": problem.notes, "folder": folders[name]}
    write_summary(
        target, summaries, problem=job.input.problem, parameters=problem.parameters, overrides=sweep
    )


if __name__ == "__main__":
    run(main, globals())
