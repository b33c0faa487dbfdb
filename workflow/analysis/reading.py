"""Read saved results, and refuse any that is missing, cut short or not finite."""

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
    try:
        table = pd.read_csv(path, float_precision="round_trip", index_col=False)
    except OSError as error:
        raise DamagedError(path, f"cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise DamagedError(path, f"is not a table: {error}".strip()) from None
    if len(table) != manifest["rows"] or table.empty:
        raise DamagedError(path, f"has {len(table)} of its {manifest['rows']} rows")
    for name, kind in manifest["columns"].items():
        if name not in table:
            raise DamagedError(path, f"has no column {name}")
        if kind == "number":
            is_whole = np.isfinite(pd.to_numeric(table[name], errors="coerce").astype(float))
        else:
            is_whole = table[name].astype(str).isin(["True", "False"]) | (kind == "text")
        if not is_whole.all():
            wanted = "finite number" if kind == "number" else "truth value"
            raise DamagedError(path, f"has no {wanted} for {name} in row {is_whole.argmin() + 1}")
    if not path.read_bytes().endswith(b"\n"):
        raise DamagedError(path, "ends within its last row")
    _check_levels(path, table)
    return table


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
