"""The command and the versions that repeat a solve."""

import os
import platform
import shlex
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from golsfem import __version__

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
