"""Refine the L-shape by primal-only marking, and uniformly."""

import golsfem
from golsfem.toolkit import write_csv, write_vtu
from workflow.job import Job, run
from workflow.levels import levels_to


def main(job: Job) -> None:
    """Both meshes ignore the output, so they serve all four experiments on the L-shape."""
    problem, nodes = golsfem.load_problem(job.input.problem), job.params.nodes
    write_csv(job.output.uniform, [x.row() for x in levels_to(nodes, problem, marking="uniform")])
    for level in levels_to(nodes, problem, marking="primal_only", theta=job.params.theta):
        print(level.row())
    write_vtu(job.output.primal_only, level)


if __name__ == "__main__":
    run(main, globals())
