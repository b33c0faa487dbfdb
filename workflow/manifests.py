"""Save a table with a manifest of what it holds, so that a reader can tell if it is whole."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from golsfem.toolkit import write_csv, write_text


def _kind(value: Any) -> str:
    if isinstance(value, str):
        return "text"
    return "flag" if isinstance(value, bool) else "number"


def write_with_manifest(path: str | Path, rows: Sequence[Mapping[str, Any]], **facts: Any) -> None:
    """Write X.csv, and X.json with its number of rows, the kind of each column, and the `facts`."""
    columns = {name: _kind(value) for row in rows for name, value in row.items()}
    manifest = {"rows": len(rows), "columns": columns, **facts}
    write_csv(path, rows)
    write_text(Path(path).with_suffix(".json"), json.dumps(manifest, indent=2) + "\n")
