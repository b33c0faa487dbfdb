"""`golsfem solve`."""

import sys
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

from golsfem.adaptivity.stopping import Result
from golsfem.command.display import result_table
from golsfem.command.out_folder import FIELDS, PAGE, claimed, remove_earlier_run, writing
from golsfem.command.page.document import Page
from golsfem.command.progress import Progress
from golsfem.command.streams import libraries_on_standard_error
from golsfem.command.supervisor import Supervisor, is_out_of_memory
from golsfem.driver import Driver, SolveOptions
from golsfem.errors import InputError
from golsfem.files.digits import significant
from golsfem.files.results import summary_json
from golsfem.files.text import printable
from golsfem.stages import announce


class _Run(Driver):
    """The outputs of one problem file, computed in turn with a progress line and a page."""

    def __init__(self, options: Namespace, progress: Progress) -> None:
        solve_options = SolveOptions(
            options.rtol, options.atol, options.max_nodes, options.degree, options.threads
        )
        super().__init__(options.file, dict(options.set), options.output, solve_options, "--output")
        self.has_page = options.out is not None
        self.progress = progress
        self.page = Page(self.problem, options.file, options.arguments, self.tolerance)

    def compute(self, supervisor: Supervisor) -> None:
        """Solve for each output. Whatever ends that, `results` has the best so far."""
        results: dict[str, Result] = {}
        try:
            if self.has_page:  # now, since a signal leaves too little time for it
                supervisor.run("describing the problem", self.page.describe)
            for name in self.names:
                supervisor.run(f"computing level 0 of {name}", partial(self._solve, name, results))
        finally:
            cause = "interrupted" if supervisor.is_interrupted else "the memory ran out"
            # A copy, because an abandoned thread may yet finish a level.
            self.results = {
                name: x if x.converged or x.stopped else replace(x, stopped=cause)
                for name, x in results.copy().items()
            }

    def _solve(self, name: str, results: dict[str, Result]) -> None:
        def keep(result: Result) -> None:
            results[name] = replace(result, stopped="", history=list(result.history))
            row = result.history[-1]
            value, radius, _, _ = significant(row["value"], row["lower"], row["upper"])
            self.progress.show(
                f"{name}: level {row['level']}, {row['nodes']:,} nodes, degree {row['degree']}",
                f"{value} +/- {radius}",
                " (multigrid stalled; solved directly)" * ("fallback" in row["solver"]),
            )
            announce(f"computing level {row['level'] + 1} of {name}")

        try:
            results[name] = self.solve(name, keep)
        except InputError:
            results.pop(name, None)  # its data have turned out to be bad
            raise

    def save_numbers(self, folder: Path) -> None:
        """Write result.json and the histories, in place of all that an earlier run has left."""
        remove_earlier_run(folder, list(self.folders.values()))
        with writing(folder):
            super().save_numbers(folder)

    def save_fields(self, folder: Path) -> None:
        """Write the VTU files, and then the pictures, which matter less if time runs out."""
        from golsfem.files.vtu import write_vtu  # this and the plots are slow to import

        with writing(folder):
            for name, result in self.results.items():
                announce(f"saving the fields of {name}")
                write_vtu(folder / self.folders[name] / FIELDS, result.level)
            self.page.draw()
            for name, result in self.results.items():
                announce(f"saving the pictures of {name}")
                from golsfem.plots.report import save_pictures

                save_pictures(
                    folder / self.folders[name], name, result, self.problem.is_axisymmetric
                )

    def save_page(self, folder: Path, failure: Exception | None) -> None:
        """Write report.html, with the pictures that there are so far."""
        cause = (
            failure if failure is None or isinstance(failure, InputError) else "the memory ran out"
        )
        with writing(folder):
            self.page.write(
                folder / PAGE,
                {name: self.results.get(name) for name in self.names},
                {name: folder / self.folders[name] for name in self.names},
                str(cause or ""),
            )


def _save_fields_and_page(
    job: _Run, folder: Path, supervisor: Supervisor, failure: Exception | None
) -> bool:
    """Whether they were all saved. Those of an interrupted solve get a few seconds."""
    job.save_page(folder, failure)  # the text first, in case the process is killed while drawing
    try:
        supervisor.run(
            "saving", partial(job.save_fields, folder), has_grace=supervisor.is_interrupted
        )
    except KeyboardInterrupt:
        print("golsfem: interrupted before all fields and pictures were saved", file=sys.stderr)
        return False
    finally:
        job.save_page(folder, failure)
    return True


def run(options: Namespace, supervisor: Supervisor) -> int:
    """Compute, report and save."""
    job = supervisor.run("reading the problem", partial(_Run, options, supervisor.progress))
    subfolders = list(job.folders.values())
    with nullcontext() if options.out is None else claimed(options.out, subfolders):
        return _compute_and_save(job, options, supervisor)


def _compute_and_save(job: _Run, options: Namespace, supervisor: Supervisor) -> int:
    folder = options.out
    notes = job.problem.notes
    failure = None
    is_whole = True
    for note in notes if options.json else ():  # a script may never look at that key
        print(f"golsfem: note: {printable(note)}", file=sys.stderr)
    try:
        with libraries_on_standard_error():
            job.compute(supervisor)
    except KeyboardInterrupt:
        print("golsfem: interrupted", file=sys.stderr)
    except Exception as error:
        if not (job.results and (isinstance(error, InputError) or is_out_of_memory(error))):
            raise
        failure = error

    converged = all(row["converged"] for row in job.summaries().values())
    try:
        print(
            summary_json(job.summaries()) if options.json else result_table(job.results, notes),
            flush=True,
        )
    finally:
        if folder is not None:
            job.save_numbers(folder)
            is_whole = _save_fields_and_page(job, folder, supervisor, failure)
        elif job.results and not converged:
            job.save_numbers(folder := Path(mkdtemp(prefix="golsfem-")))
    if folder is not None:
        print(f"golsfem: saved in {printable(str(folder))}", file=sys.stderr)
    if failure is not None:
        raise failure
    return 0 if converged and is_whole else 1
