"""Draw one figure."""

import gc
from importlib import import_module

from workflow.analysis.runs import Results
from workflow.job import Job, results_folder, run


def main(job: Job) -> None:
    """Call the function that the rule names, in the module that it names."""
    gc.disable()  # Matplotlib makes many small objects, and the job is short
    drawing = job.params.drawing
    draw = getattr(import_module(f"workflow.figures.{drawing['module']}"), drawing["function"])
    results = Results(results_folder(job), is_for_figures=True)
    draw(results, job.output.files, **drawing["arguments"])
    gc.freeze()  # or else the interpreter searches them all for cycles as it exits


if __name__ == "__main__":
    run(main, globals())
