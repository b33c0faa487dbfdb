"""Write files so that a half-written one never has its name, and text so that it stays text."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Give a temporary path that replaces `path` once the block has finished."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")

    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path, process: int) -> None:
    """Remove what `atomic` has left in a folder and its subfolders, in a killed `process`."""
    for pattern in (f".*.{process}.partial", f"*/.*.{process}.partial"):
        for path in folder.glob(pattern):
            path.unlink()


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 with Unix line ends, atomically."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
