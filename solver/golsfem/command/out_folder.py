"""The folder of `--out` holds the files of one run, and loses none that golsfem did not write."""

import json
import mmap
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

from golsfem.errors import InputError, foreign_file
from golsfem.files.results import HISTORY, SUMMARY
from golsfem.files.sweep_table import TABLE, TABLE_MARK

PAGE = "report.html"
FIELDS = "fields.vtu"
# The history vouches for the pictures beside it, so it is removed last.
_OF_AN_OUTPUT = ("mesh.png", "solution.png", "adjoint.png", "convergence.png", FIELDS, HISTORY)
# What each of golsfem's files contains, and another of that name would not.
_MARKS = {
    SUMMARY: b'"golsfem": "',
    PAGE: " · golsfem</title>".encode(),
    HISTORY: b"level,nodes,cells,dofs,eta_primal,eta_adjoint,",
    TABLE: TABLE_MARK,
    FIELDS: b'Name="eta_adjoint"',
}
# golsfem's pictures hold their size, their resolution and their pixels, and no other PNG chunk. So
# the names of those three stand at these offsets.
_CHUNKS = {12: b"IHDR", 37: b"pHYs", 58: b"IDAT"}


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names the `folder`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}", "--out") from None


@contextmanager
def claimed(folder: Path, subfolders: Iterable[str]) -> Iterator[None]:
    """Keep the `folder` for one run, which will write into its `subfolders`.

    Refuses at once, and not after the work, if that run could not save its files there.
    """
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    with locked(folder):
        _refuse_foreign_files(folder, subfolders)
        yield


def remove_earlier_run(folder: Path, subfolders: Iterable[str]) -> None:
    """Remove all that an earlier run left, so that none of it can pass for the next one's."""
    subfolders = list(subfolders)
    _refuse_foreign_files(folder, subfolders)
    names = dict.fromkeys([*_earlier_subfolders(folder), *subfolders])
    with writing(folder):
        for path in [folder / TABLE, *_paths(folder, names)]:
            if _is_ours(path):
                path.unlink()
        for name in names:
            with suppress(OSError):  # it may hold the user's own files too
                (folder / name).rmdir()


def _paths(folder: Path, subfolders: Iterable[str]) -> list[Path]:
    """All that a run may write. The summary says where the rest is, so it comes last."""
    inner = [folder / name / file for name in subfolders for file in _OF_AN_OUTPUT]
    return [folder / PAGE, *inner, folder / SUMMARY]


def _refuse_foreign_files(folder: Path, subfolders: Iterable[str]) -> None:
    with writing(folder):
        for path in _paths(folder, subfolders):
            if os.path.lexists(path.parent) and not path.parent.is_dir():
                path = path.parent
            if os.path.lexists(path) and not _is_ours(path):
                raise foreign_file(path, "--out")


def _is_ours(path: Path) -> bool:
    """Whether some release of golsfem wrote this file, as far as its contents tell."""
    if path.is_symlink() or not path.is_file() or not path.stat().st_size:
        return False
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if path.name in _MARKS:
            return data.find(_MARKS[path.name]) >= 0
        is_bare = all(data[start : start + len(name)] == name for start, name in _CHUNKS.items())
    return is_bare and _is_ours(path.with_name(HISTORY))


def _earlier_subfolders(folder: Path) -> list[str]:
    """The subfolders that the summary lists, if golsfem could have chosen their names."""
    try:
        outputs = json.loads((folder / SUMMARY).read_bytes())["outputs"]
        listed = [str(output["folder"] or "") for output in outputs.values()]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []
    return [name for name in listed if re.fullmatch(r"[\w-]+", name)]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out, where the system can."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with writing(folder):
        descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}", "--out") from None
        except OSError:  # some network file systems have no locks
            pass
        yield
    finally:
        os.close(descriptor)
