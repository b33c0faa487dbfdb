"""Fail the run if a benchmark of the gallery misses its known value."""

from golsfem.toolkit import write_text
from workflow.gallery import read_benchmarks
from workflow.job import Job, run


def main(job: Job) -> None:
    """List the mismatches in the log, or write that there are none."""
    benchmarks = read_benchmarks(job.params.entries, job.input.results)
    failed = [f"FAILS {x.name}: {reason}" for x in benchmarks if (reason := x.mismatch())]
    if failed:
        print(*failed, sep="\n")
        raise SystemExit(f"{len(failed)} of {len(benchmarks)} benchmarks fail; see {job.log[0]}")
    write_text(job.output.verdict, f"All {len(benchmarks)} benchmarks agree.\n")


if __name__ == "__main__":
    run(main, globals())
