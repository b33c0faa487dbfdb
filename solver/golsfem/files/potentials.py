"""Read a potential from a mesh file with point data."""

from math import comb
from pathlib import Path

import numpy as np

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import InputError, unknown
from golsfem.files.curved_cells import bends
from golsfem.files.meshes import MshCells
from golsfem.files.msh_format import parse_msh
from golsfem.files.text import read_bytes, without_mark
from golsfem.files.vtk_grid import read_vtk


def _fill_centres(values: Floats, cells: Integers, first: int) -> None:
    """Give each node from `first` on, which splits a polyhedron, the mean `values` around it."""
    cones = cells[cells[:, -1] >= first]
    values[first:] = 0
    counts = np.bincount(cones[:, -1])[cones[:, -1:]]
    np.add.at(values, cones[:, -1], values[cones[:, :-1]].mean(axis=1) / counts)


def _read_msh(path: Path) -> tuple[Floats, list[Integers], dict[str, Floats]]:
    """The points, the cells with all nodes if they can be used and with corners only, and data."""
    contents = parse_msh(without_mark(read_bytes(path)))
    mesh, data = MshCells(contents), dict[str, Floats]()
    for name, (tags, values) in contents.node_data.items():
        # A node without a value must not pass for zero.
        data[name] = np.full((len(mesh.points), values.shape[1]), np.nan)
        data[name][mesh.rows(tags)] = values
        _fill_centres(data[name], mesh.cells, sum(map(len, contents.tags)))
    blocks = [x for x in contents.elements if x.shape.dimension == mesh.dimension and len(x.nodes)]
    shape, corners = blocks[0].shape, mesh.dimension + 1
    is_lagrange = (shape.corners, shape.nodes) == (
        corners,
        comb(shape.order + mesh.dimension, shape.order),
    )
    # Unless the problem has these very curved cells, their other nodes lie off its lattice.
    if (
        not is_lagrange
        or any(x.shape != shape for x in blocks)
        or any(bends(mesh.points, *block) for block in mesh.higher_order)
    ):
        return mesh.points, [mesh.cells], data
    cells = mesh.rows(np.vstack([block.nodes for block in blocks]))
    # MSH 2.2 writes a cell once for each of its groups.
    cells = cells[np.sort(number_columns(np.sort(cells[:, :corners], axis=1).T)[1])]
    return mesh.points, [cells, mesh.cells], data


def _read_vtk(path: Path) -> tuple[Floats, list[Integers], dict[str, Floats]]:
    grid = read_vtk(path)
    return grid.points, [grid.lagrange_cells()], grid.point_data


def read_potential(path: str | Path, name: str | None = None) -> Potential:
    """The scalar point data `name` of a .vtu, .vtk or .msh file; by default its only one."""
    file = Path(path)
    try:
        if file.suffix.lower() not in (".vtu", ".vtk", ".msh"):
            raise InputError("expected a .vtu, .vtk or .msh file")
        points, choices, data = (
            _read_msh(file) if file.suffix.lower() == ".msh" else _read_vtk(file)
        )
        scalars = {
            key: values.ravel() for key, values in data.items() if values.size == len(points)
        }
        if name is None and len(scalars) != 1:
            raise InputError(
                f"name one of the scalar point data: {', '.join(scalars) or 'there are none'}"
            )
        if name is not None and name not in scalars:
            raise InputError(unknown("scalar point data", name, scalars))
    except InputError as error:
        raise InputError(error.cause, file=str(file)) from None
    values = scalars[next(iter(scalars)) if name is None else name]
    # A linear solution on a mesh of higher order has values at the corners only.
    cells = next((x for x in choices if not np.isnan(values[x]).all(axis=0).any()), choices[-1])
    is_used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    return Potential(np.where(is_used | np.isfinite(values), values, 0.0), points, cells)
