"""`read_mesh`: the mesh of a Gmsh script or of a CAD part, or that in a Gmsh mesh file."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from pathlib import Path
from typing import Any

from golsfem.announcements import announce
from golsfem.api.periodic import periodic_sides
from golsfem.errors import InputError
from golsfem.files.msh.reader import mesh_from_msh, read_contents
from golsfem.files.msh.selections import Adjustments, read_adjustments
from golsfem.files.text import read_bytes
from golsfem.mesh.curved.aim import USUAL, Aim
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.meshing.geo_constants import check_declared
from golsfem.meshing.geometries import mesh_geometry
from golsfem.meshing.request import CAD_FORMATS, Request, Sides
from golsfem.meshing.snapshot import Snapshot
from golsfem.problem.reading.seams import Periodic


def read_mesh(
    path: str | Path,
    *,
    scale: Any = None,
    groups: Mapping[str, Any] | None = None,
    geometry: Mapping[str, Any] | None = None,
) -> Mesh:
    """Read a .msh file, or let Gmsh mesh a .geo script or a CAD file.

    A .geo file is a program, and Gmsh runs it. A .msh file is only ever parsed. Curves are fitted
    for three digits. The mesh remembers its files, so that a solve which needs more can have them
    fitted again.

    Args:
        path: The file.
        scale: A factor for all coordinates.
        groups: Names for faces and bodies, as in a problem file. A test `f(x, y, z)` may stand for
            a comparison.
        geometry: Values for the constants of a script.

    Returns:
        A `Mesh`.

    Raises:
        InputError: If the file cannot be read or meshed.
        MemoryError: If Gmsh runs out of memory.
    """
    return MeshFile.at(Path(path), USUAL, read_adjustments(scale, groups, geometry, None)).read()


@contextmanager
def blaming(file: Path) -> Iterator[None]:
    """Attribute an input error to the `file`, unless it belongs to a key."""
    try:
        yield
    except InputError as error:
        if error.key:
            raise
        raise InputError(error.cause, file=str(file)) from None


@dataclass(frozen=True, eq=False)
class MeshFile:
    """The file behind a mesh, as it was `named` and `located`, and how it was read.

    A geometry has a `snapshot`, so that it can be meshed again after its files have changed. The
    `fingerprint` tells the mesh that was read from others that were derived from it. `fits`
    keeps the shapes that have been fitted to that mesh, for all the problems on it. Gmsh keeps the
    periodic `sides` alike, and must first make them so if they `differ`.
    """

    named: Path
    located: Path
    snapshot: Snapshot | None
    adjustments: Adjustments
    aim: Aim | None
    fingerprint: bytes = b""
    fits: list[tuple[Aim, CurvedShape | str | None]] = field(default_factory=list)
    sides: tuple[Sides, ...] = ()
    differ: bool = False

    @classmethod
    def at(cls, file: Path, aim: Aim | None, adjustments: Adjustments) -> "MeshFile":
        """The `file`, which has not been read yet. With no `aim`, its curves are not fitted."""
        suffix = file.suffix.lower()
        with blaming(file):
            if suffix not in (".geo", ".msh", *CAD_FORMATS):
                raise InputError("expected a .geo or .msh file, or a part in STEP, BREP or IGES")
            snapshot = None if suffix == ".msh" else Snapshot(file)
        return cls(file, file.absolute(), snapshot, adjustments, aim)

    def read(self) -> Mesh:
        """The mesh, which has this file as its `source`."""
        with blaming(self.named):
            data = self.contents(lists_entities=bool(self.adjustments.selections))
            announce("reading the mesh")
            mesh = mesh_from_msh(data, self.adjustments)
        return replace(mesh, source=replace(self, fingerprint=_fingerprint(mesh), fits=[]))

    def read_periodic(self, pairs: Sequence[Periodic]) -> Mesh:
        """The mesh, in which these `pairs` of sides match if Gmsh can make them.

        A first mesh tells which curves or surfaces they are, and whether they match already.
        """
        if self.snapshot is None or not pairs:
            return self.read()
        plain = replace(self, aim=None, sides=(), differ=False)
        with blaming(self.named):
            data = plain.contents(lists_entities=bool(self.adjustments.selections))
            first = mesh_from_msh(data, self.adjustments)
        sides, differ = periodic_sides(read_contents(data, self.adjustments), first, pairs)
        if first.shape is None and not differ:
            return replace(first, source=replace(self, fingerprint=_fingerprint(first), fits=[]))
        return replace(self, sides=sides, differ=differ).read()

    def contents(self, lists_entities: bool) -> bytes:
        """The bytes of the MSH file."""
        constants = self.adjustments.constants
        if self.snapshot is None:
            check_declared(self.located, constants)
            return read_bytes(self.located)
        aim = self.aim and self.aim._replace(centres=self.aim.centres / self.adjustments.scale)
        request = Request(
            aim,
            lists_entities=lists_entities,
            constants=constants,
            sides=self.sides,
            differ=self.differ,
        )
        with self.snapshot.restored() as geometry:
            return mesh_geometry(geometry, request)[0]

    def has_given(self, mesh: Mesh) -> bool:
        """Whether the `mesh` is the one that was read, and not one that was derived from it."""
        return self.fingerprint == _fingerprint(mesh)

    def fit(self, aim: Aim) -> CurvedShape | str | None:
        """The curved shape for the `aim` if there is one, or else why there is none."""
        for earlier, shape in self.fits:
            if earlier.is_like(aim):
                return shape
        mesh = replace(self, aim=aim).read()
        if not self.has_given(mesh):
            return f"{self.named.name} gives another mesh each time, so it cannot be fitted again"
        self.fits.append((aim, mesh.shape))
        return mesh.shape


def source_of(mesh: Mesh) -> MeshFile | None:
    """The file that has given just this mesh, if there is one."""
    source = mesh.source
    return source if isinstance(source, MeshFile) and source.has_given(mesh) else None


def _fingerprint(mesh: Mesh) -> bytes:
    digest = blake2b()
    for array in (mesh.points, mesh.corners, mesh.regions, mesh.parts):
        digest.update(array.tobytes())
    return digest.digest()
