"""Check every claim, and write the verdicts."""

from golsfem.toolkit import write_text
from workflow.analysis.runs import Results
from workflow.claims.collect import all_claims
from workflow.claims.pages import as_html
from workflow.claims.saving import save_claims
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """A claim that fails is recorded here, and fails the run in the rule `verdict`."""
    claims = all_claims(Results(results_folder(job)), job.params.experiments, job.params.degrees)
    save_claims(job, claims, "verdict.txt")
    write_text(job.output.page, as_html(claims))


if __name__ == "__main__":
    run(main, globals())
