"""Read text as editors save it, and write files so that a half-written one never has its name."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from golsfem.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The file's contents, or an error that names it."""
    try:
        if path.exists() and not (path.is_file() or path.is_fifo()):
            raise InputError("this is not a file", file=str(path))
        with path.open("rb") as stream:
            data = stream.read(-1 if limit is None else limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {cause}", file=str(path)) from None
    if limit is not None and len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit:,} bytes", file=str(path))
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", data) else None


def decode(data: bytes) -> str:
    """Text in a marked encoding or UTF-8. A legacy code page cannot be told, so it is refused."""
    encoding = marked_encoding(data) or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} has the byte 0x{data[error.start]:02x}, which is not {encoding.upper()}; "
            "save the file with the UTF-8 encoding"
        ) from None


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(x if x.isprintable() else x.encode("unicode_escape").decode() for x in text)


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


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 with Unix line ends, atomically."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
