"""Find the files that a mesh is made from, without running Gmsh."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from golsfem.errors import InputError
from golsfem.files.option_file import option_file
from golsfem.files.text import read_bytes, without_mark

_COMMENT_OR_STRING = re.compile(rb"""//[^\r\n]*|/\*.*?\*/|("[^"]*"|'[^']*')""", re.DOTALL)
_READING_STATEMENT = re.compile(rb"(?<![\w.])(Include|Merge\w*|\w+FromFile)\b[\s(]*([^;]*);")
_ONE_STRING = re.compile(rb"""("[^"]*"|'[^']*')[\s)]*""")
_GEOMETRY_SUFFIXES = frozenset(
    {".geo", ".msh", ".step", ".stp", ".brep", ".iges", ".igs", ".stl", ".pos", ".vtk", ".xao"}
)


def mesh_sources(path: str | Path) -> list[Path]:
    """A mesh file, or a script and all the files that it may read, directly or in turn.

    Those are its option file, and every file whose name is a string in the script. Where a name is
    computed, they are also all files of a likely kind in the folders that the script mentions.
    """
    return _sources(Path(path), may_guess=True)


def named_sources(path: Path) -> list[Path]:
    """Those of `mesh_sources` whose names stand in a script, and so none that is only a guess."""
    return _sources(path, may_guess=False)


def _sources(first: Path, may_guess: bool) -> list[Path]:
    if first.suffix.lower() != ".geo":
        return [first]
    first = first.resolve()
    scripts = [first, *filter(Path.is_file, [option_file(first)])]
    found = dict.fromkeys(scripts)
    for script in scripts:
        for file, is_script in _files_read(script, may_guess):
            found[file] = None
            if is_script and file not in scripts:
                scripts.append(file)
    return list(found)


def script_code(script: Path) -> bytes:
    """The text of a script without its comments. One that cannot be read has none."""
    try:
        text = without_mark(read_bytes(script))
    except InputError:  # the run of Gmsh reports it
        return b""
    return _COMMENT_OR_STRING.sub(lambda found: found[1] or b" ", text)


def _files_read(script: Path, may_guess: bool) -> Iterator[tuple[Path, bool]]:
    """The files that one script may read, and whether each may be a script itself."""
    code = script_code(script)
    # A script that saves a file does not depend on it.
    code = re.sub(rb"(?<![\w.])(?:Save|Print)\b\s*[\w\"'(][^;]*;", b"", code)
    names = [os.fsdecode(string[1:-1]) for string in _COMMENT_OR_STRING.findall(code)]
    statements = _READING_STATEMENT.findall(code)
    included = {os.fsdecode(rest.strip()[1:-1]) for word, rest in statements if word == b"Include"}
    for name in names:
        if file := _existing(script.parent / name):
            yield file, name in included or file.suffix.lower() == ".geo"
    if not may_guess or all(_ONE_STRING.fullmatch(rest) for _, rest in statements):
        return
    endings = filter(None, (re.search(r"\.\w+$", name) for name in names))
    suffixes = _GEOMETRY_SUFFIXES | {ending[0].lower() for ending in endings}
    for folder in _folders_mentioned(script.parent, names):
        for entry in sorted(folder.iterdir()):
            suffix = entry.suffix.lower()
            if suffix in suffixes and (file := _existing(entry)):
                yield file, suffix == ".geo" or suffix not in _GEOMETRY_SUFFIXES


def _existing(path: Path) -> Path | None:
    """The readable file of that name. A link keeps its folder, as it does for Gmsh."""
    is_readable = "\0" not in str(path) and os.access(path, os.R_OK) and path.is_file()
    return path.parent.resolve() / path.name if is_readable else None


def _folders_mentioned(home: Path, names: list[str]) -> list[Path]:
    """`home`, and the folders that the `names` lead to, taken as whole paths or as their pieces."""
    pieces = [piece for name in names for piece in (name, name.lstrip("/")) if piece.strip("/")]
    paths = [home / piece for piece in pieces if "\0" not in piece]
    candidates = [home, *paths, *(path.parent for path in paths)]
    folders = [path for path in candidates if os.access(path, os.R_OK) and path.is_dir()]
    return list(dict.fromkeys(map(Path.resolve, folders)))
