"""Save the claims of a job."""

import sys
from collections.abc import Sequence
from pathlib import Path

from golsfem.toolkit import printable, write_text
from workflow.claims.claim import Claim
from workflow.claims.pages import as_markdown
from workflow.failures import failures
from workflow.job import Job
from workflow.manifests import write_with_manifest


def save_claims(job: Job, claims: Sequence[Claim], verdict: str) -> None:
    """Write the table and the Markdown, and remove the file `verdict` of an earlier run.

    Failures also go to the terminal. Damaged data may stop a figure, and so the run, before the
    rule that gives the verdict.
    """
    rows = [claim._asdict() for claim in claims]
    Path(job.output.claims).with_name(verdict).unlink(missing_ok=True)
    write_with_manifest(job.output.claims, rows)
    write_text(job.output.table, as_markdown(claims))
    for line in failures(rows):
        print(printable(line), file=sys.__stderr__)
