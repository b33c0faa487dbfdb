"""What produced a set of results: the commit, and the libraries that the jobs report."""

import json
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from workflow.settings import ROOT

Record = dict[str, Any]


def commit() -> str | None:
    """The commit of the checkout, marked if the sources differ; or that of an install from git."""
    with suppress(OSError, subprocess.CalledProcessError):
        if (ROOT / ".git").exists():

            def git(*arguments: str) -> str:
                return subprocess.check_output(["git", "-C", ROOT, *arguments], text=True).strip()

            changes = git("status", "--porcelain", "--", ".", ":!paper_figures")
            return git("rev-parse", "HEAD") + ("+changes" if changes else "")
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("golsfem").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def jobs_behind(files: Iterable[str], logs: Path) -> tuple[dict[str, Record], list[str]]:
    """The records of the jobs that made the `files`, directly or in turn, by the job's name.

    The second value lists the results whose record is missing from the folder `logs`.
    """
    makers: dict[str, tuple[str, Record]] = {}
    for path in sorted(logs.rglob("*.json"), key=lambda path: path.stat().st_mtime):
        record = json.loads(path.read_text(encoding="utf-8"))
        name = path.relative_to(logs).with_suffix("").as_posix()
        makers |= dict.fromkeys(record["outputs"], (name, record))
    jobs: dict[str, Record] = {}
    unrecorded = set()
    waiting = list(files)
    given = set(waiting)
    for file in waiting:
        if file in makers:
            name, record = makers[file]
            if name not in jobs:
                jobs[name] = record
                waiting += record["inputs"]
        elif file in given or Path(file).is_relative_to(logs.parent):
            unrecorded.add(file)
    return dict(sorted(jobs.items())), sorted(unrecorded)


def summary(jobs: dict[str, Record]) -> Record:
    """Each library's version, or all its versions if the jobs differ, and every BLAS."""
    seen: dict[str, set[str]] = {}
    for record in jobs.values():
        for name, version in record["versions"].items():
            seen.setdefault(name, set()).add(version)
    every_blas = {json.dumps(blas) for record in jobs.values() for blas in record["blas"]}
    return {
        "versions": {name: ", ".join(sorted(found)) for name, found in sorted(seen.items())},
        "blas": [json.loads(blas) for blas in sorted(every_blas)],
    }
