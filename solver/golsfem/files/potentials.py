"""Read a potential from a mesh file with point data."""

from pathlib import Path

import numpy as np

from golsfem.adaptivity.potential import Potential
from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError, unknown
from golsfem.files.meshes import MshCells
from golsfem.files.msh_format import parse_msh
from golsfem.files.text import read_bytes
from golsfem.files.vtu import read_vtk


def _read_msh(path: Path) -> tuple[Floats, Integers, dict[str, Floats]]:
    contents = parse_msh(read_bytes(path))
    mesh, data = MshCells(contents), dict[str, Floats]()
    for name, (tags, values) in contents.node_data.items():
        data[name] = np.zeros((len(mesh.points), values.shape[1]))
        data[name][mesh.cells] = np.nan  # a node without a value must not pass for zero
        data[name][mesh.rows(tags)] = values
    return mesh.points, mesh.cells, data


def _read_vtk(path: Path) -> tuple[Floats, Integers, dict[str, Floats]]:
    grid = read_vtk(path)
    return grid.points, grid.lagrange_cells(), grid.point_data


def read_potential(path: str | Path, name: str | None = None) -> Potential:
    """The scalar point data `name` of a .vtu, .vtk or .msh file; by default its only one."""
    file = Path(path)
    try:
        if file.suffix.lower() not in (".vtu", ".vtk", ".msh"):
            raise InputError("expected a .vtu, .vtk or .msh file")
        points, cells, data = _read_msh(file) if file.suffix.lower() == ".msh" else _read_vtk(file)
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
    return Potential(scalars[next(iter(scalars)) if name is None else name], points, cells)
