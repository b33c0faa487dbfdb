"""Draw one figure."""

import gc
from importlib import import_module

from workflow.analysis.runs import Results
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """Call the function that the rule names, in the module that it names."""
    gc.disable()  # Matplotlib makes many small objects, and the job is short
    module, name = import_module(job.params.module), job.params.figure
    # A PDF keeps digits that no eye can see, and that differ between processors.
    results = Results(results_folder(job), bits=12)
    if name.startswith("experiment_"):
        module.experiment(results[name.removeprefix("experiment_")], job.output.files)
    else:
        getattr(module, name)(results, job.output.files)
    gc.freeze()  # or else the interpreter searches them all for cycles as it exits


if __name__ == "__main__":
    run(main, globals())
