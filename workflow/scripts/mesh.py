"""Mesh a geometry."""

from pathlib import Path

from golsfem.toolkit import atomic, run_gmsh
from workflow.job import Job, run


def main(job: Job) -> None:
    """Save what Gmsh makes of the first input."""
    data, notes = run_gmsh(Path(job.input.geometry[0]))
    print(f"{len(data)} bytes", *notes, sep="\n")
    with atomic(job.output.mesh) as partial:
        partial.write_bytes(data)


if __name__ == "__main__":
    run(main, globals())
