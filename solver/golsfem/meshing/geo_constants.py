"""Check that the constants which are passed to a .geo script take effect.

Gmsh defines them before the script runs. So `DefineConstant` leaves them alone, but an assignment
overwrites them, and nothing remarks on a name that the script never reads.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from golsfem.errors import InputError, unknown
from golsfem.files.mesh_sources import mesh_sources, script_code

# Names and values, in a form that can be compared and hashed.
Constants = tuple[tuple[str, float], ...]

_STRING = re.compile(r""""[^"]*"|'[^']*'""")
_DEFINITION = re.compile(r"\bDefineConstant\s*[\[(]([^;]*)[\])]\s*;")
_INNERMOST_BRACKETS = re.compile(r"\{[^{}]*\}|\([^()]*\)|\[[^\[\]]*\]")
_NAME = re.compile(r"[A-Za-z_]\w*")
_TESTED_NAME = re.compile(r"\bExists\s*[\[(]\s*(\w+)\s*[\])]")
# Scripts are text. Larger files that one reads are meshes or parts.
_LARGEST_SCRIPT = 20_000_000


def check_declared(script: Path, constants: Constants) -> list[str]:
    """Refuse any of the `constants` that the `script` does not leave to its caller.

    Returns a note on each that it declares and then never uses.
    """
    if not constants:
        return []
    if script.suffix.lower() != ".geo":
        raise InputError(
            f"only a .geo script has constants, and {script.name} is none; for the size of a mesh "
            "or a part, use scale",
            "geometry",
        )
    sources = (path for path in mesh_sources(script) if path.stat().st_size <= _LARGEST_SCRIPT)
    code = "\n".join(map(_bare_code, sources))
    declared = [*_defined_names(code), *_TESTED_NAME.findall(code)]
    statements = _unconditional(_DEFINITION.sub("", _bare_code(script)))
    notes = []
    for name, _ in constants:
        word = rf"(?<![\w.]){re.escape(name)}(?!\w)"
        if re.search(word + r"\s*[-+*/]?=(?!=)", statements):
            raise InputError(_overwritten(name), f"geometry.{name}")
        if name not in declared:
            raise InputError(
                f"{unknown('constant', name, declared)}. The script must declare it, as in "
                f"DefineConstant[{name} = 1];",
                f"geometry.{name}",
            )
        if len(re.findall(word, code)) == 1:
            notes.append(f"geometry.{name} changes nothing, since the script never uses it.")
    return notes


def _bare_code(script: Path) -> str:
    """A script without its comments and strings."""
    return _STRING.sub('""', script_code(script).decode("latin-1"))


def _unconditional(code: str) -> str:
    """The `code` outside all If blocks. Whether one within them assigns shows only as it runs."""
    kept = []
    depth = 0
    for piece in re.split(r"\b(If|EndIf)\b", code):
        depth += (piece == "If") - (piece == "EndIf")
        if not depth:
            kept.append(piece)
    return " ".join(kept)


def _defined_names(code: str) -> Iterator[str]:
    for items in _DEFINITION.findall(code):
        removed = 1
        while removed:  # only the commas outside all brackets part the constants
            items, removed = _INNERMOST_BRACKETS.subn("", items)
        for item in items.split(","):
            yield from _NAME.findall(item)[:1]


def _overwritten(name: str) -> str:
    return (
        f"the script gives {name} a value of its own or deletes it, so this one would be lost; "
        f"set it there by DefineConstant[{name} = 1]; alone, with no Delete All or Delete {name}"
    )


def gmsh_arguments(constants: Constants) -> list[str]:
    """The command line that defines the `constants`."""
    arguments = ["gmsh"]
    for name, value in constants:
        arguments += ["-setnumber", name, repr(value)]
    return arguments


def check_kept(gmsh: Any, constants: Constants) -> None:
    """Refuse a script that has run, and has left one of the `constants` with another value."""
    for name, value in constants:
        if name not in gmsh.parser.getNames() or list(gmsh.parser.getNumber(name)) != [value]:
            raise InputError(_overwritten(name), f"geometry.{name}")
