"""Read a Gmsh geometry or mesh."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import InputError
from golsfem.files.curved_cells import described_shape
from golsfem.files.geometries import run_gmsh
from golsfem.files.mesh_notes import declarations, file_notes
from golsfem.files.msh_format import Contents, Elements, Shape, parse_msh
from golsfem.files.polyhedral_cells import is_polyhedral, unfollowed_curves, warp_notes
from golsfem.files.shape_record import recorded_shape
from golsfem.files.text import read_bytes, without_mark
from golsfem.mesh.construction import ONE_DIMENSIONAL, Members, build_mesh
from golsfem.mesh.contact import contact_notes
from golsfem.mesh.polyhedra import Splitter
from golsfem.mesh.quadrilaterals import split_quadrilaterals
from golsfem.mesh.simplicial import Mesh
from golsfem.stages import announce


def read_mesh(path: str | Path) -> Mesh:
    """The mesh in a .msh file, or the one that Gmsh makes of a .geo file.

    A .geo file is a program, and Gmsh runs it. A .msh file is only ever parsed.
    """
    file = Path(path)
    try:
        if file.suffix.lower() not in (".geo", ".msh"):
            raise InputError("expected a .geo or .msh file")
        data = run_gmsh(file)[0] if file.suffix.lower() == ".geo" else read_bytes(file)
        announce("reading the mesh")
        contents = parse_msh(without_mark(data))
        cells = MshCells(contents)
        mesh = build_mesh(cells.points, cells.cells, *map(cells.groups, (0, 1)))
        notes = [*file_notes(contents), *contact_notes(mesh)]
    except InputError as error:
        raise InputError(error.cause, file=str(file)) from None
    if not contents.shape_record:
        notes += warp_notes(cells.points, cells.polyhedra)
    mesh = replace(mesh, notes=tuple(dict.fromkeys(notes)), declarations=declarations(contents))
    shape = (
        recorded_shape(contents.shape_record, mesh, cells.points, cells.cells, cells.rows)
        if contents.shape_record
        else unfollowed_curves(cells.points, cells.higher_order)
        or described_shape(mesh, cells.points, cells.cells, cells.higher_order)
    )
    return mesh if shape is None else replace(mesh, shape=shape)


def _joined(blocks: list[Elements]) -> list[Elements]:
    """One block for each kind of polyhedron or face and its groups, as a split has a fixed cost."""
    if not any(is_polyhedral(block.shape) for block in blocks):
        return blocks
    alike: dict[tuple[Shape, tuple[int, ...]], list[Integers]] = {}
    for block in blocks:
        alike.setdefault((block.shape, block.groups), []).append(block.nodes)
    return [Elements(shape, np.vstack(nodes), groups) for (shape, groups), nodes in alike.items()]


class MshCells:
    """The straight simplices of a parsed file: `points` (N, d) and distinct `cells` (M, d + 1).

    `higher_order` keeps all nodes of the cells that have more than corners, and `polyhedra` the
    corners and groups of pyramids, prisms and hexahedra. `points` start with the file's own.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self.higher_order: list[tuple[Shape, Integers]] = []
        self.polyhedra: list[tuple[Integers, tuple[int, ...]]] = []
        blocks = [block for block in contents.elements if len(block.nodes)]
        self.dimension = max((block.shape.dimension for block in blocks), default=0)
        if self.dimension < 2 or not contents.tags:
            cause = "the mesh has no triangles, quadrilaterals, tetrahedra or other cells"
            if self.dimension == 1:
                cause = f"the mesh is one-dimensional, with lines only; {ONE_DIMENSIONAL}"
            raise InputError(
                f"{cause}. If the geometry has a surface or volume, add a Physical Surface or "
                "Volume: once there is a physical group, Gmsh saves only what is in one"
            )
        self._tags, self._points = np.concatenate(contents.tags), np.vstack(contents.points)
        self._order = np.argsort(self._tags)
        if (np.diff(self._tags[self._order]) == 0).any():
            raise InputError("two nodes have the same number")
        if not np.isfinite(self._points).all():
            raise InputError("a node has a coordinate that is not finite")
        tetrahedra = [self.rows(x.nodes[:, :4]) for x in blocks if x.shape[:2] == (3, 4)]
        self._splitter = (
            Splitter(self._points, np.vstack([np.zeros((0, 4), np.intp), *tetrahedra]))
            if any(is_polyhedral(block.shape) for block in blocks)
            else None
        )
        self._simplices = [
            (self.dimension - block.shape.dimension, self._straighten(block), block.groups)
            for block in _joined(blocks)
            if block.shape.dimension >= self.dimension - 1
        ]
        if self._splitter:
            self._points = self._splitter.points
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
        if shape.order > 1 and shape.dimension == self.dimension:
            self.higher_order.append((shape, nodes))
        corners = nodes[:, : shape.corners]
        if shape.corners == shape.dimension + 1:
            return corners
        if not self._splitter:
            return split_quadrilaterals(self._points, corners)
        if shape.dimension == 2:
            return self._splitter.faces(corners)
        self.polyhedra.append((corners, block.groups))
        return self._splitter.cells(corners)
