"""Unpack LZ4's block format, which is too little work to justify a compiled dependency."""

_LONG = 15  # a length that fills its four bits goes on in the next bytes
_SHORTEST_COPY = 4  # the format counts the length of a copy from this


def _length(data: bytes, position: int) -> tuple[int, int]:
    """A long length, whose bytes run up to the first below 255, and the position after them."""
    length = _LONG
    while True:
        length += data[position]
        position += 1
        if data[position - 1] < 255:
            return length, position


def decompress(data: bytes, size: int) -> bytes:
    """A block's contents, of at most `size` bytes: literals and copies of earlier ones in turn."""
    out = bytearray()
    position = 0
    while True:
        literals, length = divmod(data[position], 16)
        position += 1
        if literals == _LONG:
            literals, position = _length(data, position)
        out += data[position : position + literals]
        position += literals
        if position >= len(data):
            return bytes(out)
        distance = data[position] | data[position + 1] << 8
        position += 2
        if length == _LONG:
            length, position = _length(data, position)
        length += _SHORTEST_COPY
        start = len(out) - distance
        if not distance or start < 0 or len(out) + length > size:
            raise ValueError("an LZ4 block copies from or to outside itself")
        if length <= distance:
            out += out[start : start + length]
        else:  # the copy overlaps its own output
            out += (out[start:] * (length // distance + 1))[:length]
