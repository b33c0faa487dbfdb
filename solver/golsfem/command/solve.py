"""`golsfem solve`."""

import sys
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.api.solve import DEFAULT_RTOL, solve
from golsfem.command.display import result_table
from golsfem.command.out_folder import (
    FIELDS,
    HISTORY,
    PAGE,
    SUMMARY,
    claimed,
    remove_earlier_run,
    writing,
)
from golsfem.command.page.document import Page
from golsfem.command.progress import Progress
from golsfem.command.streams import libraries_on_standard_error
from golsfem.command.supervisor import Supervisor, is_out_of_memory
from golsfem.errors import InputError
from golsfem.files.digits import significant
from golsfem.files.problem_file import ProblemFile
from golsfem.files.results import folder_names, summary_json, write_csv, write_summary
from golsfem.files.text import printable
from golsfem.stages import announce

_NOT_STARTED = {
    "value": None, "lower": None, "upper": None, "guaranteed": False, "converged": False,
    "nodes": 0, "reason": "", "stopped": "the run ended before this output had a first result",
    "degree": 0, "unknowns": 0,
}  # fmt: skip


class _Run:
    """The outputs of one problem file, computed in turn."""

    def __init__(self, options: Namespace, progress: Progress) -> None:
        self.options, self.progress = options, progress
        self.rtol = (
            options.rtol if options.rtol is not None else 0.0 if options.atol else DEFAULT_RTOL
        )
        tolerance = Tolerance(self.rtol, options.atol)
        self.file = ProblemFile(options.file)
        self.problem = self.file.load(dict(options.set))
        chosen = options.output or self.problem.outputs
        self.names = list(dict.fromkeys(self.problem.find_output(x, "--output") for x in chosen))
        self.folders = folder_names(self.problem.outputs)
        self.subfolders = [self.folders[name] for name in self.names]
        self.results: dict[str, Result] = {}
        self.page = Page(self.problem, options.file, options.arguments, tolerance)

    def compute(self, supervisor: Supervisor) -> None:
        """Solve for each output. Whatever ends that, `results` has the best so far."""
        results: dict[str, Result] = {}
        try:
            if self.options.out is not None:  # now, since a signal leaves too little time for it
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

        options = self.options
        try:
            results[name] = solve(
                self.problem,
                name,
                rtol=self.rtol,
                atol=options.atol,
                max_nodes=options.max_nodes,
                degree=options.degree,
                threads=options.threads,
                progress=keep,
            )
        except InputError as error:
            results.pop(name, None)  # its data have turned out to be bad
            raise self.file.locate(error) from None

    def summaries(self) -> dict[str, dict[str, Any]]:
        """The plain values of every requested output."""
        notes = {"notes": list(self.problem.notes)}
        return {
            x: (self.results[x].summary() if x in self.results else _NOT_STARTED) | notes
            for x in self.names
        }

    def save_numbers(self, folder: Path) -> None:
        """Write result.json and the histories, in place of all that an earlier run has left."""
        remove_earlier_run(folder, self.subfolders)
        with writing(folder):
            write_summary(
                folder / SUMMARY,
                {
                    name: row | {"folder": self.folders[name]}
                    for name, row in self.summaries().items()
                },
                problem=str(self.options.file),
                parameters=self.problem.parameters,
                overrides=dict(self.options.set),
                rtol=self.rtol,
                atol=self.options.atol,
            )
            for name, result in self.results.items():
                write_csv(folder / self.folders[name] / HISTORY, result.history)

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
    with nullcontext() if options.out is None else claimed(options.out, job.subfolders):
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
