"""Fail the run if a claim does not hold."""

import csv
from pathlib import Path

from golsfem.toolkit import write_text
from workflow.job import Job, run


def main(job: Job) -> None:
    """List the failed claims in the log, or write that all hold."""
    with Path(job.input.claims).open(encoding="utf-8") as stream:
        claims = list(csv.DictReader(stream))
    failed = [claim for claim in claims if claim["holds"] != "True"]
    for claim in failed:
        print(
            "FAILS {claim}: {statement} Needed: {criterion}. Measured: {measured}".format(**claim)
        )
    if failed:
        raise SystemExit(f"{len(failed)} of {len(claims)} claims fail; see {job.input.claims}")
    write_text(job.output.verdict, f"All {len(claims)} checks hold.\n")


if __name__ == "__main__":
    run(main, globals())
