"""Tables for the terminal."""

from collections.abc import Iterator, Sequence

from golsfem.adaptivity.stopping import Result
from golsfem.driver import Findings
from golsfem.files.digits import rough_place, significant
from golsfem.files.writing import printable
from golsfem.names import entry_name, entry_names
from golsfem.studies.extremes import ExtremeResult


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Align cells in columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def result_table(findings: Findings) -> str:
    """A row for each output, each matrix as a whole, the reasons for any "no", and the notes."""
    results = findings.in_order()
    has_units = any(findings.units.values())
    unit_heading = ["unit"] * has_units
    rows = [
        ["output", "value", "+/-", *unit_heading, "interval", "guaranteed", "converged", "nodes"]
    ]
    for name, result in results.items():
        value, radius, lower, upper = significant(result.value, result.lower, result.upper)
        unit = [findings.units[name]] * has_units
        verdicts = ["yes" if flag else "no" for flag in (result.guaranteed, result.converged)]
        rows.append(
            [name, value, radius, *unit, f"[{lower}, {upper}]", *verdicts, f"{result.nodes:,}"]
        )
    blocks = [table(rows), *(_matrix_table(findings, name) for name in findings.matrices)]
    remarks = [*_remarks(findings), *(f"Note: {note}" for note in findings.notes)]
    return "\n".join(["\n\n".join(blocks), *map(printable, remarks)])


def _matrix_table(findings: Findings, matrix: str) -> str:
    groups = findings.matrices[matrix]
    rows = [[matrix, *groups]]
    for row in groups:
        entries = [findings.results.get(entry_name(matrix, row, column)) for column in groups]
        rows.append([row, *map(_entry_text, entries)])
    return table(rows)


def _entry_text(result: Result | None) -> str:
    if result is None:
        return "?"
    value, radius, _, _ = significant(result.value, result.lower, result.upper)
    return f"{value} +/- {radius}"


def _remarks(findings: Findings) -> Iterator[str]:
    """What holds for all entries of a matrix is said once."""
    by_output = {
        name: list(_remarks_on(result, findings.extent))
        for name, result in findings.in_order().items()
    }
    for matrix, groups in findings.matrices.items():
        entries = entry_names(matrix, groups)
        first, *others = (by_output.get(name, []) for name in entries)
        for text in [text for text in first if all(text in other for other in others)]:
            yield f"{matrix}: {text}."
            for name in entries:
                by_output[name].remove(text)
    for name, texts in by_output.items():
        yield from (f"{name}: {text}." for text in texts)


def _remarks_on(result: Result, extent: float) -> Iterator[str]:
    if isinstance(result, ExtremeResult):
        yield f"its place is about {rough_place(result.place, extent)}"
    if result.reason:
        yield f"the interval is an estimate, because {result.reason}"
    if result.stopped:
        yield f"stopped early: {result.stopped}"
