"""Write the reference values and the tables that the paper lacks."""

from golsfem.toolkit import write_csv
from workflow.analysis import tables
from workflow.analysis.formats import write_table
from workflow.analysis.runs import Results
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """Each table goes to the outputs of its name."""
    results = Results(results_folder(job))
    runs = [results[name] for name in job.params.experiments]
    write_csv(
        job.output["values"], [{"experiment": x.name, "value": x.reference["value"]} for x in runs]
    )
    write_table(tables.reference_values(runs), job.output.reference_values)
    write_table(tables.observed_rates(runs), job.output.observed_rates)
    needed = tables.nodes_needed(results, job.params.compared, job.params.own_strategies)
    write_table(needed, job.output.nodes_needed)
    write_table(tables.observed_orders(results), job.output.observed_orders)


if __name__ == "__main__":
    run(main, globals())
