"""Save the commit, the config, and the libraries as the jobs saw them."""

import json
from pathlib import Path

from golsfem.toolkit import write_text
from workflow.job import Job, run
from workflow.lineage.provenance import jobs_behind, summary


def main(job: Job) -> None:
    """Gather the records that the jobs behind the products have left beside their logs."""
    jobs, unrecorded = jobs_behind(job.input.products, Path(job.log[0]).parent)
    found = summary(jobs)
    record = {
        "commit": job.params.commit,
        "versions": found["versions"] | {"snakemake": job.params.snakemake},
        "blas": found["blas"],
        "unrecorded": unrecorded,
        "config": job.params.config,
        "jobs": {name: {key: x[key] for key in ("versions", "blas")} for name, x in jobs.items()},
    }
    write_text(job.output.record, json.dumps(record, indent=2) + "\n")


if __name__ == "__main__":
    run(main, globals())
