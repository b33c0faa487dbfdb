"""Set a table as CSV, Markdown, LaTeX or HTML. Every cell is text, never markup."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from golsfem.toolkit import printable, write_csv, write_text
from workflow.analysis.latex import escaped

_STYLE = (
    "<style>table.golsfem{border-collapse:collapse;font:14px sans-serif;margin:1em 0}"
    ".golsfem td,.golsfem th{border-bottom:1px solid #ccc;padding:3px 10px;text-align:left}</style>"
)


@dataclass(frozen=True)
class Table:
    """Rows with the same keys. `typeset` gives the project's own LaTeX for some cells or heads."""

    rows: Sequence[Mapping[str, Any]]
    typeset: Mapping[str, str] = field(default_factory=dict)

    def lines(self) -> list[list[str]]:
        """The head and the rows, as text."""
        lines = [self.rows[0], *(row.values() for row in self.rows)]
        return [[printable(str(cell)) for cell in line] for line in lines]

    def markdown(self) -> str:
        """A pipe table. An underscore within a word is no markup, and stays as it is."""
        marks = re.compile(r"[\\`*<>\[\]|$&~]|(?<![^\W_])_|_(?![^\W_])|:(?=//)")
        head, *rows = [[marks.sub(r"\\\g<0>", cell) for cell in line] for line in self.lines()]
        return "".join(f"| {' | '.join(line)} |\n" for line in (head, ["---"] * len(head), *rows))

    def latex(self) -> str:
        """A tabular that needs the package booktabs."""

        def cell(text: str) -> str:
            return self.typeset.get(text) or escaped(text)

        head, *rows = [" & ".join(map(cell, line)) + r" \\" for line in self.lines()]
        opening = r"\begin{tabular}{" + "l" * len(self.rows[0]) + "}"
        return "\n".join(
            [opening, r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""]
        )

    def html(self) -> str:
        """A table element."""
        rows = [
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line) + "</tr>"
            for tag, line in zip(["th", *["td"] * len(self.rows)], self.lines(), strict=True)
        ]
        return "\n".join(['<table class="golsfem">', *rows, "</table>"])


def page(body: str) -> str:
    """`body` with its encoding and style."""
    return f'<meta charset="utf-8">{_STYLE}\n{body}\n'


def write_table(table: Table, paths: Iterable[str]) -> None:
    """Write `table` in the format of each path's suffix."""
    texts = {".md": table.markdown(), ".tex": table.latex(), ".html": page(table.html())}
    for path in map(Path, paths):
        if path.suffix == ".csv":
            write_csv(path, table.rows)
        else:
            write_text(path, texts[path.suffix])
