"""Tables for the terminal."""

from collections.abc import Sequence

from golsfem.adaptivity.stopping import Result
from golsfem.files.digits import significant
from golsfem.files.writing import printable


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Align cells in columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def result_table(results: dict[str, Result], notes: Sequence[str]) -> str:
    """One row for each output, the reasons for any "no", and the `notes` on the mesh."""
    rows = [["output", "value", "+/-", "interval", "guaranteed", "converged", "nodes"]]
    remarks = []
    for name, result in results.items():
        value, radius, lower, upper = significant(result.value, result.lower, result.upper)
        verdicts = ["yes" if flag else "no" for flag in (result.guaranteed, result.converged)]
        rows.append([name, value, radius, f"[{lower}, {upper}]", *verdicts, f"{result.nodes:,}"])
        if result.reason:
            remarks.append(f"{name}: the interval is an estimate, because {result.reason}.")
        if result.stopped:
            remarks.append(f"{name}: stopped early: {result.stopped}.")
    remarks += [f"Note: {note}" for note in notes]
    return "\n".join([table(rows), *map(printable, remarks)])
