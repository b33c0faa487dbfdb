"""Build a mesh from the contents of an MSH file."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, number_columns
from golsfem.errors import CheckError, InputError, place
from golsfem.files.msh.curved_cells import described_shape
from golsfem.files.msh.group_numbers import with_group_numbers
from golsfem.files.msh.naming import adjusted
from golsfem.files.msh.notes import declarations, file_notes, ungrouped_notes
from golsfem.files.msh.parser import ADDED_GROUPS, CellType, Contents, Elements, parse_msh
from golsfem.files.msh.polyhedral_cells import is_polyhedral, warp_notes
from golsfem.files.msh.selections import NO_ADJUSTMENTS, Adjustments
from golsfem.files.msh.shape_check import check_shape, is_seamless
from golsfem.files.msh.shape_record import recorded_shape
from golsfem.files.text import without_mark
from golsfem.mesh.building.construction import ONE_DIMENSIONAL, Members, build_mesh
from golsfem.mesh.building.overlaps import overlap_notes
from golsfem.mesh.building.polyhedra import Splitter
from golsfem.mesh.building.quadrilaterals import split_quadrilaterals
from golsfem.mesh.groups import Named
from golsfem.mesh.simplicial import CurvedShape, Mesh

# Over this share of a 2D mesh's extent, a spread in z is more than rounding.
_Z_TOLERANCE = 1e-10
# Nodes this close to some plane, for their spread, are a tilted 2D mesh and not a solid's surface.
# That decides only the wording of the refusal.
_FLAT_TOLERANCE = 1e-8


class _Simplices(NamedTuple):
    """A block of cells (`codimension` 0) or facets (1), and the physical `groups` that hold it."""

    codimension: int
    nodes: Integers
    groups: tuple[int, ...]


def read_contents(data: bytes, adjustments: Adjustments) -> Contents:
    """What the bytes of an MSH file hold, after the `adjustments`."""
    return adjusted(with_group_numbers(parse_msh(without_mark(data))), adjustments)


def mesh_from_msh(data: bytes, adjustments: Adjustments = NO_ADJUSTMENTS) -> Mesh:
    """The checked mesh in the bytes of an MSH file, with its notes and its curved shape."""
    contents = read_contents(data, adjustments)
    cells = MshCells(contents)
    mesh = build_mesh(cells.points, cells.cells, cells.groups(0), cells.groups(1))
    notes = [*file_notes(contents), *overlap_notes(mesh, is_seamless=is_seamless(contents))]
    if not contents.survey:  # from a script, such cells are left out
        notes += ungrouped_notes(mesh)
    mesh = replace(mesh, notes=tuple(dict.fromkeys(notes)), declarations=declarations(contents))
    shape = _checked_shape(contents, cells, mesh)
    if not (contents.shape_record or shape):
        mesh = replace(mesh, notes=(*mesh.notes, *warp_notes(cells.points, cells.polyhedra)))
    if isinstance(shape, CurvedShape):
        shape = replace(shape, mesh=_without_added_numbers(shape.mesh))
    return replace(_without_added_numbers(mesh), shape=shape)


def _without_added_numbers(mesh: Mesh) -> Mesh:
    """The mesh, in which the groups that were added to its file go by their names alone."""

    def unnumbered(groups: tuple[Named, ...]) -> tuple[Named, ...]:
        return tuple(
            replace(group, number=None) if (group.number or 0) >= ADDED_GROUPS else group
            for group in groups
        )

    return replace(
        mesh,
        region_groups=unnumbered(mesh.region_groups),
        boundary_groups=unnumbered(mesh.boundary_groups),
        declarations=unnumbered(mesh.declarations),
    )


def _checked_shape(
    contents: Contents, cells: "MshCells", polygon: Mesh
) -> CurvedShape | str | None:
    """The curved shape if there is one, or else why the geometry cannot be followed."""
    shape: CurvedShape | str | None
    if contents.shape_record:
        shape = recorded_shape(contents, polygon, cells.points, cells.cells, cells.rows)
    else:
        shape = described_shape(
            polygon, cells.points, cells.cells, cells.higher_order, cells.splitter
        )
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
    if extent[2] <= _Z_TOLERANCE * extent.max():
        return
    cause = "a 2D mesh must lie in a plane z = constant"
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if spreads[2] > _FLAT_TOLERANCE * spreads[0]:
        raise InputError(f"{cause} (is a Physical Volume missing?)")
    raise InputError(
        f"{cause}, but this one lies in another plane; rotate it (in Gmsh: Rotate), or draw it in "
        "x and y"
    )


def _joined(blocks: list[Elements]) -> list[Elements]:
    """One block for each kind of polyhedron or face and its groups, as a split has a fixed cost."""
    if not any(is_polyhedral(block.shape) for block in blocks):
        return blocks
    alike: dict[tuple[CellType, tuple[int, ...]], list[Integers]] = {}
    for block in blocks:
        alike.setdefault((block.shape, block.groups), []).append(block.nodes)
    return [Elements(shape, np.vstack(nodes), groups) for (shape, groups), nodes in alike.items()]


class MshCells:
    """The straight simplices of a parsed file: `points` (N, d) and distinct `cells` (M, d + 1).

    `higher_order` keeps all nodes of the cells that have more than corners, and `polyhedra` the
    corners and groups of pyramids, prisms and hexahedra. `points` start with the file's own.
    The `splitter` makes tetrahedra of the polyhedra, if there are any.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self.higher_order: list[tuple[CellType, Integers]] = []
        self.polyhedra: list[tuple[Integers, tuple[int, ...]]] = []
        blocks = [block for block in contents.elements if len(block.nodes)]
        self.dimension = contents.dimension
        if self.dimension < 2 or not contents.tags:
            cause = "the mesh has no triangles, quadrilaterals, tetrahedra or other cells"
            if self.dimension == 1:
                cause = f"the mesh is one-dimensional, with lines only; {ONE_DIMENSIONAL}"
            raise InputError(
                f"{cause}. If the geometry has a surface or volume, add a Physical Surface or "
                "Volume: once there is a physical group, Gmsh saves only what is in one"
            )
        self._tags = np.concatenate(contents.tags)
        self._points = np.vstack(contents.points)
        self._order = np.argsort(self._tags, kind="stable")
        if not np.isfinite(self._points).all():
            raise InputError("a node has a coordinate that is not finite")
        self._check_repeated_nodes()
        self.splitter = self._make_splitter(blocks)
        self._simplices = [
            _Simplices(
                codimension=self.dimension - block.shape.dimension,
                nodes=self._straighten(block),
                groups=block.groups,
            )
            for block in _joined(blocks)
            if block.shape.dimension >= self.dimension - 1
        ]
        if self.splitter:
            self._points = self.splitter.points
        cells = np.vstack([block.nodes for block in self._simplices if block.codimension == 0])
        # MSH 2.2 writes a cell once for each of its groups.
        _, first_copies = number_columns(np.sort(cells, axis=1).T)
        self.cells = cells[np.sort(first_copies)]
        if self.dimension == 2:
            _check_plane(self._points[np.unique(cells)])
        self.points: Floats = self._points[:, : self.dimension]
        is_named = any(
            dimension >= self.dimension - 1 or number < ADDED_GROUPS
            for dimension, number in contents.names
        )
        if is_named and not any(block.groups for block in self._simplices):
            raise InputError(
                "the groups are named but empty: MSH 2.2 loses them under Mesh.SaveAll"
            )

    def _make_splitter(self, blocks: list[Elements]) -> Splitter | None:
        """What splits the polyhedra to conform with the tetrahedra, or None without polyhedra."""
        tetrahedra = [
            self.rows(block.nodes[:, :4])
            for block in blocks
            if block.shape.dimension == 3 and block.shape.corners == 4
        ]
        if not any(is_polyhedral(block.shape) for block in blocks):
            return None
        return Splitter(self._points, np.vstack([np.zeros((0, 4), np.intp), *tetrahedra]))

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
        missing = tags[self._tags[rows] != tags]
        if missing.size:
            raise InputError(f"node {missing[0]} is used but not defined")
        return rows

    def groups(self, codimension: int) -> list[Members]:
        """The physical groups of cells (0) or of facets (1)."""
        found: dict[int, list[Integers]] = {}
        for block in self._simplices:
            if block.codimension == codimension:
                for number in block.groups:
                    found.setdefault(number, []).append(block.nodes)
        names = self._contents.names
        dimension = self.dimension - codimension
        return [
            Members(names.get((dimension, number), ""), number, np.vstack(found[number]))
            for number in sorted(found)
        ]

    def _straighten(self, block: Elements) -> Integers:
        """The `block` as straight simplices. Adds to `higher_order` and `polyhedra`."""
        shape = block.shape
        nodes = self.rows(block.nodes)
        if shape.order > 1 and shape.dimension == self.dimension:
            self.higher_order.append((shape, nodes))
        corners = nodes[:, : shape.corners]
        if shape.corners == shape.dimension + 1:
            return corners
        if not self.splitter:
            return split_quadrilaterals(self._points, corners)
        if shape.dimension == 2:
            return self.splitter.faces(corners)
        self.polyhedra.append((corners, block.groups))
        return self.splitter.cells(corners)
