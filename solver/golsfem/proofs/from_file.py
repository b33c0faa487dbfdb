"""Prove one output of a problem file, for the command and for pipelines."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from golsfem.adaptivity.stopping import Result
from golsfem.api.problem_file import ProblemFile
from golsfem.driver import SolveOptions
from golsfem.errors import InputError
from golsfem.files.writing import atomic
from golsfem.proofs.writer import Prover


def prove_file(
    path: str | Path,
    proof: str | Path,
    parameters: Mapping[str, Any] | None = None,
    output: str | None = None,
    progress: Callable[[Result], None] = lambda result: None,
    **options: Any,
) -> tuple[Result, tuple[str, ...]]:
    """Write a `proof`, and return the solver's own result with the problem's notes.

    The `options` are `rtol`, `atol`, `max_nodes`, `degree` and `threads`.
    """
    target = Path(proof)
    _check_target(target)
    limits = SolveOptions(**options)
    file = ProblemFile(path)
    problem = file.load(dict(parameters or {}), limits.tolerance().rtol)
    try:
        prover = Prover(problem, output)
        result = prover.solve(limits.tolerance(), limits.limits(), progress)
    except InputError as error:
        raise file.locate(error) from None
    try:
        with atomic(target) as partial:
            partial.write_bytes(prover.text(result, is_packed=target.suffix == ".gz"))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}", "--out") from None
    return result, problem.notes


def _check_target(target: Path) -> None:
    """A slip of the name must cost neither one of the user's files nor a whole solve."""
    if not target.name.endswith((".json", ".json.gz")) or target.is_dir():
        raise InputError("expected the name of a file that ends in .json.gz or .json", "--out")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write in {folder}", "--out")
