"""Fail the run if a claim does not hold."""

import csv
import json
from pathlib import Path

from golsfem.toolkit import write_text
from workflow.failures import failures
from workflow.job import Job, run


def main(job: Job) -> None:
    """List the failed claims in the log, or write that all hold."""
    with Path(job.input.claims).open(encoding="utf-8") as stream:
        claims = list(csv.DictReader(stream))
    expected = json.loads(Path(job.input.manifest).read_text(encoding="utf-8"))["rows"]
    if len(claims) != expected:
        raise SystemExit(f"{job.input.claims} has {len(claims)} of its {expected} claims")
    failed = failures(claims)
    print(*failed, sep="\n")
    if failed:
        raise SystemExit(f"{len(failed)} of {len(claims)} claims fail; see {job.input.claims}")
    write_text(job.output.verdict, f"All {len(claims)} checks hold.\n")


if __name__ == "__main__":
    run(main, globals())
