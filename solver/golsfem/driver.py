"""Solve the outputs of a problem file and save their numbers, for the command and for pipelines."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.api.problem_file import ProblemFile
from golsfem.api.solve import DEFAULT_RTOL, solve
from golsfem.errors import InputError
from golsfem.files.results import HISTORY, SUMMARY, folder_names, write_csv, write_summary

_NOT_STARTED = {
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


@dataclass
class Findings:
    """The `results` so far of the outputs that have `folders`, and what is saved beside them.

    A pickled copy has the numbers and the histories, but not the meshes and the fields.
    """

    path: str
    overrides: dict[str, Any]
    parameters: dict[str, float]
    notes: tuple[str, ...]
    tolerance: Tolerance
    folders: dict[str, str]
    results: dict[str, Result] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        no_level: Any = None
        results = {name: replace(result, level=no_level) for name, result in self.results.items()}
        return vars(self) | {"results": results}

    def summaries(self) -> dict[str, dict[str, Any]]:
        """The plain values of every requested output, with the problem's notes."""
        notes = {"notes": list(self.notes)}
        return {
            name: (self.results[name].summary() if name in self.results else _NOT_STARTED) | notes
            for name in self.folders
        }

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
            parameters=self.parameters,
            overrides=self.overrides,
            rtol=self.tolerance.rtol,
            atol=self.tolerance.atol,
        )
        for name, result in self.results.items():
            write_csv(folder / self.folders[name] / HISTORY, result.history)


class Driver:
    """A loaded problem file, the `names` of the outputs to compute, and the `findings` so far.

    With no `outputs`, all are computed. An unknown one is blamed on the key `outputs_key`.
    """

    def __init__(
        self,
        path: str | Path,
        overrides: Mapping[str, Any],
        outputs: Iterable[str] | None,
        options: SolveOptions,
        outputs_key: str = "outputs",
    ) -> None:
        self._options = options
        tolerance = options.tolerance()
        self._file = ProblemFile(path)
        self.problem = self._file.load(dict(overrides), tolerance.rtol)
        chosen = outputs or self.problem.outputs
        found = (self.problem.find_output(name, outputs_key) for name in chosen)
        self.names = list(dict.fromkeys(found))
        every_folder = folder_names(self.problem.outputs)
        self.findings = Findings(
            path=str(path),
            overrides=dict(overrides),
            parameters=self.problem.parameters,
            notes=self.problem.notes,
            tolerance=tolerance,
            folders={name: every_folder[name] for name in self.names},
        )

    def solve(self, name: str, progress: Callable[[Result], None] | None = None) -> Result:
        """Compute one output. An error in the data names the line of the file."""
        options: dict[str, Any] = asdict(self._options) | {"rtol": self.findings.tolerance.rtol}
        try:
            return solve(self.problem, name, progress=progress, **options)
        except InputError as error:
            raise self._file.locate(error) from None


def solve_file(
    path: str | Path,
    folder: str | Path,
    parameters: Mapping[str, Any] | None = None,
    outputs: Iterable[str] | None = None,
    **options: Any,
) -> dict[str, Result]:
    """Solve a problem file as the command does, and save result.json and the histories in `folder`.

    The `options` are `rtol`, `atol`, `max_nodes`, `degree` and `threads`.
    """
    driver = Driver(path, parameters or {}, outputs, SolveOptions(**options))
    for name in driver.names:
        driver.findings.results[name] = driver.solve(name)
    driver.findings.save_numbers(Path(folder))
    return driver.findings.results
