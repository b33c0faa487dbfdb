"""Check every claim, and write the verdicts."""

from golsfem.toolkit import write_csv, write_text
from workflow.analysis.runs import Results
from workflow.claims.collect import all_claims, as_html, as_markdown
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """A claim that fails is recorded here, and fails the run in the rule `verdict`."""
    claims = all_claims(Results(results_folder(job)), job.params.experiments)
    write_csv(job.output.claims, [claim._asdict() for claim in claims])
    write_text(job.output.table, as_markdown(claims))
    write_text(job.output.page, as_html(claims))


if __name__ == "__main__":
    run(main, globals())
