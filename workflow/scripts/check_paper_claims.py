"""Check what the paper says of its own experiments, and write the verdicts."""

from workflow.analysis.runs import Results
from workflow.claims.collect import paper_claims
from workflow.claims.saving import save_claims
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """A claim that fails is recorded here, and fails the run in the rule `paper`."""
    claims = paper_claims(Results(results_folder(job)), job.params.experiments)
    save_claims(job, claims, "paper_verdict.txt")


if __name__ == "__main__":
    run(main, globals())
