"""Compare the names and keys that users write."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from golsfem.errors import InputError, unknown


def fold(name: str) -> str:
    """A name without regard to letter case, surrounding space or the encoding of its accents."""
    return unicodedata.normalize("NFC", name).strip().casefold()


def find_name(kind: str, name: str, known: Collection[str], key: str = "") -> str:
    """The one of the `known` names that is meant: the very same, or else one spelt alike."""
    if name in known:
        return name
    spelling = fold(without_index_spaces(name.strip()))
    matches = [each for each in known if fold(without_index_spaces(each)) == spelling]
    if len(matches) != 1:
        raise InputError(unknown(kind, name, known), key)
    return matches[0]


def entry_name(matrix: str, row: str, column: str) -> str:
    """The name of one entry of a matrix, as in C[a,b]."""
    return without_index_spaces(f"{matrix}[{row},{column}]")


def entry_names(matrix: str, groups: Sequence[str]) -> list[str]:
    """The names of a matrix's entries between the `groups`, row by row."""
    return [entry_name(matrix, row, column) for row in groups for column in groups]


def without_index_spaces(name: str) -> str:
    """C[a,b] for C[a, b], and any other name as it is."""
    return re.sub(r"\s*([\[,\]])\s*", r"\1", name) if name.endswith("]") else name


def entries(given: Any, allowed: Sequence[str], key: str) -> dict[str, Any]:
    """A mapping with keys among `allowed`, in any letter case."""
    if not isinstance(given, Mapping):
        raise InputError(f"expected a map with the keys {', '.join(allowed)}", key)
    found = {}
    for name, value in given.items():
        where = f"{key}.{name}".lstrip(".")
        folded = fold(str(name))
        if folded not in allowed:
            raise InputError(unknown("key", str(name), allowed), where)
        if folded in found:
            raise InputError("duplicate key", where)
        found[folded] = value
    return found
