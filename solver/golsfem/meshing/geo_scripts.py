"""Prepare a .geo script, and those that it includes, to be run for their mesh alone.

Gmsh takes a byte-order mark for a syntax error, and drops a last statement without a newline.
It ends no line at a bare carriage return. Scripts also save, print, partition and exit. So they are
run from edited copies. Those stand in a mirror of their folders, whose other entries are links, so
that every relative path still holds.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from golsfem.files.option_file import option_file
from golsfem.files.text import read_bytes, without_mark
from golsfem.meshing.request import SCRIPT_END, is_cad
from golsfem.meshing.script_mesh import TRANSFORMS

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
# A compound changes the mesh alone, but hides from it the curves and surfaces that were drawn.
_COMPOUND = re.compile(rb"(?<![\w.])Compound\s+(?:Curve|Line|Surface|Volume)\s*\{[^;]*;")
_STRUCTURE = re.compile(
    rb"(?<![\w.])(?:Transfinite\s|Periodic\s+(?:Curve|Line|Surface)\b|Recombine\b(?!\s*=)"
    rb"|Layers\s*\{)[^;]*;"
)
_TRANSFORM = re.compile(rb"(?<![\w.])TransformMesh\s*\{((?:[^{}]|\{[^{}]*\})*)\}")
_PHYSICAL = rb"(?<![\w.])Physical\s+(?:Point|Curve|Line|Surface|Volume)\s*\("
_UNNAMED_NEGATIVE = re.compile(_PHYSICAL + rb"\s*-\s*(\d+)\s*\)")
_NEGATIVE_NUMBER = re.compile(_PHYSICAL + rb"(?:[^;=]*,)?\s*-")
_MEMBERS = re.compile(
    _PHYSICAL + rb"[^;=]*=((?:[^;{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*);"
)


@dataclass
class Amendments:
    """What earlier runs of a script have shown to be needed.

    Assignments to the `skipped` options, such as "Mesh.Light", are left out. The `scripts` have
    computed names, and are edited too. If the mesh `is_unstructured`, all that fixes the numbers of
    nodes, or copies them, is left out.
    """

    skipped: list[str] = field(default_factory=list)
    scripts: list[Path] = field(default_factory=list)
    is_unstructured: bool = False


def hides_its_geometry(script: Path) -> bool:
    """Whether the script must be edited for its mesh to be understood."""
    code = _COMMENT_OR_STRING.sub(_blanked, without_mark(read_bytes(script)))
    return any(pattern.search(code) for pattern in (_COMPOUND, _TRANSFORM))


def may_be_structured(geometry: Path) -> bool:
    """Whether the script fixes the numbers of nodes somewhere, or runs another that might."""
    if is_cad(geometry):
        return False
    text = without_mark(read_bytes(geometry))
    return bool(_STRUCTURE.search(text)) or b"Include" in text


def stage_script(
    geometry: Path,
    mirror: Path,
    *,
    is_trial: bool = False,
    amendments: Amendments | None = None,
) -> Path:
    """The file to run: `geometry` if nothing needs editing, or else its copy under `mirror`.

    A script that `is_trial` stops before it meshes, and calls no shell.
    """
    if is_cad(geometry):
        return geometry.absolute()
    amendments = amendments or Amendments()
    source = geometry.resolve()
    copies: dict[Path, bytes] = {}
    waiting = [source, *filter(Path.is_file, [option_file(source)]), *amendments.scripts]
    needs_mirror = False
    while waiting:
        path = waiting.pop()
        if path not in copies:
            original = read_bytes(path)
            text = re.sub(rb"\r(?!\n)", b"\n", without_mark(original)).removesuffix(b"\n") + b"\n"
            script = _Script(path, _rewritten(text, amendments), mirror, is_trial)
            copies[path] = script.edited
            waiting += script.others
            needs_mirror |= script.has_changed or script.text != original
    if not needs_mirror:
        return source
    if any(_STOP in text for text in copies.values()):
        copies[source] += f"// {SCRIPT_END}\n".encode()  # tells gmsh_process.py to expect it
    _write_mirror(mirror, copies)
    return _mirrored(mirror, source)


def _substituted(
    pattern: re.Pattern[bytes], text: bytes, replace: Callable[[re.Match[bytes]], bytes]
) -> bytes:
    """`text` with the matches outside its comments and strings replaced."""
    pieces = []
    position = 0
    for found in pattern.finditer(_COMMENT_OR_STRING.sub(_blanked, text)):
        pieces += [text[position : found.start()], replace(found)]
        position = found.end()
    return b"".join(pieces) + text[position:]


def _rewritten(text: bytes, amendments: Amendments) -> bytes:
    """The script with nothing in it that would hide its geometry or its groups from the mesh."""

    def left_out(found: re.Match[bytes]) -> bytes:
        return b"\n" * text[found.start() : found.end()].count(b"\n")

    def recorded(found: re.Match[bytes]) -> bytes:
        """Gmsh does not say afterwards by which map it has moved the mesh."""
        return (
            b"If(!Exists(%(all)b)) %(all)b[] = {}; EndIf golsfem_map[] = {%(map)b}; "
            b"%(all)b[] += {golsfem_map[{0:11}]}; TransformMesh{golsfem_map[]}"
        ) % {b"all": TRANSFORMS.encode(), b"map": text[found.start(1) : found.end(1)]}

    def unoriented(found: re.Match[bytes]) -> bytes:
        """A reversed member of group 5 is saved just like a member of group -5."""
        members = text[found.start(1) : found.end(1)]
        head = text[found.start() : found.start(1)]
        return b"golsfem_members[] = %b; %b Abs(golsfem_members[]);" % (members, head)

    def named(found: re.Match[bytes]) -> bytes:
        """Only its name tells a reader of the mesh that there is a group -5 beside group 5."""
        has_opposite = re.search(_PHYSICAL + rb"(?:[^;=]*,)?\s*%b\s*\)" % found[1], text)
        opening = found[0].partition(b"(")[0]
        return b'%b("-%b", -%b)' % (opening, found[1], found[1]) if has_opposite else found[0]

    text = _substituted(_COMPOUND, text, left_out)
    if amendments.is_unstructured:
        text = _substituted(_STRUCTURE, text, left_out)
    text = _substituted(_TRANSFORM, text, recorded)
    if _NEGATIVE_NUMBER.search(_COMMENT_OR_STRING.sub(_blanked, text)):
        text = _substituted(_MEMBERS, text, unoriented)
        text = _substituted(_UNNAMED_NEGATIVE, text, named)
    for option in amendments.skipped:
        category, _, name = map(re.escape, option.encode().partition(b"."))
        pattern = rb"(?<![\w.])%b(?:\[[^;]*\])?\.(?:Color\.)?%b\s*[-+*/]?=[^;]*;" % (category, name)
        text = _substituted(re.compile(pattern), text, left_out)
    return text


class _Script:
    """The `edited` text of one file, with the same line numbers, and the `others` it may run."""

    def __init__(self, path: Path, text: bytes, mirror: Path, is_trial: bool) -> None:
        self.text = text
        self._folder = path.parent
        self._mirror = mirror
        self._is_trial = is_trial
        self.has_changed = False
        code = _COMMENT_OR_STRING.sub(_blanked, text)
        # A name may reach Include through a variable, so any string may be that of a script.
        names = [text[found.start() + 1 : found.end() - 1] for found in _LITERAL.finditer(code)]
        self.others = list(filter(None, map(self._existing, filter(_is_geo, names))))
        self.edited = _substituted(_STATEMENT, text, self._statement)

    def _statement(self, found: re.Match[bytes]) -> bytes:
        """What stands in the copy for a match of `_STATEMENT`."""
        word = found[1]
        argument = found[2].strip()
        whole = self.text[found.start() : found.end()]
        newlines = b"\n" * whole.count(b"\n")
        if word in (b"Include", b"Merge"):
            name = self.text[found.start(2) :][1 : len(argument) - 1]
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
    """Spaces in place of a comment or a string, with only a string's quotes left."""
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
