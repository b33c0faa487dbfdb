"""Collect what report.html shows, and write it with whatever there is so far."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from golsfem.announcements import announce
from golsfem.api.problem import Problem
from golsfem.command.check import describe
from golsfem.command.out_folder import PAGE
from golsfem.command.page.recipe import recipe
from golsfem.command.page.rendering import render
from golsfem.driver import Driver, Findings
from golsfem.errors import InputError
from golsfem.files.writing import printable, write_text
from golsfem.names import entry_names

if TYPE_CHECKING:
    from golsfem.command.page.legend import Figure

PICTURES = ("solution", "adjoint", "mesh", "convergence")


class Page:
    """The contents of report.html.

    `describe` and `draw` are slow and may be cut short. `write` is quick, and needs neither.
    """

    def __init__(self, driver: Driver, arguments: Sequence[str]) -> None:
        problem = driver.problem
        self._with_fields = driver.with_fields
        self._paragraphs: list[str] = []
        self._description_gap = "the run ended first"
        self._figures: list[Figure] = []
        self._facts = {
            "title": problem.title or driver.file.path.name,
            "is_curved": problem.shape is not None,
            "is_solid": problem.mesh.dimension == 3,
            "formulas": {
                name: statement.content
                for name, statement in problem.questions.statements.items()
                if statement.kind == "formula"
            },
            "tensors": [each.name for each in problem.questions.stated if each.kind == "effective"],
            "recipe": recipe(driver.file, arguments),
        }

    def describe(self, problem: Problem) -> None:
        """Take down what `golsfem check` prints, but for the notes, which have their own place."""
        notes = {f"Note: {printable(note)}" for note in problem.notes}
        try:
            for paragraph in describe(problem):
                if paragraph not in notes:
                    self._paragraphs.append(paragraph)
            self._description_gap = ""
        except InputError as error:  # perhaps in an output that is not asked for
            self._description_gap = str(error)

    def draw(self, problem: Problem) -> None:
        """Draw the regions and the boundary."""
        announce("drawing the regions and the boundary")
        from golsfem.command.page.legend import chart_domain  # slow to import

        self._figures = chart_domain(problem)

    def write(self, folder: Path, findings: Findings, failure: str) -> None:
        """Write the page, with the pictures that exist in each result's subfolder."""
        solved = [name for name in self._with_fields if name in findings.results]
        matrices = findings.matrices.items()
        entries = {name for matrix, groups in matrices for name in entry_names(matrix, groups)}
        text = render(
            "report.html.jinja",
            **self._facts,
            findings=findings,
            single_outputs=[name for name in findings.folders if name not in entries],
            pictures={name: _pictures(folder / str(findings.folders[name])) for name in solved},
            failure=failure,
            paragraphs=[paragraph.split("\n") for paragraph in self._paragraphs],
            description_gap=self._description_gap,
            figures=self._figures,
            picture_count=len(PICTURES),
        )
        write_text(folder / PAGE, text)


def _pictures(folder: Path) -> dict[str, bytes]:
    paths = {name: folder / f"{name}.png" for name in PICTURES}
    return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}
