"""`read_mesh`: the mesh of a Gmsh geometry, or that in a Gmsh mesh file."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from golsfem.announcements import announce
from golsfem.errors import InputError
from golsfem.files.msh.reader import mesh_from_msh
from golsfem.files.text import read_bytes
from golsfem.mesh.simplicial import CurvedShape, Mesh, UnfittedShape
from golsfem.meshing.geometries import run_gmsh
from golsfem.meshing.request import NOT_FITTED


def read_mesh(path: str | Path) -> Mesh:
    """The mesh in a .msh file, or the one that Gmsh makes of a .geo file.

    A .geo file is a program, and Gmsh runs it. A .msh file is only ever parsed.
    """
    return read_fitted(Path(path), accuracy=0.0)


def read_fitted(file: Path, accuracy: float | None) -> Mesh:
    """`read_mesh`, with the curves of a .geo file followed to the `accuracy` times its extent.

    Zero asks for the closest fit. With None there is no fit until a problem asks for one.
    """
    suffix = file.suffix.lower()
    try:
        if suffix not in (".geo", ".msh"):
            raise InputError("expected a .geo or .msh file")
        data = run_gmsh(file, accuracy)[0] if suffix == ".geo" else read_bytes(file)
        announce("reading the mesh")
        mesh = mesh_from_msh(data)
    except InputError as error:
        raise InputError(error.cause, file=str(file)) from None
    if suffix == ".geo" and mesh.shape == NOT_FITTED:
        return replace(mesh, shape=_Geometry(file.absolute(), mesh))
    return mesh


@dataclass(frozen=True, eq=False)
class _Geometry:
    """The .geo `file` behind a `polygon` whose curves have not been fitted."""

    file: Path
    polygon: Mesh

    def fit(self) -> CurvedShape | str | None:
        """The curved shape if there is one, or else why the geometry cannot be followed."""
        mesh = read_mesh(self.file)
        if not np.array_equal(mesh.cell_vertices(), self.polygon.cell_vertices()):
            return f"{self.file.name} has changed since it was meshed; read it again"
        assert not isinstance(mesh.shape, UnfittedShape)
        return mesh.shape
