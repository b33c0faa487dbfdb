"""Histories and summaries on disk."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from golsfem import __version__
from golsfem.files.text import write_text

RESULT_VERSION = 1
SUMMARY = "result.json"
HISTORY = "history.csv"
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def spreadsheet_safe(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", value):
        return value
    return "'" + value if value.lstrip(" \n").startswith(tuple("=+-@\t\r")) else value


def write_csv(path: str | Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows under the union of their keys. Floats round-trip."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for cells in (columns, *([row.get(key, "") for key in columns] for row in rows)):
        writer.writerow(map(spreadsheet_safe, cells))
    write_text(path, text.getvalue())


def summary_json(outputs: Mapping[str, Mapping[str, Any]]) -> str:
    """The text of `--json`."""
    return json.dumps({"outputs": outputs}, indent=2, allow_nan=False)


def write_summary(
    path: str | Path, outputs: Mapping[str, Mapping[str, Any]], **context: Any
) -> None:
    """Write result.json: the outputs, and what they were computed from."""
    content = {"version": RESULT_VERSION, "golsfem": __version__, **context, "outputs": outputs}
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A harmless and distinct folder name for each name, on any file system."""
    folders: dict[str, str] = {}
    for name in names:
        folder = re.sub(r"[^\w-]", "_", name)[:50].lstrip("-") or "output"
        while folder.casefold() in map(str.casefold, folders.values()) or _DEVICES.fullmatch(
            folder.lower()
        ):
            folder += "_"
        folders[name] = folder
    return folders
