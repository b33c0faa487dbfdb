"""Read the numbers in one section of an MSH file, as text or binary."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_INT_BYTES = 4  # the format fixes this size


class NumberStream:
    """The numbers in a section's `body`, in turn.

    Their kinds are "i" (int), "s" (size_t) and "d" (double). `types` has NumPy's type for each kind
    in a binary file, and is None for text.
    """

    def __init__(self, body: bytes, types: dict[str, str] | None) -> None:
        self.body = body
        self.types = types
        self.position = 0  # counts numbers in text, and bytes otherwise
        self.numbers = np.array(body.split() if types is None else [], dtype=float)

    def table(self, count: int, *columns: tuple[str, int]) -> list[NDArray[Any]]:
        """`count` records, as one array (count, width) for each (kind, width)."""
        if count < 0:
            raise ValueError("a count is negative")
        if self.types is None:
            widths = np.cumsum([width for _, width in columns])
            start = self.position
            self.position += count * int(widths[-1])
            rows = self.numbers[start : self.position].reshape(count, widths[-1])
            arrays = np.split(rows, widths[:-1], axis=1)
        else:
            record = np.dtype([("", self.types[kind], (width,)) for kind, width in columns])
            records = np.frombuffer(self.body, record, count, self.position)
            self.position += records.nbytes
            arrays = [records[name] for name in record.names or ()]
        with np.errstate(invalid="raise"):
            return [
                array.astype(float if kind == "d" else np.int64)
                for array, (kind, _) in zip(arrays, columns, strict=True)
            ]

    def take(self, kind: str, count: int = 1) -> list[Any]:
        """The next `count` numbers of one kind."""
        return list(self.table(count, (kind, 1))[0].ravel().tolist())

    def all_ints(self) -> list[Any]:
        """The whole of an unread section that holds only ints."""
        count = len(self.numbers) if self.types is None else len(self.body) // _INT_BYTES
        return self.take("i", count)

    def is_spent(self) -> bool:
        """Whether all numbers have been read."""
        if self.types is None:
            return self.position == len(self.numbers)
        return not self.body[self.position :].strip()
