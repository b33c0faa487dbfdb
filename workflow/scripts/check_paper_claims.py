"""Check what the paper says of its own experiments, and write the verdicts."""

from golsfem.toolkit import write_csv, write_text
from workflow.analysis.runs import Results
from workflow.claims.collect import as_markdown, paper_claims
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """A claim that fails is recorded here, and fails the run in the rule `paper`."""
    claims = paper_claims(Results(results_folder(job)))
    write_csv(job.output.claims, [claim._asdict() for claim in claims])
    write_text(job.output.table, as_markdown(claims))


if __name__ == "__main__":
    run(main, globals())
