"""VTK files, for ParaView and for the pipeline's figures."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import meshio
import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError
from golsfem.files.text import atomic

if TYPE_CHECKING:
    from golsfem.adaptivity.level import Level

_CELL_TYPES = {2: "triangle", 3: "tetra"}


class Grid(NamedTuple):
    """Points (N, d), cells (M, d + 1), and the data on each."""

    points: Floats
    cells: Integers
    point_data: dict[str, Floats]
    cell_data: dict[str, Floats]


def write_vtu(path: str | Path, level: "Level") -> None:
    """Save u and z at the nodes, and the flux, the estimators and the region on the cells."""
    mesh = level.mesh
    padding = ((0, 0), (0, 3 - mesh.dimension))
    cells = mesh.cells.astype(np.int32)
    flipped = mesh.signed_volumes < 0  # ParaView's integrals need one orientation
    cells[flipped, :2] = cells[flipped, 1::-1]
    numbers = np.zeros(mesh.regions.max() + 1, dtype=np.int32)
    for position, group in enumerate(mesh.region_groups, 1):
        numbers[list(group.labels)] = group.number or position
    cell_data = {
        "flux": np.pad(level.cell_fluxes(), padding),
        "eta_primal": np.sqrt(level.squared_estimators[0]),
        "eta_adjoint": np.sqrt(level.squared_estimators[1]),
        "region": numbers[mesh.regions],
    }
    grid = meshio.Mesh(
        np.pad(mesh.points, padding),
        [(_CELL_TYPES[mesh.dimension], cells)],
        {"u": level.primal, "z": level.adjoint},
        {name: [values] for name, values in cell_data.items()},
    )
    with atomic(path) as partial:
        meshio.vtu.write(str(partial), grid)


def read_vtk(path: str | Path) -> Grid:
    """The triangles or tetrahedra of a .vtu or .vtk file."""
    try:
        grid = (meshio.vtu if Path(path).suffix.lower() == ".vtu" else meshio.vtk).read(str(path))
    except Exception as error:  # meshio lets through whatever its parsers raise
        raise InputError(
            f"the file is missing, damaged or no unstructured grid ({error!r})"
        ) from None
    dimension = max((block.dim for block in grid.cells), default=0)
    kinds = {block.type for block in grid.cells if block.dim == dimension}
    if kinds != {kind := _CELL_TYPES.get(dimension)}:
        raise InputError(
            f"expected linear triangles or tetrahedra, but found {', '.join(kinds) or 'no cells'}"
        )
    cell_data = {name: by_kind[kind] for name, by_kind in grid.cell_data_dict.items()}
    return Grid(grid.points[:, :dimension], grid.cells_dict[kind], grid.point_data, cell_data)
