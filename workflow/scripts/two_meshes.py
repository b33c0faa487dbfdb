"""Pair primal solutions on meshes of size h with adjoint solutions on meshes of size H."""

from itertools import product

import golsfem
from workflow.job import Job, run
from workflow.levels import levels_to
from workflow.manifests import write_with_manifest

_COARSEST_NODES = 100


def main(job: Job) -> None:
    """Certify every pair of uniform levels."""
    problem = golsfem.load_problem(job.input.problem)
    uniform = levels_to(job.params.nodes, problem, marking="uniform")
    levels = [level for level in uniform if level.mesh.node_count >= _COARSEST_NODES]
    rows = []
    for first, second in product(levels, repeat=2):
        found = golsfem.certify(problem, first.potentials()[0], second.potentials()[1], threads=1)
        columns = ("eta_primal", "eta_adjoint", "gamma0", "gamma1", "lower", "upper")
        # The longest edges of the initial mesh have length one.
        rows.append(
            {
                "h": 0.5**first.number,
                "H": 0.5**second.number,
                **{x: getattr(found, x) for x in columns},
            }
        )
        print(rows[-1])
    write_with_manifest(job.output.pairs, rows)


if __name__ == "__main__":
    run(main, globals())
