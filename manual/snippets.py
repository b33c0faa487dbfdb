"""Read the code of a page as its reader does.

A fenced block is a file if the paragraph before it ends with that file's name and a colon. The
other files that a page needs are the examples that it links to.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"

_BLOCK = re.compile(r"^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_NAMED_BEFORE = re.compile(r"`([\w/]+\.\w+|Snakefile)`:\s*$")
_EXAMPLE = re.compile(r"\]\((?:\.\./)*(examples/[\w.]+|solver/golsfem/checker\.py)\)")


class Snippet(NamedTuple):
    """A fenced block. `file` is the name under which the reader saves it, or else empty."""

    language: str
    text: str
    file: str


def snippets(page: Path) -> Iterator[Snippet]:
    """The fenced blocks of a page, in their order."""
    text = page.read_text(encoding="utf-8")
    for block in _BLOCK.finditer(text):
        named = _NAMED_BEFORE.search(text[: block.start()][-200:])
        yield Snippet(block[1], block[2], named[1] if named else "")


def save_files(page: Path, folder: Path) -> None:
    """Put all that the page shows as a file, or offers for download, into a `folder`."""
    for path in _EXAMPLE.findall(page.read_text(encoding="utf-8")):
        (folder / Path(path).name).write_bytes((ROOT / path).read_bytes())
    for snippet in snippets(page):
        if snippet.file:
            target = folder / snippet.file
            target.parent.mkdir(exist_ok=True)
            target.write_text(snippet.text, encoding="utf-8")
