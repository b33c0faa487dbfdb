"""Unpack LZ4's block format, which is too little work to justify a compiled dependency."""


def _length(data: bytes, position: int) -> tuple[int, int]:
    """A length that has filled its four bits goes on in bytes, up to the first below 255."""
    length = 15
    while True:
        length, position = length + data[position], position + 1
        if data[position - 1] < 255:
            return length, position


def decompress(data: bytes, size: int) -> bytes:
    """A block's contents, of at most `size` bytes: literals and copies of earlier ones in turn."""
    out, position = bytearray(), 0
    while True:
        count, length = divmod(data[position], 16)
        position += 1
        if count == 15:
            count, position = _length(data, position)
        out += data[position : position + count]
        position += count
        if position >= len(data):
            return bytes(out)
        distance = data[position] | data[position + 1] << 8
        position += 2
        if length == 15:
            length, position = _length(data, position)
        length, start = length + 4, len(out) - distance
        if not distance or start < 0 or len(out) + length > size:
            raise ValueError("an LZ4 block copies from or to outside itself")
        if length <= distance:
            out += out[start : start + length]
        else:  # the copy overlaps its own output
            out += (out[start:] * (length // distance + 1))[:length]
