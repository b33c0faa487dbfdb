"""Write VTU files, for ParaView and for the pipeline's figures."""

from pathlib import Path
from typing import TYPE_CHECKING

import meshio
import numpy as np

from golsfem.files.writing import atomic

if TYPE_CHECKING:
    from golsfem.adaptivity.level import Level

_CELL_TYPES = {2: "triangle", 3: "tetra"}  # meshio's names, by dimension


def write_vtu(path: str | Path, level: "Level") -> None:
    """Save u and z at the points, and the flux, the estimators and the region on the cells.

    Above the lowest order, each cell is written as p^d straight ones, which any reader can show.
    They come in one run, share its estimators equally, and carry its `degree`.
    """
    mesh = level.mesh
    samples = level.samples()
    padding = ((0, 0), (0, 3 - mesh.dimension))
    parts = samples.degree**mesh.dimension
    cells = samples.cells.astype(np.int32)
    edges = samples.points[cells[:, 1:]] - samples.points[cells[:, :1]]
    # ParaView's integrals need one orientation.
    flipped = (mesh.signed_volumes if parts == 1 else np.linalg.det(edges)) < 0
    cells[flipped, :2] = cells[flipped, 1::-1]
    numbers = np.zeros(mesh.regions.max() + 1, dtype=np.int32)
    for position, group in enumerate(mesh.region_groups, 1):
        numbers[list(group.labels)] = group.number or position
    squares = level.squared_estimators[:, level.drawn]
    cell_data = {
        "flux": np.pad(samples.flux, padding),
        "eta_primal": np.repeat(np.sqrt(squares[0] / parts), parts),
        "eta_adjoint": np.repeat(np.sqrt(squares[1] / parts), parts),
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
