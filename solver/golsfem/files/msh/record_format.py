"""A fitted shape as plain arrays, which travel in a section of the MSH file.

Every record has a `version`. It holds a `failure` in words, or the `degree`, `displacements` and
`gaps` of the element maps with the nodes of their `curved` cells. Those are the file's node
numbers, unless the shape has a mesh of its own: `points`, `cells` and `facets` with their entity in
a last column, and the pairs of entities whose facets are `merged`. The file says which groups each
entity is in. The key `is_poor` marks a fit that has missed its aim by far.
"""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = dict[str, NDArray[Any]]

# Release 0.2.0 wrote this same layout, but no number.
VERSION = 1


def failure(cause: str) -> Record:
    """The record of why there is no shape."""
    return {"failure": np.array(cause)}


def encode(record: Record) -> bytes:
    """The text of a record; none for an empty one."""
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **record, version=VERSION)
    return base64.encodebytes(stream.getvalue()) if record else b""


def decode(text: bytes) -> Record:
    """The record in a text. One of a later version is a failure that says so."""
    record = dict(np.load(io.BytesIO(base64.decodebytes(text)), allow_pickle=False))
    version = int(record.pop("version", VERSION))
    if version > VERSION:
        return failure(
            f"the shape that is saved with the mesh has version {version}, but this release reads "
            f"only up to {VERSION}; upgrade golsfem, or mesh the geometry again"
        )
    return record
