"""`golsfem solve`."""

import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile, mkdtemp
from typing import Any

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.api.solve import DEFAULT_RTOL, solve
from golsfem.command.display import Progress, result_table
from golsfem.errors import InputError
from golsfem.files.problem_file import ProblemFile
from golsfem.files.results import folder_names, summary_json, write_csv, write_summary
from golsfem.files.text import printable

_NOT_STARTED = {
    "value": None, "lower": None, "upper": None, "guaranteed": False, "converged": False,
    "nodes": 0, "reason": "", "stopped": "the run ended before this output had a first result",
    "degree": 0, "unknowns": 0,
}  # fmt: skip


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}", "--out") from None


@contextmanager
def _termination_interrupts() -> Iterator[None]:
    """Treat a scheduler's SIGTERM like Ctrl-C, so that it too keeps the best result."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


class _Run:
    """The outputs of one problem file, computed in turn."""

    def __init__(self, options: Namespace) -> None:
        self.options, self.progress = options, Progress(options.quiet)
        self.rtol = (
            options.rtol if options.rtol is not None else 0.0 if options.atol else DEFAULT_RTOL
        )
        Tolerance(self.rtol, options.atol)
        self.file = ProblemFile(options.file)
        self.problem = self.file.load(dict(options.set))
        chosen = options.output or self.problem.outputs
        self.names = list(dict.fromkeys(self.problem.find_output(x, "--output") for x in chosen))
        self.folders = folder_names(self.problem.outputs)
        self.results: dict[str, Result] = {}

    def compute(self, name: str) -> None:
        """Solve for one output. Whatever ends the solve, `results` has its best so far."""

        def keep(result: Result) -> None:
            self.results[name] = (
                result if result.converged else replace(result, stopped="interrupted")
            )
            self.progress.show(name, result)

        options = self.options
        try:
            self.results[name] = solve(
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
            self.results.pop(name, None)  # its data have turned out to be bad
            raise self.file.locate(error) from None
        finally:
            self.progress.clear()

    def summaries(self) -> dict[str, dict[str, Any]]:
        """The plain values of every requested output."""
        notes = {"notes": list(self.problem.notes)}
        return {
            x: (self.results[x].summary() if x in self.results else _NOT_STARTED) | notes
            for x in self.names
        }

    def save_numbers(self, folder: Path) -> None:
        """Write result.json and the histories."""
        with _writing(folder):
            write_summary(
                folder / "result.json",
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
                write_csv(folder / self.folders[name] / "history.csv", result.history)

    def save_fields(self, folder: Path) -> None:
        """Write the VTU files and the pictures."""
        from golsfem.files.vtu import write_vtu  # these two are slow to import
        from golsfem.plots.report import save_pictures

        with _writing(folder):
            for name, result in self.results.items():
                write_vtu(folder / self.folders[name] / "fields.vtu", result.level)
                save_pictures(folder / self.folders[name], name, result)


def run(options: Namespace) -> int:
    """Compute, report and save."""
    with _termination_interrupts():  # so that Gmsh's temporary folder is removed
        job = _Run(options)
    folder, notes, failure = options.out, job.problem.notes, None
    if folder is not None:
        with _writing(folder):  # find out now, not after the work
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
    for note in notes if options.json else ():  # a script may never look at that key
        print(f"golsfem: note: {printable(note)}", file=sys.stderr)
    try:
        with _termination_interrupts():
            for name in job.names:
                job.compute(name)
    except KeyboardInterrupt:
        print("golsfem: interrupted", file=sys.stderr)
    except InputError as error:
        if not job.results:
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
            job.save_fields(folder)
        elif job.results and not converged:
            job.save_numbers(folder := Path(mkdtemp(prefix="golsfem-")))
    if folder is not None:
        print(f"golsfem: saved in {printable(str(folder))}", file=sys.stderr)
    if failure is not None:
        raise failure
    return 0 if converged else 1
