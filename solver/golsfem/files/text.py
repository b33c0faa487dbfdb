"""Read text as editors save it."""

import codecs
import re
from pathlib import Path

from golsfem.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A legacy code page cannot be told, so its bytes stand as these private-use characters.
_STAND_INS = 0x10FF00
_LEGACY_BYTE = re.compile(f"[{chr(_STAND_INS + 0x80)}-{chr(_STAND_INS + 0xFF)}]")
# Legacy bytes can form these by chance, and YAML takes them for line ends or forbids them.
_ACCIDENTS = (*range(0x80, 0xA0), 0x2028, 0x2029, 0xFFFE, 0xFFFF)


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
    """Text in a marked encoding or UTF-8. Other bytes are kept for `refuse_legacy_bytes`."""
    encoding = marked_encoding(data) or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(
                f"the file starts as {encoding.upper()}, but is not that at byte {error.start}; "
                "save it with the UTF-8 encoding"
            ) from None
    # Python's "surrogateescape" turns each byte that it cannot decode into U+DC00 + byte.
    table = {0xDC00 + byte: _STAND_INS + byte for byte in range(0x80, 0x100)}
    table |= {code: _STAND_INS + chr(code).encode()[0] for code in _ACCIDENTS}
    return data.decode(encoding, errors="surrogateescape").translate(table)


def refuse_legacy_bytes(text: str, first_line: int = 1) -> None:
    """Refuse a part of `decode`'s text that matters, if it holds bytes that are not UTF-8."""
    if found := _LEGACY_BYTE.search(text):
        line = first_line + text.count("\n", 0, found.start())
        raise InputError(
            f"line {line} has the byte 0x{ord(found[0]) - _STAND_INS:02x}, which is not UTF-8; "
            "save the file with the UTF-8 encoding"
        )


def without_mark(data: bytes) -> bytes:
    """A file with no byte-order mark, and in UTF-8 if it was in UTF-16 or UTF-32."""
    if marked_encoding(data) in (None, "utf-8-sig"):
        return data.removeprefix(codecs.BOM_UTF8)
    return decode(data).encode()
