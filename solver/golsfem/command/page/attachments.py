"""The input files that a page holds, so that its reader can repeat the run."""

import os
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from golsfem.api.problem_file import MESH_SUFFIXES, ProblemFile
from golsfem.errors import InputError
from golsfem.files.mesh_sources import mesh_sources, named_sources
from golsfem.files.text import decode, read_bytes
from golsfem.files.writing import printable

# A page must still pass through mail, and a longer text is of no use to read.
_MOST_PACKED_BYTES = 25_000_000
_MOST_SHOWN_BYTES = 100_000


class Attachment(NamedTuple):
    """A file's `name` in the archive, its `size` in bytes, its SHA-256 `digest` and its `lines`.

    Only a short script has lines. A file that is too large is listed, but `is_packed` is false.
    """

    name: str
    size: int
    digest: str
    lines: list[str]
    is_packed: bool


class Attachments(NamedTuple):
    """The `files`, of which the problem file is the first, and a ZIP `archive` of them.

    The `warnings` say why the archive may not be enough.
    """

    files: list[Attachment]
    archive: bytes
    warnings: list[str]


def attach(problem: ProblemFile) -> Attachments:
    """The problem file and those that it and its scripts name, in their folders."""
    home = problem.path.parent.resolve()
    sources = named_sources(problem.mesh_path)
    # The mesh keeps the name by which the problem file knows it, even if that is a link's.
    named = Path(os.path.normpath(home / os.path.relpath(problem.mesh_path, problem.path.parent)))
    paths = {home / problem.path.name: problem.path, named: sources[0]}
    paths |= {path: path for path in sources[1:] if path not in paths}
    root = Path(os.path.commonpath([path.parent for path in paths]))
    files = []
    room = _MOST_PACKED_BYTES
    with ZipFile(archive := BytesIO(), "w") as packer:
        for place, path in paths.items():
            data = read_bytes(path)
            name = printable(place.relative_to(root).as_posix())
            if is_packed := len(data) <= room:
                room -= len(data)
                packer.writestr(ZipInfo(name), data, ZIP_DEFLATED)  # which has no date
            digest = sha256(data).hexdigest()
            files.append(Attachment(name, len(data), digest, _lines(path, data), is_packed))
    warnings = [f"{file.name} is too large for this page." for file in files if not file.is_packed]
    if len(mesh_sources(problem.mesh_path)) > len(sources):
        warnings.append(
            "The script computes the name of a file that it reads, which may be missing."
        )
    if problem.has_absolute_mesh_path:
        warnings.append(
            "The problem file names its mesh by an absolute path, which must be changed."
        )
    return Attachments(files, archive.getvalue(), warnings)


def _lines(path: Path, data: bytes) -> list[str]:
    is_mesh = path.suffix.lower() in MESH_SUFFIXES and path.suffix.lower() != ".geo"
    if is_mesh or len(data) > _MOST_SHOWN_BYTES:
        return []
    try:
        return decode(data).expandtabs(4).splitlines()
    except InputError:
        return []
