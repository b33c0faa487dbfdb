"""Solve a user's problem file at one point of a sweep."""

from pathlib import Path

from golsfem.toolkit import solve_file, write_vtu
from workflow.job import Job, run


def main(job: Job) -> None:
    """Write result.json and the histories. An output that stops early is recorded as such."""
    folder = Path(job.output.result).parent
    for history in folder.glob("*/history.csv"):  # an earlier run may have had other outputs
        history.unlink()
    results = solve_file(job.input.problem, folder, threads=job.threads, **job.params.options)
    for name, result in results.items():
        print(repr(name), result)
    if fields := job.output.get("fields"):  # the gallery asks for these, of its last output
        write_vtu(fields, result.level)


if __name__ == "__main__":
    run(main, globals())
