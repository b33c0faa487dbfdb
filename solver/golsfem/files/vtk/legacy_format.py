"""Parse VTK's legacy format for unstructured grids, up to version 5.1, as text or binary."""

import re
from io import BytesIO
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from golsfem.arrays import Integers
from golsfem.errors import InputError
from golsfem.files.vtk.piece import Arrays, Piece, as_tuples, from_text

_INTEGER_BYTES = {"char": 1, "short": 2, "int": 4, "long": 8}
# NumPy's code for each of VTK's types.
_TYPES = {
    **{name: f"i{size}" for name, size in _INTEGER_BYTES.items()},
    **{f"unsigned_{name}": f"u{size}" for name, size in _INTEGER_BYTES.items()},
    **{f"vtktypeint{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"vtktypeuint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "signed_char": "i1",
    "vtkidtype": "i4",
    "float": "f4",
    "double": "f8",
}
# The attributes that are declared as KEYWORD name type, and their components.
_WIDTHS = {
    "vectors": 3,
    "normals": 3,
    "tensors": 9,
    "tensors6": 6,
    "global_ids": 1,
    "pedigree_ids": 1,
    "edge_flags": 1,
}


def parse_legacy(data: bytes) -> list[Piece]:
    """The one piece in the bytes of a .vtk file."""
    reader = _Reader(data)
    grid: Arrays = {}
    sections: dict[str, Arrays] = {"point_data": {}, "cell_data": {}}
    arrays: Arrays = {}  # field data ahead of both sections belong to neither
    count = 0
    while words := reader.words():
        keyword = words[0].lower()
        if keyword == "dataset":
            if words[1].upper() != "UNSTRUCTURED_GRID":
                raise InputError(f"expected an UNSTRUCTURED_GRID, not {words[1]!r}")
        elif keyword == "points":
            grid["points"] = reader.table(int(words[1]), 3, words[2]).astype(float)
        elif keyword == "cells":
            grid["connectivity"], grid["ends"] = reader.cells(int(words[1]), int(words[2]))
        elif keyword == "cell_types":
            grid["types"] = reader.table(int(words[1]), 1, "int")
        elif keyword in sections:
            arrays = sections[keyword]
            count = int(words[1])
        else:
            arrays.update(reader.attribute(words, count))
    return [Piece(**grid, point_data=sections["point_data"], cell_data=sections["cell_data"])]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.stream = BytesIO(data)
        if not self.stream.readline().lower().startswith(b"# vtk datafile"):
            raise InputError("this is not a VTK file: it does not start with '# vtk DataFile'")
        self.stream.readline()  # the title, which may be empty
        self.is_binary = self.words()[0].upper() == "BINARY"

    def words(self) -> list[str]:
        """The next line that says something."""
        for line in self.stream:
            words = line.decode(errors="replace").split()
            if words and words[0].upper() == "METADATA":
                self._skip_metadata()
            elif words:
                return words
        return []

    def _skip_metadata(self) -> None:
        """Skip to an empty line, other than that of a component which has no name."""
        while line := self.stream.readline().strip():
            for _ in range(self.components if line.upper() == b"COMPONENT_NAMES" else 0):
                self.stream.readline()

    def is_next(self, keyword: str) -> bool:
        """Whether the next line starts with `keyword`. Binary data may follow instead."""
        pattern = re.compile(rb"\s*%b\s" % keyword.encode(), re.IGNORECASE)
        return bool(pattern.match(self.data, self.stream.tell()))

    def table(self, count: int, components: int, name: str) -> NDArray[Any]:
        """The next array (count,) or (count, components), whose type VTK calls `name`."""
        size = count * components
        name = name.lower()
        self.components = components
        if not 0 <= size <= 8 * len(self.data):
            raise ValueError("an array is shorter than it announces")
        if name in ("string", "utf8_string"):
            for _ in range(size):
                self._skip_string()
            return np.zeros((count, 0))
        kind = np.dtype(">" + ("u1" if name == "bit" else _TYPES[name]))
        if not self.is_binary:
            words: list[bytes] = []
            while len(words) < size and (line := self.stream.readline()):
                words += line.split()
            return as_tuples(from_text(words, kind), count, components)
        if name == "bit":
            packed = np.frombuffer(self.stream.read((size + 7) // 8), kind)
            return as_tuples(np.unpackbits(packed)[:size], count, components)
        values = np.frombuffer(self.stream.read(size * kind.itemsize), kind)
        return as_tuples(values, count, components)

    def _skip_string(self) -> None:
        if not self.is_binary:
            self.stream.readline()
            return
        # The first two bits tell whether the length takes 8, 4, 2 or 1 bytes.
        code, high = divmod(self.stream.read(1)[0], 64)
        low_bytes = self.stream.read((8 >> code) - 1)
        self.stream.read(int.from_bytes(bytes([high]) + low_bytes))

    def cells(self, count: int, size: int) -> tuple[Integers, Integers]:
        """The nodes of all cells, and where each cell ends."""
        if self.is_next("OFFSETS"):  # since version 5
            offsets = self.table(count, 1, self.words()[1])
            return self.table(size, 1, self.words()[1]), offsets[1:]
        numbers = self.table(size, 1, "int")  # each cell's length, and then its nodes
        listed = numbers.tolist()
        starts = [0]
        for _ in range(count):
            starts.append(starts[-1] + 1 + max(listed[starts[-1]], 0))
        return np.delete(numbers, starts[:-1]), np.cumsum(numbers[starts[:-1]])

    def attribute(self, words: list[str], count: int) -> Arrays:
        """The arrays that the line `words` declares, on `count` points or cells."""
        keyword = words[0].lower()
        name = unquote(words[1])
        colour = "unsigned_char" if self.is_binary else "float"
        if keyword == "field":
            arrays = {}
            for _ in range(int(words[2])):
                line = self.words()  # name, components, count, type
                if line != ["NULL_ARRAY"]:
                    arrays[unquote(line[0])] = self.table(int(line[2]), int(line[1]), line[3])
            return {key: values for key, values in arrays.items() if len(values) == count}
        if keyword == "scalars":
            if self.is_next("LOOKUP_TABLE"):
                self.words()
            components = int(words[3]) if words[3:] else 1
            return {name: self.table(count, components, words[2])}
        if keyword in _WIDTHS:
            return {name: self.table(count, _WIDTHS[keyword], words[2])}
        if keyword == "texture_coordinates":
            self.table(count, int(words[2]), words[3])
        elif keyword == "color_scalars":
            self.table(count, int(words[2]), colour)
        elif keyword == "lookup_table":
            self.table(int(words[2]), 4, colour)
        else:
            raise ValueError(f"unknown keyword {words[0]!r}")
        return {}
