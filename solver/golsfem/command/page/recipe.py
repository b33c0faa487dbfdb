"""The files, the command and the versions that repeat a solve."""

import os
import platform
import shlex
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from golsfem import __version__
from golsfem.api.problem_file import ProblemFile
from golsfem.command.page.attachments import Attachments, attach

_PACKAGES = (
    "numpy",
    "scipy",
    "fenics-basix",
    "pyamg",
    "pymetis",
    "sympy",
    "mpmath",
    "gmsh",
    "meshio",
    "matplotlib",
)


class Recipe(NamedTuple):
    """The `command` as it was typed, and as it runs among the `inputs` once they are unpacked."""

    command: str
    unpacked_command: str
    inputs: Attachments
    versions: dict[str, str]


def recipe(problem: ProblemFile, arguments: Sequence[str]) -> Recipe:
    """What repeats a command with these `arguments` on the `problem`."""
    inputs = attach(problem)
    moved = list(arguments)
    for index, word in enumerate(arguments):
        if index and Path(word) == problem.path:
            moved[index] = f"./{inputs.files[0].name}"
            break
    return Recipe(command_line(arguments), command_line(moved), inputs, versions())


def command_line(arguments: Sequence[str]) -> str:
    """The command, ready to be pasted into a shell."""
    return " ".join(map(_quote, ["golsfem", *arguments]))


def _quote(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # A page cannot carry control characters, or bytes that are not UTF-8.
    spelt = "".join(_spell(byte) for byte in os.fsencode(word))
    return f"$'{spelt}'"


def _spell(byte: int) -> str:
    """One byte, as it stands between a shell's $'...' quotes."""
    character = chr(byte)
    is_plain = character.isascii() and character.isprintable() and character not in "'\\"
    return character if is_plain else f"\\x{byte:02x}"


def versions() -> dict[str, str]:
    """The versions of the packages that the numbers and the pictures depend on."""
    found = {"golsfem": __version__, "Python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):  # Gmsh has no wheel for some platforms
            found[name] = version(name)
    return found
