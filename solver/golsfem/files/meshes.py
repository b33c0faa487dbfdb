"""Read a Gmsh geometry or mesh."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import InputError
from golsfem.files.msh_format import Contents, Elements, parse_msh
from golsfem.files.text import decode, marked_encoding, read_bytes
from golsfem.mesh.construction import Members, build_mesh, seam_notes
from golsfem.mesh.simplicial import Mesh

_CURVED = (
    "Curved edges or faces were straightened: the answer and its interval are for the polygon "
    "(or polyhedron) of the initial mesh. Mesh curves finely."
)
_TETRAHEDRON_EDGES = ((0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1))


def run_gmsh(geometry: Path) -> tuple[bytes, list[str]]:
    """Mesh a .geo file. Returns the bytes of an MSH file, and notes for the user."""
    script = read_bytes(geometry)
    with TemporaryDirectory() as folder:
        source, target, report = geometry.resolve(), Path(folder, "out.msh"), Path(folder, "report")
        if marked_encoding(script):  # Gmsh takes a byte-order mark for a syntax error
            source = Path(folder, geometry.name)
            source.write_text(decode(script), encoding="utf-8")
        program = Path(__file__).with_name("gmsh_process.py")
        command = [sys.executable, "-P", program, source, target, report]
        run = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)  # type: ignore[arg-type]
        if not report.exists():
            raise InputError(f"Gmsh ended with status {run.returncode} before it gave a mesh")
        outcome = json.loads(report.read_text())
        if "error" in outcome:
            raise InputError(outcome["error"])
        return target.read_bytes(), [
            _CURVED if note == "curved" else note for note in outcome["notes"]
        ]


def read_mesh(path: str | Path) -> Mesh:
    """The mesh in a .msh file, or the one that Gmsh makes of a .geo file.

    A .geo file is a program, and Gmsh runs it. A .msh file is only ever parsed.
    """
    file = Path(path)
    try:
        if file.suffix.lower() not in (".geo", ".msh"):
            raise InputError("expected a .geo or .msh file")
        data, notes = run_gmsh(file) if file.suffix.lower() == ".geo" else (read_bytes(file), [])
        cells = MshCells(parse_msh(decode(data).encode() if marked_encoding(data) else data))
        mesh = build_mesh(cells.points, cells.cells, *map(cells.groups, (0, 1)))
    except InputError as error:
        raise InputError(error.cause, file=str(file)) from None
    return replace(mesh, notes=tuple(dict.fromkeys([*notes, *cells.notes, *seam_notes(mesh)])))


class MshCells:
    """The straight simplices of a parsed file: `points` (N, d) and distinct `cells` (M, d + 1)."""

    def __init__(self, contents: Contents) -> None:
        self._contents, self.notes = contents, []
        blocks = [block for block in contents.elements if len(block.nodes)]
        self.dimension = max((block.shape.dimension for block in blocks), default=0)
        if self.dimension < 2 or not contents.tags:
            raise InputError(
                "the mesh has no triangles, quadrilaterals or tetrahedra (once there is a physical "
                "group, Gmsh saves only what is in one: add a Physical Surface or Volume)"
            )
        self._tags, self._points = np.concatenate(contents.tags), np.vstack(contents.points)
        self._order = np.argsort(self._tags)
        if (np.diff(self._tags[self._order]) == 0).any():
            raise InputError("two nodes have the same number")
        if not np.isfinite(self._points).all():
            raise InputError("a node has a coordinate that is not finite")
        self._simplices = [
            (self.dimension - block.shape.dimension, self._straighten(block), block.groups)
            for block in blocks
            if block.shape.dimension >= self.dimension - 1
        ]
        cells = np.vstack([nodes for codimension, nodes, _ in self._simplices if not codimension])
        # MSH 2.2 writes a cell once for each of its groups.
        self.cells = cells[np.sort(number_columns(np.sort(cells, axis=1).T)[1])]
        extent = np.ptp(self._points[np.unique(cells)], axis=0)
        if self.dimension == 2 and extent[2] > 1e-10 * extent.max():
            raise InputError(
                "a 2D mesh must lie in a plane z = constant (is a Physical Volume missing?)"
            )
        self.points: Floats = self._points[:, : self.dimension]
        if contents.names and not any(groups for *_, groups in self._simplices):
            raise InputError(
                "the groups are named but empty: MSH 2.2 loses them under Mesh.SaveAll"
            )
        if contents.is_periodic:
            self.notes.append(
                "The mesh's periodic links are ignored: there is no periodic condition."
            )

    def rows(self, tags: Integers) -> Integers:
        """The rows of `points` for the file's node numbers."""
        slots = np.searchsorted(self._tags, tags, sorter=self._order)
        rows = self._order[np.minimum(slots, len(self._tags) - 1)]
        if (missing := tags[self._tags[rows] != tags]).size:
            raise InputError(f"node {missing[0]} is used but not defined")
        return rows

    def groups(self, codimension: int) -> list[Members]:
        """The physical groups of cells (0) or of facets (1)."""
        found: dict[int, list[Integers]] = {}
        for kind, nodes, numbers in self._simplices:
            for number in numbers if kind == codimension else ():
                found.setdefault(number, []).append(nodes)
        names, dimension = self._contents.names, self.dimension - codimension
        return [
            Members(names.get((dimension, n), ""), n, np.vstack(found[n])) for n in sorted(found)
        ]

    def _straighten(self, block: Elements) -> Integers:
        shape, nodes = block.shape, self.rows(block.nodes)
        if shape.order > 1 and shape.dimension > 1:
            ring = [(i, (i + 1) % shape.corners) for i in range(shape.corners)]
            for edge, ends in enumerate(_TETRAHEDRON_EDGES if shape.dimension == 3 else ring):
                inner = shape.corners + edge * (shape.order - 1) + np.arange(shape.order - 1)
                start, end, *between = self._points[nodes[:, [*ends, *inner]].T]
                bulge = np.linalg.norm(np.cross(np.array(between) - start, end - start), axis=-1)
                if (bulge > 1e-8 * ((end - start) ** 2).sum(axis=-1)).any():
                    self.notes.append(_CURVED)
        corners = nodes[:, : shape.corners]
        return self._split(corners) if shape[:2] == (2, 4) else corners

    def _split(self, quadrilaterals: Integers) -> Integers:
        """Cut each along the diagonal that leaves the larger smaller triangle."""
        points = self._points[quadrilaterals.T]
        turns = np.cross(points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points)
        areas = (turns * turns.sum(axis=0)).sum(axis=-1)
        other = np.minimum(areas[0], areas[2]) > (1 + 1e-6) * np.minimum(areas[1], areas[3])
        turned = np.where(other[:, None], np.roll(quadrilaterals, 1, axis=1), quadrilaterals)
        return turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
