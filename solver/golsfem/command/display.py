"""Progress lines and tables for the terminal."""

import shutil
import sys
from collections.abc import Sequence
from time import monotonic

from golsfem.adaptivity.stopping import Result
from golsfem.files.digits import significant
from golsfem.files.text import printable


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Align cells in columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def result_table(results: dict[str, Result], notes: Sequence[str]) -> str:
    """One row for each output, the reasons for any "no", and the `notes` on the mesh."""
    rows, remarks = [["output", "value", "+/-", "interval", "guaranteed", "converged", "nodes"]], []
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


class Progress:
    """One line that updates itself on a terminal, or a line for each level in a log."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._is_live, self._start = quiet, sys.stderr.isatty(), monotonic()

    def show(self, name: str, result: Result) -> None:
        """Report the latest level."""
        if self._quiet:
            return
        row = result.history[-1]
        value, radius, _, _ = significant(row["value"], row["lower"], row["upper"])
        line = (
            f"{printable(name)}: level {row['level']}, {row['nodes']:,} nodes, "
            f"degree {row['degree']}, {value} +/- {radius}, {monotonic() - self._start:.1f} s"
        )
        if "fallback" in row["solver"]:
            line += " (multigrid stalled; solved directly)"
        if self._is_live:
            line = "\r\x1b[K" + line[: shutil.get_terminal_size().columns - 1]
        print(line, end="" if self._is_live else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Remove the live line."""
        if self._is_live and not self._quiet:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
