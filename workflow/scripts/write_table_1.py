"""Write the paper's table."""

from workflow.analysis.formats import write_table
from workflow.analysis.runs import Results
from workflow.analysis.tables import table_1
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """It needs the reference values alone."""
    write_table(table_1(Results(results_folder(job))), job.output.files)


if __name__ == "__main__":
    run(main, globals())
