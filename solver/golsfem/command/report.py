"""Print and save the numbers of `golsfem solve`, which need neither the mesh nor the fields."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

from golsfem.command.display import result_table
from golsfem.command.out_folder import locked, remove_earlier_run, writing
from golsfem.command.page.document import Page
from golsfem.command.streams import say
from golsfem.driver import Findings
from golsfem.errors import InputError
from golsfem.files.results import summary_json
from golsfem.files.writing import printable, remove_partial_files


@dataclass
class Report:
    """The `findings` of a run, with its `page` if it has a `folder` from --out."""

    findings: Findings
    is_json: bool
    folder: Path | None
    page: Page | None
    is_printed: bool = False
    is_saved: bool = False

    @property
    def has_converged(self) -> bool:
        """Whether every requested output has."""
        return all(summary["converged"] for summary in self.findings.summaries().values())

    def print_numbers(self) -> None:
        """Print the table or the JSON."""
        if self.is_json:
            print(summary_json(self.findings.summaries()), flush=True)
        else:
            print(result_table(self.findings), flush=True)

    def save_numbers(self) -> None:
        """Write result.json and the histories. Those of an unfinished run always get a folder."""
        if self.folder is None and self.findings.results and not self.has_converged:
            self.folder = Path(mkdtemp(prefix="golsfem-"))
        if self.folder is not None:
            remove_earlier_run(self.folder, self.findings.subfolders)
            with writing(self.folder):
                self.findings.save_numbers(self.folder)
        self.is_saved = True

    def save_page(self, failure: str) -> None:
        """Write report.html, with the pictures that there are so far."""
        if self.folder is None or self.page is None:
            return
        with writing(self.folder):
            self.page.write(self.folder, self.findings, failure)

    def say_where(self) -> None:
        """Name the folder, if there is one."""
        if self.folder is not None:
            say(f"saved in {printable(str(self.folder))}")

    def wind_up(self, cause: str, worker: int) -> None:
        """Finish for the process number `worker`, which has ended for this `cause`."""
        self.findings.stop(cause)
        if not self.is_printed:
            with suppress(OSError):
                self.print_numbers()
        with ExitStack() as stack:
            try:
                if self.folder is not None:  # the worker's lock has ended with it
                    stack.enter_context(locked(self.folder))
            except InputError as error:
                say(printable(error.cause))
                self.folder = None
            if not self.is_saved:
                self.save_numbers()
            if self.folder is not None:
                remove_partial_files(self.folder, worker)
            if self.page is not None:
                say("not all fields and pictures were saved")
                self.save_page("")
        self.say_where()
