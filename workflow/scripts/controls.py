"""Refine the L-shape by primal-only marking, and uniformly."""

import golsfem
from golsfem.toolkit import write_vtu
from workflow.job import Job, run
from workflow.levels import levels_to
from workflow.manifests import write_with_manifest


def main(job: Job) -> None:
    """Both meshes ignore the output, so they serve all four experiments on the L-shape."""
    problem = golsfem.load_problem(job.input.problem)
    nodes = job.params.nodes
    uniform = [level.row() for level in levels_to(nodes, problem, marking="uniform")]
    write_with_manifest(job.output.uniform, uniform)
    for level in levels_to(nodes, problem, marking="primal_only", theta=job.params.theta):
        print(level.row())
    write_vtu(job.output.primal_only, level)


if __name__ == "__main__":
    run(main, globals())
