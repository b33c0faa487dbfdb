"""Tabulate the sweep of a user's problem."""

import json
from pathlib import Path

from golsfem.toolkit import sweep_rows, write_csv
from workflow.analysis.formats import Table, write_table
from workflow.job import Job, run


def main(job: Job) -> None:
    """One row for each point and output. The CSV has all digits, the others those that count."""
    summaries = [json.loads(Path(path).read_bytes()) for path in job.input.results]
    write_csv(job.output.files[0], sweep_rows(summaries))
    shown = Table(sweep_rows(summaries, rounded=True))
    write_table(shown, [*job.output.files[1:], job.output.page])


if __name__ == "__main__":
    run(main, globals())
