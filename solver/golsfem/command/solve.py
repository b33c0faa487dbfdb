"""`golsfem solve`."""

from argparse import Namespace
from contextlib import nullcontext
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
    subfolders = job.report.findings.subfolders
    with nullcontext() if options.out is None else claimed(options.out, subfolders):
        return job.finish()


def solve_options(options: Namespace) -> SolveOptions:
    """Those of the command line."""
    return SolveOptions(
        options.rtol, options.atol, options.max_nodes, options.degree, options.threads
    )


def show_level(supervisor: Supervisor, name: str, best: Result) -> None:
    """Put the latest level of the solve called `name` into the progress line."""
    row = best.history[-1]
    value, radius, _, _ = significant(row["value"], row["lower"], row["upper"])
    supervisor.progress.show(
        f"{name}: level {row['level']}, {row['nodes']:,} nodes, degree {row['degree']}",
        f"{value} +/- {radius}",
        " (multigrid stalled; solved directly)" if "fallback" in row["solver"] else "",
    )


class _Job:
    """The outputs of one problem file, computed in turn with a progress line and a `report`."""

    def __init__(self, options: Namespace, supervisor: Supervisor, bequeath: Bequeath) -> None:
        limits = solve_options(options)
        self._driver = Driver(options.file, dict(options.set), options.output, limits, "--output")
        self._supervisor = supervisor
        self._bequeath = bequeath
        findings = self._driver.findings
        self._results = findings.results
        page = None
        if options.out is not None:
            page = Page(self._driver, options.arguments)
        self.report = Report(findings, options.json, options.out, page)

    def finish(self) -> int:
        """Compute what can be computed, report it, and return the exit status."""
        report = self.report
        for note in report.findings.notes if report.is_json else ():  # a script may not look there
            say(f"note: {printable(note)}")
        failure = self._compute()
        report.findings.stop(INTERRUPTED if self._supervisor.is_interrupted else OUT_OF_MEMORY)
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
                self._supervisor.run("computing", partial(self._driver.solve, self._show))
        except KeyboardInterrupt:
            say("interrupted")
        except Exception as error:
            if not (self._results and (isinstance(error, InputError) or is_out_of_memory(error))):
                raise
            return error
        return None

    def _show(self, name: str, best: Result) -> None:
        """Take down the results so far, and show the `best` one of the solve called `name`."""
        self._bequeath(self.report.wind_up)
        show_level(self._supervisor, name, best)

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

        driver = self._driver
        names = [name for name in driver.with_fields if name in self._results]
        subfolders = {name: folder / str(driver.findings.folders[name]) for name in names}
        with writing(folder):
            for name in names:
                announce(f"saving the fields of {name}")
                write_vtu(subfolders[name] / FIELDS, self._results[name].level)
            page.draw(driver.problem)
            from golsfem.plots.report import Pictures

            pictures = Pictures(driver.problem)
            for name in names:
                announce(f"saving the pictures of {name}")
                pictures.save(subfolders[name], name, self._results[name])
