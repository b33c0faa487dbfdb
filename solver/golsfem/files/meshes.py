"""Read a Gmsh geometry or mesh."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import CheckError, InputError, place
from golsfem.files.curved_cells import described_shape
from golsfem.files.geometries import run_gmsh
from golsfem.files.group_numbers import with_group_numbers
from golsfem.files.mesh_notes import declarations, file_notes, ungrouped_notes
from golsfem.files.msh_format import Contents, Elements, parse_msh
from golsfem.files.msh_format import Shape as Kind
from golsfem.files.polyhedral_cells import is_polyhedral, unfollowed_curves, warp_notes
from golsfem.files.shape_check import check_shape, is_seamless
from golsfem.files.shape_record import recorded_shape
from golsfem.files.text import read_bytes, without_mark
from golsfem.mesh.construction import ONE_DIMENSIONAL, Members, build_mesh
from golsfem.mesh.contact import contact_notes
from golsfem.mesh.polyhedra import Splitter
from golsfem.mesh.quadrilaterals import split_quadrilaterals
from golsfem.mesh.simplicial import Mesh, Shape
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
        contents = with_group_numbers(parse_msh(without_mark(data)))
        cells = MshCells(contents)
        mesh = build_mesh(cells.points, cells.cells, *map(cells.groups, (0, 1)))
        notes = [*file_notes(contents), *contact_notes(mesh, is_seamless=is_seamless(contents))]
        if not contents.survey:  # from a script, such cells are left out
            notes += ungrouped_notes(mesh)
        if not contents.shape_record:
            notes += warp_notes(cells.points, cells.polyhedra)
        mesh = replace(mesh, notes=tuple(dict.fromkeys(notes)), declarations=declarations(contents))
        return replace(mesh, shape=_checked_shape(contents, cells, mesh))
    except InputError as error:
        raise InputError(error.cause, file=str(file)) from None


def _checked_shape(contents: Contents, cells: "MshCells", polygon: Mesh) -> Shape | str | None:
    """The curved shape if there is one, or else why the geometry cannot be followed."""
    shape: Shape | str | None
    if contents.shape_record:
        shape = recorded_shape(contents, polygon, cells.points, cells.cells, cells.rows)
    else:
        shape = unfollowed_curves(cells.points, cells.higher_order)
        shape = shape or described_shape(polygon, cells.points, cells.cells, cells.higher_order)
    if isinstance(shape, str):
        return shape
    try:
        check_shape(polygon, shape, contents)
    except CheckError as error:
        return error.finding
    return shape


def _check_plane(points: Floats) -> None:
    """Refuse the nodes (N, 3) of a mesh of surfaces, unless they lie in a plane z = constant."""
    extent = np.ptp(points, axis=0)
    if extent[2] <= 1e-10 * extent.max():
        return
    cause = "a 2D mesh must lie in a plane z = constant"
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if spreads[2] > 1e-8 * spreads[0]:
        raise InputError(f"{cause} (is a Physical Volume missing?)")
    raise InputError(
        f"{cause}, but this one lies in another plane; rotate it (in Gmsh: Rotate), or draw it in "
        "x and y"
    )


def _joined(blocks: list[Elements]) -> list[Elements]:
    """One block for each kind of polyhedron or face and its groups, as a split has a fixed cost."""
    if not any(is_polyhedral(block.shape) for block in blocks):
        return blocks
    alike: dict[tuple[Kind, tuple[int, ...]], list[Integers]] = {}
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
        self.higher_order: list[tuple[Kind, Integers]] = []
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
        self._order = np.argsort(self._tags, kind="stable")
        if not np.isfinite(self._points).all():
            raise InputError("a node has a coordinate that is not finite")
        self._check_repeated_nodes()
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
        if self.dimension == 2:
            _check_plane(self._points[np.unique(cells)])
        self.points: Floats = self._points[:, : self.dimension]
        if contents.names and not any(groups for *_, groups in self._simplices):
            raise InputError(
                "the groups are named but empty: MSH 2.2 loses them under Mesh.SaveAll"
            )

    def _check_repeated_nodes(self) -> None:
        """A node may be listed twice, as Gmsh allows, but not in two places."""
        for slot in np.flatnonzero(np.diff(self._tags[self._order]) == 0):
            first, second = self._points[self._order[slot : slot + 2]]
            if (first != second).any():
                raise InputError(
                    f"two nodes have the same number, {self._tags[self._order[slot]]}: one is at "
                    f"{place(first)} and the other at {place(second)}"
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
