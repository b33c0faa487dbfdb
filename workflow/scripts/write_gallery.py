"""Write the gallery's page."""

from pathlib import Path

from golsfem.toolkit import write_text
from workflow.gallery import page, read_benchmarks
from workflow.job import Job, run


def main(job: Job) -> None:
    """Show each problem file as it is, beside its result."""
    benchmarks = read_benchmarks(job.params.entries, job.input.results)
    problems = [Path(path).read_text(encoding="utf-8") for path in job.input.problems]
    write_text(job.output.page, page(benchmarks, problems))


if __name__ == "__main__":
    run(main, globals())
