"""Solve the outputs of a problem file and save their numbers, for the command and for pipelines."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.api.convergence import Limits
from golsfem.api.problem_file import ProblemFile
from golsfem.errors import InputError
from golsfem.files.results import HISTORY, SUMMARY, folder_names, write_csv, write_summary
from golsfem.studies.solve import DEFAULT_RTOL
from golsfem.studies.study import Study

NOT_STARTED: dict[str, Any] = {
    "value": None,
    "lower": None,
    "upper": None,
    "guaranteed": False,
    "converged": False,
    "nodes": 0,
    "reason": "",
    "stopped": "the run ended before this output had a first result",
    "degree": 0,
    "unknowns": 0,
}


@dataclass(frozen=True)
class SolveOptions:
    """The options of `solve`. An `rtol` of None is the default, or zero if there is an `atol`."""

    rtol: float | None = None
    atol: float = 0.0
    max_nodes: int | None = None
    degree: int | str = "auto"
    threads: int | None = None

    def tolerance(self) -> Tolerance:
        """The tolerance that these options ask for."""
        default = 0.0 if self.atol else DEFAULT_RTOL
        return Tolerance(default if self.rtol is None else self.rtol, self.atol)

    def limits(self) -> Limits:
        """The options other than the tolerance."""
        return Limits(self.max_nodes, self.degree, self.threads)


@dataclass
class Findings:
    """The `results` so far of the outputs that have `folders`, and what is saved beside them.

    A formula has no files, so its folder is None. `matrices` lists the groups of each matrix.
    `extent` is the size of the domain, and `failure` an error that has ended the run.
    A pickled copy has the numbers and the histories, but not the meshes and the fields.
    """

    path: str
    overrides: dict[str, Any]
    parameters: dict[str, float]
    notes: tuple[str, ...]
    tolerance: Tolerance
    title: str
    extent: float
    units: dict[str, str]
    matrices: dict[str, list[str]]
    folders: dict[str, str | None]
    results: dict[str, Result]
    failure: str = ""

    def __getstate__(self) -> dict[str, Any]:
        no_level: Any = None
        results = {name: replace(result, level=no_level) for name, result in self.results.items()}
        return vars(self) | {"results": results}

    @property
    def subfolders(self) -> list[str]:
        """The folders of all outputs that have one."""
        return list(filter(None, self.folders.values()))

    def stop(self, cause: str) -> None:
        """Give the `cause` to the results that were still under way."""
        for name, result in self.results.items():
            if not (result.converged or result.stopped):
                self.results[name] = replace(result, stopped=cause)

    def in_order(self) -> dict[str, Result]:
        """The results as the outputs were asked for, and not as they were computed."""
        return {name: self.results[name] for name in self.folders if name in self.results}

    def summaries(self) -> dict[str, dict[str, Any]]:
        """The plain values of every requested output, with its unit and the problem's notes."""
        missing = NOT_STARTED | {"stopped": self.failure or NOT_STARTED["stopped"]}
        summaries = {}
        for name in self.folders:
            numbers = self.results[name].summary() if name in self.results else missing
            unit = {"unit": self.units[name]} if self.units[name] else {}
            summaries[name] = numbers | unit | {"notes": list(self.notes)}
        return summaries

    def save_numbers(self, folder: Path) -> None:
        """Write result.json, and each output's history."""
        outputs = {
            name: summary | {"folder": self.folders[name]}
            for name, summary in self.summaries().items()
        }
        write_summary(
            folder / SUMMARY,
            outputs,
            problem=self.path,
            **({"title": self.title} if self.title else {}),
            parameters=self.parameters,
            overrides=self.overrides,
            rtol=self.tolerance.rtol,
            atol=self.tolerance.atol,
        )
        for name, result in self.results.items():
            if subfolder := self.folders[name]:
                write_csv(folder / subfolder / HISTORY, result.history)


class Driver:
    """A loaded problem file, the `names` of the outputs to compute, and the `findings` so far.

    With no `outputs`, all are computed. An unknown one is blamed on the key `outputs_key`.
    Those `with_fields` have a solve of their own.
    """

    def __init__(
        self,
        path: str | Path,
        overrides: Mapping[str, Any],
        outputs: Iterable[str] | None,
        options: SolveOptions,
        outputs_key: str = "outputs",
    ) -> None:
        tolerance = options.tolerance()
        self.file = ProblemFile(path)
        self.problem = self.file.load(dict(overrides), tolerance.rtol)
        self._study = Study(self.problem, outputs, tolerance, options.limits(), outputs_key)
        self.names = self._study.names
        self.with_fields = list(filter(self._study.has_own_fields, self.names))
        questions = self.problem.questions
        statements = {name: questions.statements[name] for name in self.names}
        folders = folder_names(self.problem.outputs)
        self.findings = Findings(
            path=str(path),
            overrides=dict(overrides),
            parameters=self.problem.parameters,
            notes=self.problem.notes,
            tolerance=tolerance,
            title=self.problem.title,
            extent=self.problem.mesh.extent,
            units={name: statement.unit for name, statement in statements.items()},
            matrices={
                name: matrix.content
                for name, matrix in questions.matrices.items()
                if statements.keys() >= set(matrix.outputs)
            },
            folders={
                name: None if statement.kind == "formula" else folders[name]
                for name, statement in statements.items()
            },
            results=self._study.results,
        )

    def solve(self, progress: Callable[[str, Result], None] | None = None) -> dict[str, Result]:
        """Compute the outputs. An error in the data names the line of the file."""
        try:
            return self._study.run(progress)
        except InputError as error:
            located = self.file.locate(error)
            self.findings.failure = str(located)
            self.findings.stop("another output has failed")
            raise located from None


def solve_file(
    path: str | Path,
    folder: str | Path,
    parameters: Mapping[str, Any] | None = None,
    outputs: Iterable[str] | None = None,
    **options: Any,
) -> dict[str, Result]:
    """Solve a problem file as the command does, and save result.json and the histories in `folder`.

    The `options` are `rtol`, `atol`, `max_nodes`, `degree` and `threads`. If one output is refused,
    the results before it are saved all the same.
    """
    driver = Driver(path, parameters or {}, outputs, SolveOptions(**options))
    try:
        results = driver.solve()
    except InputError:
        if driver.findings.results:
            driver.findings.save_numbers(Path(folder))
        raise
    driver.findings.save_numbers(Path(folder))
    return results
