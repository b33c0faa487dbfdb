"""Read saved results, and refuse any that is missing, cut short or not finite."""

import csv
import io
import json
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from golsfem import InputError
from golsfem.toolkit import Grid, read_vtk


class DamagedError(InputError):
    """A saved result is not as its job wrote it, or is not fit to be judged."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(cause, file=str(path))


def read_record(path: Path, kinds: Mapping[str, type]) -> dict[str, Any]:
    """A JSON object that has a value of each of the `kinds`, under its key."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise DamagedError(path, f"cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise DamagedError(path, f"is not valid JSON: {error}") from None
    for key, kind in kinds.items():
        value = record.get(key) if isinstance(record, dict) else None
        if kind is float:
            finite_number(path, key, value)
        elif not isinstance(value, kind):
            raise DamagedError(path, f"has no {key}")
    return record


def finite_number(path: Path, name: str, value: Any) -> float:
    """A `value` of the file at `path`, which may be text if it has more digits than a float."""
    try:
        if isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise DamagedError(path, f"has no finite number for {name}")


def read_manifest(table: Path, *facts: str) -> dict[str, Any]:
    """The manifest beside a `table`, with a whole number for each of the `facts`."""
    kinds = {"rows": int, "columns": dict, **dict.fromkeys(facts, int)}
    return read_record(table.with_suffix(".json"), kinds)


def read_table(path: Path) -> pd.DataFrame:
    """A table with the rows and columns of its manifest, and with finite numbers in all digits."""
    manifest = read_manifest(path)
    head, *rows = _read_rows(path)
    if len(rows) != manifest["rows"]:
        raise DamagedError(path, f"has {len(rows)} of its {manifest['rows']} rows")
    for number, row in enumerate(rows, 1):
        if len(row) != len(head):
            raise DamagedError(path, f"has {len(row)} of {len(head)} cells in row {number}")
    columns = {}
    for name, kind in manifest["columns"].items():
        if name not in head:
            raise DamagedError(path, f"has no column {name}")
        index = head.index(name)
        columns[name] = [
            _cell(path, f"{name} in row {number}", kind, row[index])
            for number, row in enumerate(rows, 1)
        ]
    table = pd.DataFrame(columns)
    _check_levels(path, table)
    return table


def _read_rows(path: Path) -> list[list[str]]:
    try:
        text = path.read_text(encoding="utf-8")
        if text.endswith("\n"):
            return list(csv.reader(io.StringIO(text)))
    except OSError as error:
        raise DamagedError(path, f"cannot be read: {error.strerror}") from None
    except (ValueError, csv.Error) as error:
        raise DamagedError(path, f"is not a table: {error}") from None
    raise DamagedError(path, "ends within a row" if text else "is empty")


def _cell(path: Path, place: str, kind: str, text: str) -> str | bool | int | float:
    """Python's own `float` gives back every bit, which the readers of some pandas do not."""
    if kind == "text":
        return text
    if kind == "flag":
        if text not in ("True", "False"):
            raise DamagedError(path, f"has no truth value for {place}")
        return text == "True"
    number = finite_number(path, place, text)
    return int(number) if text.isdecimal() else number


def _check_levels(path: Path, table: pd.DataFrame) -> None:
    """Each history in a table counts its levels from 0, and its meshes grow."""
    if "level" in table:
        follows = (table.level.diff() == 1) & (table.nodes.diff() > 0)
        if not (is_in_order := follows | (table.level == 0)).all():
            raise DamagedError(path, f"has a level out of order in row {is_in_order.argmin() + 1}")


def read_grid(path: Path) -> Grid:
    """A mesh with finite coordinates and fields."""
    try:
        grid = read_vtk(path)
    except InputError as error:
        raise DamagedError(path, error.cause) from None
    for name, values in {"points": grid.points, **grid.point_data, **grid.cell_data}.items():
        if not np.isfinite(values).all():
            raise DamagedError(path, f"has numbers that are not finite in {name}")
    return grid
