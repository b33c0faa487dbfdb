"""Parse VTK's XML format for unstructured grids.

The versions 0.1 to 2.x differ only in the size of the headers, which the file states, and in cells
other than simplices. Arrays are text, inline base64, or appended as base64 or raw bytes.
"""

import lzma
import re
import zlib
from base64 import b64decode
from bisect import bisect_right
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
from numpy.typing import NDArray

from golsfem.errors import InputError
from golsfem.files.vtk import lz4_block
from golsfem.files.vtk.piece import Arrays, Piece, as_tuples, from_text

_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    **{f"Float{8 * size}": f"f{size}" for size in (4, 8)},
}
# Each stops at the size that the header announces.
_COMPRESSORS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda data, size: zlib.decompressobj().decompress(data, size + 1),
    "vtkLZMADataCompressor": lambda data, size: lzma.LZMADecompressor().decompress(data, size + 1),
    "vtkLZ4DataCompressor": lz4_block.decompress,
}


def parse_xml(data: bytes) -> list[Piece]:
    """The pieces in the bytes of a .vtu file."""
    appended = b""
    if found := re.search(rb"(<AppendedData[^>]*>)\s*_", data):  # raw bytes are not XML
        appended = data[found.end() :].rsplit(b"</AppendedData", 1)[0]
        data = data[: found.end(1)] + b"</AppendedData></VTKFile>"
    root = fromstring(data.lstrip())
    if root.get("type") != "UnstructuredGrid":
        raise InputError(f"expected an UnstructuredGrid, not {root.get('type', root.tag)!r}")
    return list(map(_File(root, appended).piece, root.iterfind("UnstructuredGrid/Piece")))


def _from_base64(text: bytes) -> bytes:
    """A header may be encoded apart from its data, which leaves padding in the middle."""
    return b"".join(b64decode(part + b"==") for part in text.split(b"=") if part.strip())


class _File:
    def __init__(self, root: Element, appended: bytes) -> None:
        self.order = ">" if root.get("byte_order") == "BigEndian" else "<"
        self.header = np.dtype(self.order + _TYPES[root.get("header_type", "UInt32")])
        self.compressor = root.get("compressor")
        self.appended = appended
        if self.compressor and self.compressor not in _COMPRESSORS:
            raise InputError(f"expected zlib, LZ4 or LZMA compression, not {self.compressor!r}")
        self.is_raw = root.find("AppendedData[@encoding='raw']") is not None
        appended_arrays = root.iterfind(".//*[@format='appended']")
        offsets = [int(array.attrib["offset"]) for array in appended_arrays]
        self.offsets = sorted([*offsets, len(appended)])

    def piece(self, piece: Element) -> Piece:
        point_count = int(piece.attrib["NumberOfPoints"])
        cell_count = int(piece.attrib["NumberOfCells"])
        topology = {
            array.get("Name", "").lower(): self.values(array).astype(np.int64)
            for array in piece.iterfind("Cells/DataArray")
        }
        coordinates = self.values(piece.findall("Points/DataArray")[0])
        return Piece(
            points=as_tuples(coordinates, point_count, 3).astype(float),
            connectivity=topology["connectivity"],
            ends=topology["offsets"].reshape(cell_count),
            types=topology["types"].reshape(cell_count),
            point_data=self.arrays(piece, "PointData", point_count),
            cell_data=self.arrays(piece, "CellData", cell_count),
        )

    def arrays(self, piece: Element, section: str, count: int) -> Arrays:
        arrays: Arrays = {}
        for array in piece.iterfind(f"{section}/DataArray"):
            if array.get("type") in _TYPES:  # not strings or bits
                values = self.values(array)
                components = int(array.get("NumberOfComponents") or 1)
                arrays[array.get("Name", "")] = as_tuples(values, count, components)
        return arrays

    def values(self, array: Element) -> NDArray[Any]:
        kind = np.dtype(self.order + _TYPES[array.attrib["type"]])
        # The data may stand before or after the array's <InformationKey> elements.
        text = " ".join(filter(None, [array.text, *(child.tail for child in array)]))
        form = array.get("format", "ascii")
        if form == "ascii":
            return from_text(text.split(), kind)
        if form == "appended":
            start = int(array.attrib["offset"])
            data = self.appended[start : self.offsets[bisect_right(self.offsets, start)]]
            return np.frombuffer(self.unpack(data if self.is_raw else _from_base64(data)), kind)
        return np.frombuffer(self.unpack(_from_base64(text.encode())), kind)

    def unpack(self, data: bytes) -> bytes:
        """An array's bytes, without their header and decompressed.

        The header has the length. If the data are compressed, it has the number of blocks, the
        size of a full one, the size of the last, and the compressed size of each.
        """
        first = int(np.frombuffer(data, self.header, 1)[0])
        word = self.header.itemsize
        if not self.compressor:
            if len(data) < word + first:
                raise ValueError("an array is shorter than it announces")
            return data[word : word + first]
        full, last, *lengths = np.frombuffer(data, self.header, first + 2, word).tolist()
        position = (first + 3) * word
        blocks = []
        for number, length in enumerate(lengths, 1):
            size = last if last and number == first else full
            blocks.append(_COMPRESSORS[self.compressor](data[position : position + length], size))
            position += length
            if len(blocks[-1]) != size:
                raise ValueError("a block does not have the size that it announces")
        return b"".join(blocks)
