"""VTK files, for ParaView and for the pipeline's figures."""

import re
from math import comb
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

    def lagrange_cells(self) -> Integers:
        """The cells (M, n) of a higher degree that `write_vtu` has split, or else `cells`."""
        dimension, degrees = self.points.shape[1], np.unique(self.cell_data.get("degree", 1))
        parts = int(degrees[0]) ** dimension
        if len(degrees) > 1 or parts <= 1 or len(self.cells) % parts:
            return self.cells
        nodes = np.sort(self.cells.reshape(len(self.cells) // parts, -1), axis=1)
        is_first, is_last = (np.diff(nodes, **{end: -1}) != 0 for end in ("prepend", "append"))
        is_corner, size = is_first & is_last, comb(int(degrees[0]) + dimension, dimension)
        if (is_first.sum(axis=1) != size).any() or (is_corner.sum(axis=1) != dimension + 1).any():
            return self.cells
        return np.hstack(
            [nodes[x].reshape(len(nodes), -1) for x in (is_corner, is_first & ~is_last)]
        )


def write_vtu(path: str | Path, level: "Level") -> None:
    """Save u and z at the points, and the flux, the estimators and the region on the cells.

    Above the lowest order, each cell is written as p^d straight ones, which any reader can show.
    They come in one run, share its estimators equally, and carry its `degree`.
    """
    mesh, samples = level.mesh, level.samples()
    padding, parts = ((0, 0), (0, 3 - mesh.dimension)), samples.degree**mesh.dimension
    cells = samples.cells.astype(np.int32)
    edges = samples.points[cells[:, 1:]] - samples.points[cells[:, :1]]
    # ParaView's integrals need one orientation.
    flipped = (mesh.signed_volumes if parts == 1 else np.linalg.det(edges)) < 0
    cells[flipped, :2] = cells[flipped, 1::-1]
    numbers = np.zeros(mesh.regions.max() + 1, dtype=np.int32)
    for position, group in enumerate(mesh.region_groups, 1):
        numbers[list(group.labels)] = group.number or position
    cell_data = {
        "flux": np.pad(samples.flux, padding),
        "eta_primal": np.repeat(np.sqrt(level.squared_estimators[0] / parts), parts),
        "eta_adjoint": np.repeat(np.sqrt(level.squared_estimators[1] / parts), parts),
        "region": np.repeat(numbers[mesh.regions], parts),
    }
    if samples.degree > 1:
        cell_data["degree"] = np.full(len(cells), samples.degree, dtype=np.int32)
    grid = meshio.Mesh(
        np.pad(samples.points, padding),
        [(_CELL_TYPES[mesh.dimension], cells)],
        {"u": samples.primal, "z": samples.adjoint},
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
    kind = next(iter(kinds), "")
    if len(kinds) != 1 or not re.fullmatch(
        r"(triangle|tetra)\d*|VTK_LAGRANGE_T(RIANGLE|ETRAHEDRON)", kind
    ):
        raise InputError(
            f"expected one kind of triangles or tetrahedra, but found "
            f"{', '.join(kinds) or 'no cells'}"
        )
    cell_data = {name: by_kind[kind] for name, by_kind in grid.cell_data_dict.items()}
    return Grid(grid.points[:, :dimension], grid.cells_dict[kind], grid.point_data, cell_data)
