"""`golsfem solve`."""

from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from golsfem.adaptivity.stopping import Result
from golsfem.announcements import announce
from golsfem.command.interrupts import Supervisor, is_out_of_memory
from golsfem.command.out_folder import FIELDS, claimed, writing
from golsfem.command.page.document import Page
from golsfem.command.report import Report
from golsfem.command.streams import libraries_on_standard_error, say
from golsfem.command.worker import INTERRUPTED, OUT_OF_MEMORY, Bequeath
from golsfem.driver import Driver, SolveOptions
from golsfem.errors import InputError
from golsfem.files.digits import significant
from golsfem.files.writing import printable


def run(options: Namespace, supervisor: Supervisor, bequeath: Bequeath) -> int:
    """Compute, report and save. `bequeath` is told how to finish if this process cannot."""
    job = supervisor.run("reading the problem", partial(_Job, options, supervisor, bequeath))
    subfolders = list(job.report.findings.folders.values())
    with nullcontext() if options.out is None else claimed(options.out, subfolders):
        return job.finish()


class _Job:
    """The outputs of one problem file, computed in turn with a progress line and a `report`."""

    def __init__(self, options: Namespace, supervisor: Supervisor, bequeath: Bequeath) -> None:
        limits = SolveOptions(
            options.rtol, options.atol, options.max_nodes, options.degree, options.threads
        )
        self._driver = Driver(options.file, dict(options.set), options.output, limits, "--output")
        self._supervisor = supervisor
        self._bequeath = bequeath
        findings = self._driver.findings
        self._results = findings.results
        page = None
        if options.out is not None:
            page = Page(self._driver.problem, options.file, options.arguments, findings.tolerance)
        self.report = Report(findings, options.json, options.out, page)

    def finish(self) -> int:
        """Compute what can be computed, report it, and return the exit status."""
        report = self.report
        for note in report.findings.notes if report.is_json else ():  # a script may not look there
            say(f"note: {printable(note)}")
        failure = self._compute()
        report.stop(INTERRUPTED if self._supervisor.is_interrupted else OUT_OF_MEMORY)
        report.is_printed = True  # better not at all than twice
        self._bequeath(report.wind_up)
        try:
            report.print_numbers()
        finally:  # the files are of use although nobody reads the numbers
            report.save_numbers()
            is_whole = self._save_fields_and_page(failure)
            report.say_where()
        if failure is not None:
            raise failure
        return 0 if report.has_converged and is_whole else 1

    def _compute(self) -> Exception | None:
        """Solve for each output. Returns an error that has ended this after some results."""
        try:
            with libraries_on_standard_error():
                if page := self.report.page:  # now, since a signal leaves too little time for it
                    describe = partial(page.describe, self._driver.problem)
                    self._supervisor.run("describing the problem", describe)
                self._bequeath(self.report.wind_up)
                for name in self._driver.names:
                    self._supervisor.run(f"computing level 0 of {name}", partial(self._solve, name))
        except KeyboardInterrupt:
            say("interrupted")
        except Exception as error:
            if not (self._results and (isinstance(error, InputError) or is_out_of_memory(error))):
                raise
            return error
        return None

    def _solve(self, name: str) -> None:
        try:
            self._results[name] = self._driver.solve(name, partial(self._keep, name))
        except InputError:
            self._results.pop(name, None)  # its data have turned out to be bad
            raise
        self._bequeath(self.report.wind_up)

    def _keep(self, name: str, best: Result) -> None:
        """Take down and show the `best` result after a level."""
        self._results[name] = replace(best, stopped="", history=list(best.history))
        self._bequeath(self.report.wind_up)
        row = best.history[-1]
        value, radius, _, _ = significant(row["value"], row["lower"], row["upper"])
        self._supervisor.progress.show(
            f"{name}: level {row['level']}, {row['nodes']:,} nodes, degree {row['degree']}",
            f"{value} +/- {radius}",
            " (multigrid stalled; solved directly)" if "fallback" in row["solver"] else "",
        )
        announce(f"computing level {row['level'] + 1} of {name}")

    def _save_fields_and_page(self, failure: Exception | None) -> bool:
        """Whether they were all saved. Those of an interrupted solve get a few seconds."""
        report = self.report
        if report.page is None or report.folder is None:
            return True
        cause = OUT_OF_MEMORY if failure and is_out_of_memory(failure) else str(failure or "")
        report.save_page(cause)  # the text first, in case the process is killed while drawing
        self._bequeath(report.wind_up)
        save = partial(self._save_fields, report.folder, report.page)
        try:
            self._supervisor.run("saving", save, has_grace=self._supervisor.is_interrupted)
        except KeyboardInterrupt:
            say("interrupted before all fields and pictures were saved")
            return False
        finally:
            report.save_page(cause)
        return True

    def _save_fields(self, folder: Path, page: Page) -> None:
        """Write the VTU files, and then the pictures, which matter less if time runs out."""
        from golsfem.files.vtk.writer import write_vtu  # this and the plots are slow to import

        problem = self._driver.problem
        subfolders = self.report.findings.folders
        with writing(folder):
            for name, result in self._results.items():
                announce(f"saving the fields of {name}")
                write_vtu(folder / subfolders[name] / FIELDS, result.level)
            page.draw(problem)
            for name, result in self._results.items():
                announce(f"saving the pictures of {name}")
                from golsfem.plots.report import save_pictures

                save_pictures(folder / subfolders[name], name, result, problem.is_axisymmetric)
