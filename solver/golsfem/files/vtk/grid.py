"""Read the triangles or tetrahedra of a VTK file, of any degree."""

import codecs
import lzma
import zlib
from math import comb
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import InputError
from golsfem.files.text import read_bytes
from golsfem.files.vtk.legacy_format import parse_legacy
from golsfem.files.vtk.piece import Arrays, Piece
from golsfem.files.vtk.xml_format import parse_xml

# VTK's numbers for the linear, quadratic and Lagrange simplices, and the triangle with a bubble.
_SIMPLICES = {2: (5, 22, 69, 34), 3: (10, 24, 71)}
# The cells below each dimension, which files hold to mark boundaries.
_LINES = (0, 1, 2, 3, 4, 21, 35, 68, 75)
# In 3D they include all triangles, quadrilaterals and polygons.
_BELOW = {2: _LINES, 3: (*_LINES, *_SIMPLICES[2], 6, 7, 8, 9, 23, 28, 30, 36, 70, 76, 77)}
# Quadratic cells with bubbles list those last: (dimension, nodes), and the nodes without them.
_BUBBLES = {(2, 7): 6, (3, 15): 10}
# What the parsers raise on a damaged file.
_DAMAGE = (
    ValueError,
    LookupError,
    ArithmeticError,
    TypeError,
    ParseError,
    zlib.error,
    lzma.LZMAError,
)


class Grid(NamedTuple):
    """Points (N, d), cells (M, n) with their corners first, and the data on each."""

    points: Floats
    cells: Integers
    point_data: dict[str, Floats]
    cell_data: dict[str, Floats]

    def lagrange_cells(self) -> Integers:
        """The cells (M, n) of a higher degree that `write_vtu` has split, or else `cells`."""
        dimension = self.points.shape[1]
        degrees = np.unique(self.cell_data.get("degree", 1))
        parts = int(degrees[0]) ** dimension
        is_linear = self.cells.shape[1] == dimension + 1
        if not is_linear or len(degrees) > 1 or parts <= 1 or len(self.cells) % parts:
            return self.cells
        nodes = np.sort(self.cells.reshape(len(self.cells) // parts, -1), axis=1)
        is_first = np.diff(nodes, prepend=-1) != 0
        is_last = np.diff(nodes, append=-1) != 0
        is_corner = is_first & is_last  # only a corner belongs to just one of the parts
        size = comb(int(degrees[0]) + dimension, dimension)
        if (is_first.sum(axis=1) != size).any() or (is_corner.sum(axis=1) != dimension + 1).any():
            return self.cells
        corners = nodes[is_corner].reshape(len(nodes), -1)
        others = nodes[is_first & ~is_last].reshape(len(nodes), -1)
        return np.hstack([corners, others])


def read_vtk(path: str | Path) -> Grid:
    """The cells of the highest dimension in a .vtu or .vtk file, with their data."""
    data = read_bytes(Path(path)).removeprefix(codecs.BOM_UTF8)
    parse = parse_xml if data[:1000].lstrip().startswith(b"<") else parse_legacy
    try:
        with np.errstate(invalid="raise", over="raise"):
            pieces = parse(data)
        types = {code for piece in pieces for code in np.unique(piece.types).tolist()}
        dimension = 2 if types <= set(_BELOW[3]) else 3
        types -= set(_BELOW[dimension])
        if not types or not types <= set(_SIMPLICES[dimension]):
            found = f"VTK's cell types {sorted(types)}" if types else "none"
            raise InputError(
                f"expected linear, quadratic or Lagrange triangles or tetrahedra, but found {found}"
            )
        useful = [piece for piece in pieces if _own_simplices(piece, dimension).any()]
        return _joined([_simplices(piece, dimension) for piece in useful])
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the file is damaged or cut short ({str(error)[:100]})") from None


def _own_simplices(piece: Piece, dimension: int) -> Flags:
    """Flag the cells that are simplices of this `dimension`, and no copies from another piece."""
    is_kept = np.isin(piece.types, _SIMPLICES[dimension])
    if (ghosts := piece.cell_data.get("vtkGhostType")) is not None:
        is_kept &= ghosts % 2 == 0  # the first bit marks a copy
    return is_kept


def _simplices(piece: Piece, dimension: int) -> Grid:
    is_kept = _own_simplices(piece, dimension)
    sizes = np.diff(piece.ends, prepend=0)[is_kept]
    size = int(sizes[0])
    if (sizes != size).any():
        raise InputError("the cells must all have the same degree")
    if not 0 < size <= len(piece.connectivity) // len(sizes):
        raise ValueError("the cells have fewer nodes than they announce")
    columns = np.arange(_BUBBLES.get((dimension, size), size))
    cells = piece.connectivity[piece.ends[is_kept, None] - size + columns]
    if cells.min() < 0 or cells.max() >= len(piece.points):
        raise ValueError("a cell uses a point that is not defined")
    cell_data = {name: values[is_kept] for name, values in piece.cell_data.items()}
    return Grid(piece.points[:, :dimension], cells, piece.point_data, cell_data)


def _stacked(tables: list[Arrays]) -> Arrays:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _joined(grids: list[Grid]) -> Grid:
    """One grid. Pieces repeat the points that they share, and some writers do so for each cell.

    Otherwise equal points stay apart, since they may be the two sides of a slit.
    """
    first = grids[0]
    if len(grids) == 1 and np.bincount(first.cells.ravel()).max() > 1:
        return first
    starts = np.cumsum([0, *(len(grid.points) for grid in grids[:-1])])
    cells = np.vstack([grid.cells + start for grid, start in zip(grids, starts, strict=True)])
    points, kept, numbers = np.unique(
        np.vstack([grid.points for grid in grids]), axis=0, return_index=True, return_inverse=True
    )
    repeated_data = _stacked([grid.point_data for grid in grids])
    point_data = {name: values[kept] for name, values in repeated_data.items()}
    cell_data = _stacked([grid.cell_data for grid in grids])
    return Grid(points, numbers.ravel()[cells], point_data, cell_data)
