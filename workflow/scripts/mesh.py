"""Mesh a geometry."""

from golsfem.toolkit import atomic, run_gmsh
from workflow.job import Job, run
from workflow.own_code import case_geometry


def main(job: Job) -> None:
    """Save what Gmsh makes of the case's script."""
    data, notes = run_gmsh(case_geometry(job.params.case))
    print(f"{len(data)} bytes", *notes, sep="\n")
    with atomic(job.output.mesh) as partial:
        partial.write_bytes(data)


if __name__ == "__main__":
    run(main, globals())
