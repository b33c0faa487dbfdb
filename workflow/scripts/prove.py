"""Write the proof of an experiment's value, without a look at any reference."""

from golsfem.toolkit import prove_file
from workflow.job import Job, run
from workflow.settings import BEYOND_PRINT


def main(job: Job) -> None:
    """Write it even if it has not converged: the claims judge it."""
    print(prove_file(job.input.problem, job.output.proof, threads=1, **BEYOND_PRINT))


if __name__ == "__main__":
    run(main, globals())
