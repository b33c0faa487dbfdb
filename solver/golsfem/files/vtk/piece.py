"""What VTK's XML and legacy formats have in common."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from golsfem.arrays import Floats, Integers

Arrays = dict[str, NDArray[Any]]


@dataclass
class Piece:
    """An unstructured grid as it is stored. Cell i has `connectivity[ends[i - 1] : ends[i]]`."""

    points: Floats
    connectivity: Integers
    ends: Integers
    types: Integers
    point_data: Arrays
    cell_data: Arrays


def from_text(words: list[bytes] | list[str], kind: np.dtype[Any]) -> NDArray[Any]:
    """Numbers in text. Those declared as single precision were rounded to it before printing."""
    return np.array(words, dtype=float).astype(kind if kind.kind == "f" else np.int64)


def as_tuples(values: NDArray[Any], count: int, components: int) -> NDArray[Any]:
    """An array (count,) or (count, components) of native doubles or integers."""
    values = values.astype(float if values.dtype.kind == "f" else np.int64)
    return values.reshape((count,) if components == 1 else (count, components))
