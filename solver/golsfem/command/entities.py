"""List and draw the faces and bodies of a geometry, with the numbers that `groups` takes."""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from golsfem.announcements import announce
from golsfem.api.meshes import MeshFile, blaming
from golsfem.arrays import Floats
from golsfem.command.display import table
from golsfem.command.out_folder import locked, writing
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import foreign_file
from golsfem.files.msh.entities import Catalogue, Entity
from golsfem.files.msh.reader import mesh_from_msh, read_contents
from golsfem.files.msh.selections import Adjustments, Selection
from golsfem.files.writing import atomic
from golsfem.mesh.curved.aim import Aim
from golsfem.mesh.declarations import ENTITY_KINDS
from golsfem.mesh.simplicial import CurvedShape

_MEASURES = {1: "length", 2: "area", 3: "volume"}
_DIGITS = 6  # of a coordinate, relative to the size of the domain
_FOR_PICTURES = Aim(1e-2)
_PICTURE = re.compile(r"(curves|surfaces|volumes)_\d+\.png")
# A text chunk with these contents marks a picture as ours. It stands right after the header.
_MARK = b"tEXtSoftware\0golsfem check"
_HEADER_BYTES = 33


class Entities:
    """The regions and the facets' entities in a mesh file, a script or a CAD file."""

    def __init__(self, file: Path, adjustments: Adjustments, is_to_be_drawn: bool) -> None:
        """The curves are fitted only if it `is_to_be_drawn`."""
        self._file = file
        self._scale = adjustments.scale
        announce(f"listing the faces and bodies of {file.name}")
        source = MeshFile.at(file, _FOR_PICTURES if is_to_be_drawn else None, adjustments)
        with blaming(file):
            self._data = source.contents(lists_entities=True)
            contents = read_contents(self._data, adjustments)
        self._dimension = d = contents.dimension
        catalogue = Catalogue(contents)
        self._entities = {kind: catalogue.entities(kind) for kind in (d, d - 1) if kind > 0}
        extent = np.ptp(np.vstack([np.zeros((0, 3)), *contents.points]), axis=0).max()
        self._decimals = _DIGITS - 1 - int(np.floor(np.log10(extent or 1)))

    def tables(self) -> Iterator[str]:
        """A table for each dimension, with a row for each entity."""
        for kind, entities in self._entities.items():
            heading = [ENTITY_KINDS[kind], "kind", _MEASURES[kind], "centre", "box", "names"]
            rows = [heading, *map(self._row, entities)]
            is_used = [
                len({row[column] for row in rows[1:]} - {"", "Volume"}) > 0 for column in range(6)
            ]
            if entities:
                yield table(
                    [
                        [cell for cell, used in zip(row, is_used, strict=True) if used]
                        for row in rows
                    ]
                )

    def _row(self, entity: Entity) -> list[str]:
        def written(coordinates: Floats) -> str:
            return ", ".join(f"{value + 0.0:.10g}" for value in coordinates.round(self._decimals))

        d = self._dimension
        points = entity.points[:, :d]
        ranges = [np.array([axis.min(), axis.max()]) for axis in points.T if len(axis)]
        box = " x ".join(f"[{written(pair)}]" for pair in ranges)
        centre = f"({written(entity.centre[:d])})"
        return [
            str(entity.number),
            entity.kind.replace("Unknown", "Other"),
            f"{entity.size:.6g}",
            centre,
            box,
            ", ".join(entity.names),
        ]

    def draw(self, folder: Path) -> list[Path]:
        """Save pictures with the numbers into the `folder`, in place of any earlier ones."""
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), writing(folder):
            earlier = [path for path in folder.iterdir() if _PICTURE.fullmatch(path.name)]
            for path in earlier:
                if path.is_symlink() or not path.is_file() or _MARK not in path.read_bytes()[:100]:
                    raise foreign_file(path, "--out")
            announce("drawing the faces and bodies")
            pictures = dict(self._pictures())
            for path in earlier:
                path.unlink()
            chunk = struct.pack(">I", len(_MARK) - 4) + _MARK + struct.pack(">I", zlib.crc32(_MARK))
            for name, png in pictures.items():
                with atomic(folder / name) as partial:
                    partial.write_bytes(png[:_HEADER_BYTES] + chunk + png[_HEADER_BYTES:])
        return [folder / name for name in pictures]

    def _pictures(self) -> Iterator[tuple[str, bytes]]:
        """The name and the contents of each file."""
        from golsfem.plots.entities import entity_views  # slow to import

        # A name that no file can give, since it ends a line.
        selections = tuple(
            Selection(f"\n{entity.number}", kind, (entity.number,))
            for kind, entities in self._entities.items()
            for entity in entities
            if len(entity.simplices)
        )
        with blaming(self._file):
            mesh = mesh_from_msh(self._data, Adjustments(self._scale, selections))
        shape = mesh.shape if isinstance(mesh.shape, CurvedShape) else None
        true = TrueShape(shape.mesh, shape.element_maps) if shape else TrueShape(mesh, None)
        regions, facets = (
            {int(group.name): group for group in groups if group.name.startswith("\n")}
            for groups in (true.mesh.region_groups, true.mesh.boundary_groups)
        )
        for kind, views in entity_views(true, regions, facets):
            for number, png in enumerate(views, 1):
                yield f"{ENTITY_KINDS[kind]}s_{number}.png", png
