"""Collect what report.html shows, and write it with whatever there is so far."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, StrictUndefined, Template

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.announcements import announce
from golsfem.api.problem import Problem
from golsfem.command.check import describe
from golsfem.command.page.recipe import command_line, versions
from golsfem.errors import InputError
from golsfem.files.digits import significant
from golsfem.files.writing import printable, write_text

if TYPE_CHECKING:
    from golsfem.command.page.legend import Figure

PICTURES = ("solution", "adjoint", "mesh", "convergence")


class Page:
    """The contents of report.html.

    `describe` and `draw` are slow and may be cut short. `write` is quick, and needs neither.
    """

    def __init__(
        self, problem: Problem, file: Path, arguments: Sequence[str], tolerance: Tolerance
    ) -> None:
        self._paragraphs: list[str] = []
        self._description_gap = "the run ended first"
        self._figures: list[Figure] = []
        self._facts = {
            "title": file.name,
            "tolerance": tolerance,
            "notes": problem.notes,
            "is_curved": problem.shape is not None,
            "is_solid": problem.mesh.dimension == 3,
            "command": command_line(arguments),
            "versions": versions(),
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

    def write(
        self,
        path: Path,
        results: Mapping[str, Result | None],
        folders: Mapping[str, Path],
        failure: str,
    ) -> None:
        """Write the page, with the pictures that exist in each result's folder."""
        outputs: list[dict[str, Any]] = [
            {"name": name, "result": result, "pictures": _pictures(folders[name]) if result else {}}
            for name, result in results.items()
        ]
        text = _template().render(
            **self._facts,
            outputs=outputs,
            failure=failure,
            paragraphs=[paragraph.split("\n") for paragraph in self._paragraphs],
            description_gap=self._description_gap,
            figures=self._figures,
            picture_count=len(PICTURES),
        )
        write_text(path, text)


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["embedded"] = _embedded
    source = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(source, globals={"significant": significant})


def _pictures(folder: Path) -> dict[str, bytes]:
    paths = {name: folder / f"{name}.png" for name in PICTURES}
    return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()


def _as_text(value: Any) -> Any:
    """Spell out control characters, which could hide or reorder the text around a name."""
    return printable(value) if isinstance(value, str) and not value.isprintable() else value
