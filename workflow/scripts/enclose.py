"""Enclose an experiment's value, without a look at any reference."""

import json

import golsfem
from golsfem.toolkit import write_text
from workflow.job import Job, run

# The paper prints ten digits. The degree is fixed, so that the free memory has no say in it.
_RTOL = 5e-11
_DEGREE = 6


def main(job: Job) -> None:
    """Write the result, even if it has not converged: the claims judge it."""
    problem = golsfem.load_problem(job.input.problem)
    result = golsfem.solve(problem, rtol=_RTOL, degree=_DEGREE, threads=1)
    print(result)
    write_text(job.output.result, json.dumps(result.summary(), indent=2) + "\n")


if __name__ == "__main__":
    run(main, globals())
