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
from golsfem.files import lz4_block
from golsfem.files.vtk_piece import Arrays, Piece, as_tuples, from_text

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
        self.compressor, self.appended = root.get("compressor"), appended
        if self.compressor and self.compressor not in _COMPRESSORS:
            raise InputError(f"expected zlib, LZ4 or LZMA compression, not {self.compressor!r}")
        self.is_raw = root.find("AppendedData[@encoding='raw']") is not None
        offsets = [int(x.attrib["offset"]) for x in root.iterfind(".//*[@format='appended']")]
        self.offsets = sorted([*offsets, len(appended)])

    def piece(self, piece: Element) -> Piece:
        points, cells = (int(piece.attrib[f"NumberOf{x}"]) for x in ("Points", "Cells"))
        topology = {
            x.get("Name", "").lower(): self.values(x).astype(np.int64)
            for x in piece.iterfind("Cells/DataArray")
        }
        return Piece(
            as_tuples(self.values(piece.findall("Points/DataArray")[0]), points, 3).astype(float),
            topology["connectivity"],
            topology["offsets"].reshape(cells),
            topology["types"].reshape(cells),
            self.arrays(piece, "PointData", points),
            self.arrays(piece, "CellData", cells),
        )

    def arrays(self, piece: Element, section: str, count: int) -> Arrays:
        return {
            x.get("Name", ""): as_tuples(
                self.values(x), count, int(x.get("NumberOfComponents") or 1)
            )
            for x in piece.iterfind(f"{section}/DataArray")
            if x.get("type") in _TYPES  # not strings or bits
        }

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
        """The header has the length; or if compressed, the blocks' count, full size, last size
        and packed sizes."""
        first, word = int(np.frombuffer(data, self.header, 1)[0]), self.header.itemsize
        if not self.compressor:
            if len(data) < word + first:
                raise ValueError("an array is shorter than it announces")
            return data[word : word + first]
        full, last, *lengths = np.frombuffer(data, self.header, first + 2, word).tolist()
        position, blocks = (first + 3) * word, []
        for number, length in enumerate(lengths, 1):
            size = last if last and number == first else full
            blocks.append(_COMPRESSORS[self.compressor](data[position : position + length], size))
            position += length
            if len(blocks[-1]) != size:
                raise ValueError("a block does not have the size that it announces")
        return b"".join(blocks)
