"""Digests of all that makes a result. As a rule's parameter, a change in them reruns its job.

Snakemake itself looks at a file only if it is newer than the result, and follows no imports.
"""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from workflow.lineage.imports import closure
from workflow.lineage.libraries import versions, with_those_beneath


def fingerprint(
    code: Iterable[Path], data: Iterable[str | Path], is_this_environment: bool
) -> dict[str, Any]:
    """The digests of the `code` with all that it imports and of the `data`, and the libraries.

    No path or time enters. The versions do only if the job runs in this environment: Snakemake
    tracks those that it creates.
    """
    code_digest, libraries = _of_code(tuple(code))
    found = {"code": code_digest, "data": _digest(data), "libraries": libraries}
    return found | {"versions": versions(libraries)} if is_this_environment else found


@cache
def _of_code(roots: tuple[Path, ...]) -> tuple[str, list[str]]:
    files, libraries = closure(roots)
    return _digest(files), with_those_beneath(libraries)


def _digest(files: Iterable[str | Path]) -> str:
    """Of the contents of the `files`, in their order."""
    return hashlib.sha256(b"".join(map(_of_file, files))).hexdigest()[:16]


def _of_file(path: str | Path) -> bytes:
    try:
        status = os.stat(path)  # noqa: PTH116 - a sweep asks thousands of times
        return _of_contents(str(path), status.st_ino, status.st_ctime_ns, status.st_size)
    except OSError:  # an earlier job has yet to write it
        return b"missing"


@cache
def _of_contents(path: str, *state: int) -> bytes:
    """The `state` tells a file from the one that a job of this run has put in its place."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()
