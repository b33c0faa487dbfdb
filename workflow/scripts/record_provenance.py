"""Save the versions, the commit and the config."""

import json

from golsfem.toolkit import write_text
from workflow.job import Job, run


def main(job: Job) -> None:
    """Write the rule's record."""
    write_text(job.output.record, json.dumps(job.params.record, indent=2) + "\n")


if __name__ == "__main__":
    run(main, globals())
