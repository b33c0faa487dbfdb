"""Read a potential from a mesh file with point data."""

from math import comb
from pathlib import Path
from typing import NamedTuple

import numpy as np

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import InputError, unknown
from golsfem.files.msh.curved_cells import bends
from golsfem.files.msh.parser import Contents, parse_msh
from golsfem.files.msh.reader import MshCells
from golsfem.files.text import read_bytes, without_mark
from golsfem.files.vtk.grid import read_vtk


class _PointData(NamedTuple):
    """The `points` (N, d) of a file, and its named `fields` on them.

    The `cell_choices` (M, n) are the same cells, first with the most nodes that can be used.
    """

    points: Floats
    cell_choices: list[Integers]
    fields: dict[str, Floats]


def _fill_centres(values: Floats, cells: Integers, first: int) -> None:
    """Give each node from `first` on, which splits a polyhedron, the mean `values` around it."""
    cones = cells[cells[:, -1] >= first]
    values[first:] = 0
    counts = np.bincount(cones[:, -1])[cones[:, -1:]]
    np.add.at(values, cones[:, -1], values[cones[:, :-1]].mean(axis=1) / counts)


def _lagrange_cells(contents: Contents, mesh: MshCells) -> Integers | None:
    """The cells (M, n) with all nodes, if they are straight Lagrange simplices of one order."""
    blocks = [
        block
        for block in contents.elements
        if block.shape.dimension == mesh.dimension and len(block.nodes)
    ]
    shape = blocks[0].shape
    corners = mesh.dimension + 1
    lattice_size = comb(shape.order + mesh.dimension, shape.order)
    is_lagrange = shape.corners == corners and shape.nodes == lattice_size
    if not is_lagrange or any(block.shape != shape for block in blocks):
        return None
    # Unless the problem has these very curved cells, their other nodes lie off its lattice.
    if any(bends(mesh.points, *block) for block in mesh.higher_order):
        return None
    cells = mesh.rows(np.vstack([block.nodes for block in blocks]))
    # MSH 2.2 writes a cell once for each of its groups.
    _, first_rows = number_columns(np.sort(cells[:, :corners], axis=1).T)
    return cells[np.sort(first_rows)]


def _read_msh(path: Path) -> _PointData:
    contents = parse_msh(without_mark(read_bytes(path)))
    mesh = MshCells(contents)
    fields: dict[str, Floats] = {}
    for name, (tags, values) in contents.node_data.items():
        # A node without a value must not pass for zero.
        fields[name] = np.full((len(mesh.points), values.shape[1]), np.nan)
        fields[name][mesh.rows(tags)] = values
        _fill_centres(fields[name], mesh.cells, sum(map(len, contents.tags)))
    lagrange = _lagrange_cells(contents, mesh)
    choices = [mesh.cells] if lagrange is None else [lagrange, mesh.cells]
    return _PointData(mesh.points, choices, fields)


def _read_vtk(path: Path) -> _PointData:
    grid = read_vtk(path)
    return _PointData(grid.points, [grid.lagrange_cells()], grid.point_data)


def _scalar_field(data: _PointData, name: str | None) -> Floats:
    """The values (N,) of the scalar field `name`, or else of the only one."""
    scalars = {
        key: values.ravel()
        for key, values in data.fields.items()
        if values.size == len(data.points)
    }
    if name is None:
        if len(scalars) != 1:
            listed = ", ".join(scalars) or "there are none"
            raise InputError(f"name one of the scalar point data: {listed}")
        name = next(iter(scalars))
    if name not in scalars:
        raise InputError(unknown("scalar point data", name, scalars))
    return scalars[name]


def _cells_with_values(choices: list[Integers], values: Floats) -> Integers:
    """The first of the `choices` (M, n) in which each local node has `values`, or else the last.

    A linear solution on a mesh of higher order has values at the corners only.
    """
    for cells in choices:
        if not np.isnan(values[cells]).all(axis=0).any():
            return cells
    return choices[-1]


def read_potential(path: str | Path, name: str | None = None) -> Potential:
    """Read a `Potential` from the point data of a .vtu, .vtk or .msh file.

    Args:
        path: The file.
        name: The name of the scalar data. It may be left out if there is only one.
    """
    file = Path(path)
    try:
        if file.suffix.lower() not in (".vtu", ".vtk", ".msh"):
            raise InputError("expected a .vtu, .vtk or .msh file")
        data = _read_msh(file) if file.suffix.lower() == ".msh" else _read_vtk(file)
        values = _scalar_field(data, name)
    except InputError as error:
        raise InputError(error.cause, file=str(file)) from None
    cells = _cells_with_values(data.cell_choices, values)
    is_used = np.bincount(cells.ravel(), minlength=len(data.points)) > 0
    return Potential(np.where(is_used | np.isfinite(values), values, 0.0), data.points, cells)
