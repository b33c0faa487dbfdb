"""Prove one output of a problem file, for the command and for pipelines."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from golsfem import checker
from golsfem.adaptivity.stopping import Result
from golsfem.api.problem_file import ProblemFile
from golsfem.driver import SolveOptions
from golsfem.errors import InputError
from golsfem.files.writing import atomic
from golsfem.proofs.writer import Prover


class ProofJob:
    """A loaded problem file, and the place for the `proof` of one of its outputs."""

    def __init__(
        self, path: str | Path, proof: Path, overrides: Mapping[str, Any], options: SolveOptions
    ) -> None:
        _check_target(proof)
        self._proof = proof
        self._options = options
        self._file = ProblemFile(path)
        self.problem = self._file.load(dict(overrides), options.tolerance().rtol)

    def run(self, output: str | None, progress: Callable[[str, Result], None]) -> Result:
        """Write the proof, and return the solver's own result."""
        try:
            prover = Prover(self.problem, output)
            result = prover.solve(self._options.tolerance(), self._options.limits(), progress)
        except InputError as error:
            raise self._file.locate(error) from None
        text = prover.text(result, is_packed=self._proof.suffix == ".gz")
        try:
            with atomic(self._proof) as partial:
                partial.write_bytes(text)
        except OSError as error:
            raise InputError(f"cannot write {self._proof}: {error.strerror}", "--out") from None
        return result


def prove_file(
    path: str | Path,
    proof: str | Path,
    parameters: Mapping[str, Any] | None = None,
    output: str | None = None,
    **options: Any,
) -> Result:
    """Write a `proof` as the command does, and return the solver's own result.

    The `options` are `rtol`, `atol`, `max_nodes`, `degree` and `threads`.
    """
    job = ProofJob(path, Path(proof), parameters or {}, SolveOptions(**options))
    return job.run(output, lambda name, result: None)


def verify_file(proof: str | Path) -> dict[str, Any]:
    """The checker's verdict on a `proof`, as `golsfem verify --json` prints it."""
    return checker.verify(Path(proof))


def _check_target(target: Path) -> None:
    """A slip of the name must cost neither one of the user's files nor a whole solve."""
    if not target.name.endswith((".json", ".json.gz")) or target.is_dir():
        raise InputError("expected the name of a file that ends in .json.gz or .json", "--out")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write in {folder}", "--out")
