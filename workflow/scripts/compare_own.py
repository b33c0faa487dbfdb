"""Run one experiment with a marking strategy of the user's."""

import golsfem
from workflow.job import Job, run
from workflow.levels import levels_to
from workflow.manifests import write_with_manifest
from workflow.own_code import load_strategy


def main(job: Job) -> None:
    """It has the budget and the Dörfler parameter of the built-in strategies."""
    problem = golsfem.load_problem(job.input.problem)
    strategy = load_strategy(job.params.marking)
    rows = []
    for level in levels_to(job.params.nodes, problem, marking=strategy, theta=job.params.theta):
        rows.append(level.row())
        print(rows[-1])
    write_with_manifest(job.output.history, rows)


if __name__ == "__main__":
    run(main, globals())
