"""The points of a sweep and the rows of its table, for the command and the pipeline alike."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from golsfem.files.digits import significant

Row = dict[str, Any]

TABLE = "table.csv"
# What the heading of such a table has, and that of another file of this name would not.
TABLE_MARK = b"output,value,lower,upper,guaranteed,converged,nodes,remarks,"
_NUMBERS = ("value", "lower", "upper")
_VERDICTS = ("guaranteed", "converged", "nodes")


def sweep_points(values: Mapping[str, Sequence[Any]]) -> dict[str, dict[str, Any]]:
    """Every combination of the `values`, under a name that stays when others are added."""
    points = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    return {
        hashlib.sha256(json.dumps(point, sort_keys=True).encode()).hexdigest()[:10]: point
        for point in points
    }


def sweep_rows(summaries: Iterable[Mapping[str, Any]], rounded: bool = False) -> list[Row]:
    """A row for each output in each of the `summaries`, which are the contents of result.json.

    `rounded` rows have a value and a radius as text, with only the digits that count.
    """
    found = [
        (summary["overrides"], name, output)
        for summary in summaries
        for name, output in summary["outputs"].items()
    ]
    extras = [key for key in ("unit", "place") if any(key in output for *_, output in found)]
    return [_row(point, name, output, extras, rounded) for point, name, output in found]


def _row(
    point: Mapping[str, Any], name: str, output: Mapping[str, Any], extras: list[str], rounded: bool
) -> Row:
    numbers = {key: output[key] for key in _NUMBERS}
    if rounded:
        texts = ("", "") if output["value"] is None else significant(*numbers.values())[:2]
        numbers = dict(zip(("value", "radius"), texts, strict=True))
    verdicts = {key: output[key] for key in _VERDICTS}
    remarks = (output["reason"], output["stopped"], *output["notes"])
    verdicts["remarks"] = " ".join(filter(None, remarks))
    taken = {"output", "radius", *_NUMBERS, *verdicts}
    columns = {f"parameter {key}" if key in taken else key: value for key, value in point.items()}
    details = {
        "degree": output["degree"],
        "unknowns": output["unknowns"],
        "unit": output.get("unit", ""),
        "place": f"({', '.join(f'{x:.10g}' for x in output['place'])})"
        if "place" in output
        else "",
    }
    # A swept parameter keeps its column, even if it is called "degree".
    verdicts |= {
        f"solver {key}" if key in columns else key: details[key]
        for key in ("degree", "unknowns", *extras)
    }
    return {**columns, "output": name, **numbers, **verdicts}
