"""Enclose an experiment's value, without a look at any reference."""

import json

import golsfem
from golsfem.toolkit import write_text
from workflow.job import Job, run
from workflow.settings import BEYOND_PRINT


def main(job: Job) -> None:
    """Write the result, even if it has not converged: the claims judge it."""
    problem = golsfem.load_problem(job.input.problem)
    result = golsfem.solve(problem, threads=1, **BEYOND_PRINT)
    print(result)
    write_text(job.output.result, json.dumps(result.summary(), indent=2) + "\n")


if __name__ == "__main__":
    run(main, globals())
