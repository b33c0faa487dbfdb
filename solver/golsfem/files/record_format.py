"""A fitted shape as plain arrays, which travel in a section of the MSH file.

A record holds a `failure` in words, or the `degree`, `displacements` and `gaps` of the charts with
the nodes of their `curved` cells. Those are the file's node numbers, unless the shape has a mesh of
its own: `points`, `cells` and `facets` with their entity in a last column, and the pairs of
entities whose facets are `merged`. The file says which groups each entity is in.
"""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = dict[str, NDArray[Any]]


def failure(cause: str) -> Record:
    """The record of why there is no shape."""
    return {"failure": np.array(cause)}


def encode(record: Record) -> bytes:
    """The text of a record; none for an empty one."""
    np.savez(stream := io.BytesIO(), allow_pickle=False, **record)
    return base64.encodebytes(stream.getvalue()) if record else b""


def decode(text: bytes) -> Record:
    """The record in a text."""
    return dict(np.load(io.BytesIO(base64.decodebytes(text)), allow_pickle=False))
