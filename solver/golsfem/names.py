"""Compare the names and keys that users write."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from golsfem.errors import InputError, unknown


def fold(name: str) -> str:
    """A name without regard to letter case, surrounding space or the encoding of its accents."""
    return unicodedata.normalize("NFC", name).strip().casefold()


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
