"""Have the checker judge a proof."""

import json

from golsfem.toolkit import verify_file, write_text
from workflow.job import Job, run


def main(job: Job) -> None:
    """Write the verdict, whatever it is: the claims judge it."""
    write_text(job.output.verdict, json.dumps(verify_file(job.input.proof), indent=2) + "\n")


if __name__ == "__main__":
    run(main, globals())
