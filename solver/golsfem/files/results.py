"""Histories and summaries on disk."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from golsfem import __version__
from golsfem.files.writing import write_text

RESULT_VERSION = 1  # of the layout of result.json, so that its readers can tell a change
SUMMARY = "result.json"
HISTORY = "history.csv"
_LONGEST_FOLDER_NAME = 50  # file systems limit the length of a name
# Windows reserves these names.
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def spreadsheet_safe(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", value):
        return value
    return "'" + value if value.lstrip(" \n").startswith(tuple("=+-@\t\r")) else value


def write_csv(path: str | Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write rows under the union of their keys.

    Floats round-trip, and no text runs as a spreadsheet's formula.
    """
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(spreadsheet_safe, columns))
    for row in rows:
        writer.writerow(spreadsheet_safe(row.get(key, "")) for key in columns)
    write_text(path, text.getvalue())


def summary_json(outputs: Mapping[str, Mapping[str, Any]]) -> str:
    """The text of `--json`."""
    return json.dumps({"outputs": outputs}, indent=2, allow_nan=False)


def write_summary(
    path: str | Path, outputs: Mapping[str, Mapping[str, Any]], **context: Any
) -> None:
    """Write result.json from each output's `Result.summary()`, with what they came from."""
    content = {"version": RESULT_VERSION, "golsfem": __version__, **context, "outputs": outputs}
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A harmless and distinct folder name for each name, on any file system."""
    folders: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        folder = re.sub(r"[^\w-]", "_", name)[:_LONGEST_FOLDER_NAME].lstrip("-") or "output"
        while folder.casefold() in taken or _DEVICES.fullmatch(folder.lower()):
            folder += "_"
        folders[name] = folder
        taken.add(folder.casefold())
    return folders
