"""Prepare a .geo script, and those that it includes, to be run for their mesh alone.

Gmsh takes a byte-order mark for a syntax error, and drops a last statement without a newline.
Scripts also save, print, partition and exit. So they are run from mended copies. Those stand in a
mirror of their folders, whose other entries are links, so that every relative path still holds.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

from golsfem.files.gmsh_process import SCRIPT_END
from golsfem.files.text import read_bytes, without_mark

_COMMENT_OR_STRING = re.compile(rb"""//[^\n]*|/\*.*?\*/|("[^"]*"|'[^']*')""", re.DOTALL)
# A word that is followed by an operator is a variable, and one after a dot is an option.
_STATEMENT = re.compile(
    rb"(?<![\w.])(Save|Print|PartitionMesh|Exit|Include|Merge|Mesh|\w*SystemCall|System)\b"
    rb"""\s*((?:[\w"'(][^;]*)?);"""
)
_LITERAL = re.compile(rb""""[^"]*"|'[^']*'""")
_LEFT_OUT = (b"Save", b"Print", b"PartitionMesh")
# Abort would end only the file that it is in, and can crash Gmsh there. An error ends them all.
_STOP = b'SyncModel; General.AbortOnError = 2; Error("%b");' % SCRIPT_END.encode()


def stage_script(geometry: Path, mirror: Path, *, is_trial: bool = False) -> Path:
    """The file to run: `geometry` if nothing needs mending, or else its copy under `mirror`.

    A script that `is_trial` stops before it meshes, and calls no shell.
    """
    source = geometry.resolve()
    copies: dict[Path, bytes] = {}
    waiting, needs_mirror = [source], False
    while waiting:
        if (path := waiting.pop()) not in copies:
            original = read_bytes(path)
            text = without_mark(original).removesuffix(b"\n") + b"\n"
            script = _Script(path, text, mirror, is_trial)
            copies[path] = script.mended
            waiting += script.others
            needs_mirror |= script.has_changed or text != original
    if not needs_mirror:
        return source
    if any(_STOP in text for text in copies.values()):
        copies[source] += f"// {SCRIPT_END}\n".encode()  # tells gmsh_process.py to expect it
    _write_mirror(mirror, copies)
    return _mirrored(mirror, source)


class _Script:
    """The `mended` text of one file, with the same line numbers, and the `others` it may run."""

    def __init__(self, path: Path, text: bytes, mirror: Path, is_trial: bool) -> None:
        self._text, self._folder, self._mirror, self._is_trial = text, path.parent, mirror, is_trial
        self.has_changed = False
        code = _COMMENT_OR_STRING.sub(_blanked, text)
        # A name may reach Include through a variable, so any string may be that of a script.
        names = (text[x.start() + 1 : x.end() - 1] for x in _LITERAL.finditer(code))
        self.others = [x for name in names if _is_geo(name) and (x := self._existing(name))]
        pieces, position = [], 0
        for found in _STATEMENT.finditer(code):
            pieces += [text[position : found.start()], self._statement(found)]
            position = found.end()
        self.mended = b"".join(pieces) + text[position:]

    def _statement(self, found: re.Match[bytes]) -> bytes:
        word, argument = found[1], found[2].strip()
        whole = self._text[found.start() : found.end()]
        newlines = b"\n" * whole.count(b"\n")
        if word in (b"Include", b"Merge"):
            name = self._text[found.start(2) :][1 : len(argument) - 1]
            is_script = _LITERAL.fullmatch(argument) and (word == b"Include" or _is_geo(name))
            if is_script and (other := self._existing(name)):
                self.others.append(other)
                return newlines + b'%b "%b";' % (word, bytes(_mirrored(self._mirror, other)))
        # Another status than 0 is the script's way to fail.
        if (word == b"Exit" and argument in (b"", b"0")) or (self._is_trial and word == b"Mesh"):
            self.has_changed = True
            return _STOP + newlines
        if word in _LEFT_OUT or (self._is_trial and b"System" in word):
            self.has_changed = True
            return newlines
        return whole

    def _existing(self, name: bytes) -> Path | None:
        """The file that Gmsh finds by that name. A link keeps its folder, as it does for Gmsh."""
        path = self._folder / os.fsdecode(name)
        is_readable = b"\0" not in name and os.access(path, os.R_OK) and path.is_file()
        return path.parent.resolve() / path.name if is_readable else None


def _is_geo(name: bytes) -> bool:
    return name.lower().endswith(b".geo")


def _blanked(found: re.Match[bytes]) -> bytes:
    """As many bytes, with only a string's quotes left."""
    return b'"%b"' % (b" " * (len(found[0]) - 2)) if found[1] else b" " * len(found[0])


def _mirrored(mirror: Path, path: Path) -> Path:
    return mirror / path.relative_to(path.anchor)


def _write_mirror(mirror: Path, copies: dict[Path, bytes]) -> None:
    for path, text in copies.items():
        _mirrored(mirror, path).parent.mkdir(parents=True, exist_ok=True)
        _mirrored(mirror, path).write_bytes(text)
    for folder in {parent for path in copies for parent in path.parents}:
        with suppress(PermissionError):  # a folder may be open for passing through only
            for entry in folder.iterdir():
                with suppress(FileExistsError):
                    _mirrored(mirror, entry).symlink_to(entry)
