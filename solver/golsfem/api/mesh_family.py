"""The mesh of a problem for any values of its parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.announcements import announce
from golsfem.api.meshes import MeshFile, source_of
from golsfem.errors import InputError
from golsfem.files.msh.selections import Adjustments, read_adjustments
from golsfem.mesh.curved.aim import USUAL
from golsfem.mesh.simplicial import NOT_FITTED, Mesh
from golsfem.problem.reading.seams import Periodic


class MeshFamily:
    """A mesh or its unread file, with the keys `scale`, `groups` and `geometry` of a problem.

    The file is read once for each set of values that those keys take. A geometry is meshed so that
    the `periodic` pairs of sides match.
    """

    def __init__(
        self,
        given: Mesh | MeshFile,
        follows_curves: bool,
        scale: Any,
        groups: Any,
        geometry: Any,
        periodic: Sequence[Periodic],
    ) -> None:
        if not isinstance(given, Mesh | MeshFile):
            raise InputError("expected a mesh from read_mesh() or mesh_from_arrays()", "mesh")
        self._given = given
        self._follows_curves = follows_curves
        self._keys = {"scale": scale, "groups": groups, "geometry": geometry}
        self._periodic = periodic
        self._read: list[tuple[Adjustments, Mesh]] = []

    def at(self, parameters: Any) -> Mesh:
        """The mesh for these `parameters`, with its curves fitted if they are followed."""
        file = self._given if isinstance(self._given, MeshFile) else self._file_to_read_again()
        if file is None:
            assert isinstance(self._given, Mesh)
            return self._given
        more = read_adjustments(**self._keys, parameters=parameters)
        for adjustments, mesh in self._read:
            if adjustments == more:
                return mesh
        announce(f"meshing {file.named.name}" if file.snapshot else "reading the mesh")
        aim = file.aim or USUAL if self._follows_curves else None
        mesh = replace(file, adjustments=_combined(file.adjustments, more), aim=aim).read_periodic(
            self._periodic
        )
        self._read.append((more, mesh))
        return mesh

    def has_remeshed(self, mesh: Mesh) -> bool:
        """Whether periodic sides have given the `mesh` other cells than those of the given one."""
        file = source_of(mesh)
        if not (isinstance(self._given, Mesh) and file and file.differ):
            return False
        return not np.array_equal(mesh.corners, self._given.corners)

    def _file_to_read_again(self) -> MeshFile | None:
        """The file of the given mesh, unless that mesh will do as it is."""
        mesh = self._given
        assert isinstance(mesh, Mesh)
        keys = [key for key, value in self._keys.items() if value is not None]
        needs_fit = self._follows_curves and mesh.shape == NOT_FITTED
        if not (keys or needs_fit or self._periodic):
            return None
        file = source_of(mesh)
        if file and not (keys or needs_fit or file.snapshot):
            return None
        if file is None and keys:
            raise InputError(
                "this needs a mesh just as read_mesh() gives it; for one from arrays, scale the "
                "points and name the groups in mesh_from_arrays()",
                keys[0],
            )
        return file


def _combined(first: Adjustments, then: Adjustments) -> Adjustments:
    if first.selections and then.scale != 1:
        raise InputError("the mesh has groups already, so give the scale to read_mesh()", "scale")
    return Adjustments(
        scale=first.scale * then.scale,
        selections=first.selections + then.selections,
        constants=tuple((dict(first.constants) | dict(then.constants)).items()),
    )
