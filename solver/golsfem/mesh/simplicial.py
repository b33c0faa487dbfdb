"""The simplicial mesh, with its boundary, its geometry and its descent by bisection."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import factorial
from typing import Any

import numpy as np

from golsfem.arrays import (
    Flags,
    Floats,
    Integers,
    Selection,
    dot,
    number_columns,
    pick,
    span_cofactors,
)
from golsfem.errors import place
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.declarations import Declaration
from golsfem.mesh.groups import Group
from golsfem.mesh.topology import Edges, Facets, Topology, local_facets

# What a mesh has for a shape while nobody has needed its curves.
NOT_FITTED = "the curves have not been fitted"
_NO_CELLS = Topology(np.zeros((0, 0), dtype=np.intp))


@dataclass(frozen=True)
class Forest:
    """How the cells descend from those of the initial mesh, which are tree nodes 0, 1, ...

    Each round lists the tree nodes that it bisected, and their tags. Their first children take the
    next free node numbers in order, and their second children the numbers after those.
    """

    roots: Integers  # (M,): the initial cell that holds each cell
    leaves: Integers  # (M,): each cell's tree node
    size: int
    rounds: tuple[tuple[Integers, Integers], ...] = ()

    @classmethod
    def of_roots(cls, count: int) -> "Forest":
        """The forest of an initial mesh."""
        return cls(np.arange(count), np.arange(count), count)


@dataclass(frozen=True)
class Boundary:
    """The B boundary facets: arrays (B,) of their number, cell, local number and part label."""

    facets: Integers
    cells: Integers
    sides: Integers
    parts: Integers


@dataclass(frozen=True, eq=False)
class CurvedShape:
    """The curved shape behind a polygon: a straight `mesh`, and the `element_maps` of its cells.

    That mesh has the polygon's groups and labels, but may be finer.
    """

    mesh: "Mesh"
    element_maps: ElementMaps


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A conforming mesh of M simplices and N nodes in d dimensions.

    Get one from `read_mesh` or `mesh_from_arrays`. Only the attributes below are public.

    Attributes:
        points: The coordinates (N, d) of the nodes.
        cells: The nodes (M, d + 1) of each cell.
        volumes: The sizes (M,) of the straight cells, without the weight of a solid of revolution.
        dimension: The number d of coordinates.
        node_count: The number N of nodes.
        cell_count: The number M of cells.
        notes: Remarks from reading it, which can change what the numbers mean.
    """

    points: Floats  # (N, d)
    corners: Integers  # (d + 1, M), in Maubach's order
    tags: Integers  # (M,): bisection splits the edge from corner 0 to corner `tag`
    # (d, d, M): spans[i] is the vector from corner 0 to corner i + 1. All geometry comes from
    # these, which bisection halves directly. Differences of `points` would lose every digit on
    # cells that are tiny beside their distance from the origin.
    spans: Floats
    regions: Integers  # (M,) labels
    parts: Integers  # (d + 1, M): labels of the boundary facets, -1 inside
    region_groups: tuple[Group, ...]
    boundary_groups: tuple[Group, ...]
    forest: Forest
    blur: Floats  # (M,): the strain from rounded coordinates, in the user's cell around each
    notes: tuple[str, ...] = ()
    declarations: tuple[Declaration, ...] = ()  # all physical groups of the file, if there was one
    # (M,): in a `CurvedShape`, the number of each cell's element map, or -1
    map_numbers: Integers | None = None
    shape: CurvedShape | str | None = None  # if there are curves: their shape, or why there is none
    # (N,), ascending: equal for the copies of a node, on the two sides of a cut or of a seam
    glue: Integers | None = None
    poles: tuple[Floats, ...] = ()  # the positions (d,) of the nodes at which data are singular
    origins: Integers | None = None  # (M,), if data are given by cell: the user's cell around each
    source: object = None  # the file that it was read from, for those who can read that again
    topology: Topology = _NO_CELLS  # renewed with the corners

    def __post_init__(self) -> None:
        if self.topology.corners is not self.corners:
            object.__setattr__(self, "topology", Topology(self.corners))
        for array in (self.points, self.corners, self.tags, self.spans, self.regions, self.parts):
            array.flags.writeable = False

    def __reduce__(self) -> tuple[type["Mesh"], tuple[Any, ...]]:
        """Pickle the fields without what is derived, and make the copy's arrays read-only again."""
        return Mesh, tuple(getattr(self, field.name) for field in fields(self)[:-1])

    def __repr__(self) -> str:
        return f"<Mesh: {self.dimension}D, {self.node_count} nodes, {self.cell_count} cells>"

    @property
    def dimension(self) -> int:
        """The dimension d of the space."""
        return int(self.points.shape[1])

    @property
    def node_count(self) -> int:
        """The number N of nodes."""
        return len(self.points)

    @property
    def cell_count(self) -> int:
        """The number M of cells."""
        return len(self.tags)

    @property
    def cells(self) -> Integers:
        """The nodes of each cell, (M, d + 1)."""
        return self.corners.T

    @property
    def facets(self) -> Facets:
        """The numbered facets."""
        return self.topology.facets

    @property
    def edges(self) -> Edges:
        """The numbered edges."""
        return self.topology.edges

    @cached_property
    def boundary(self) -> Boundary:
        """The boundary facets."""
        sides, cells = np.nonzero(self.parts >= 0)
        return Boundary(self.facets.of_cells[sides, cells], cells, sides, self.parts[sides, cells])

    @cached_property
    def twins(self) -> Integers:
        """For each boundary facet (B,), the one that is glued to it, or else itself."""
        own = np.arange(len(self.boundary.parts))
        if self.glue is None:
            return own
        numbers = number_columns(self.glue[self.facets.nodes[:, self.boundary.facets]])[0]
        totals = np.bincount(numbers, own).astype(np.intp)
        counts = np.bincount(numbers)
        return np.where(counts[numbers] == 2, totals[numbers] - own, own)

    @cached_property
    def is_pole(self) -> Flags:
        """Flag the nodes (N,) that lie at one of the `poles`."""
        flags = np.zeros(self.node_count, dtype=bool)
        for pole in self.poles:
            flags |= (self.points == pole).all(axis=1)
        return flags

    @cached_property
    def signed_volumes(self) -> Floats:
        """The cells' measures (M,), negative where the corners are in left-handed order."""
        return span_cofactors(self.spans)[1] / factorial(self.dimension)

    @cached_property
    def volumes(self) -> Floats:
        """The measure (M,) of each cell."""
        return np.abs(self.signed_volumes)

    @cached_property
    def boundary_areas(self) -> Floats:
        """The measure (B,) of each boundary facet."""
        normals = self.scaled_normals(self.boundary.cells, self.boundary.sides)
        return np.sqrt(dot(normals, normals))

    def gradients(self, cells: Selection) -> Floats:
        """Gradients (d + 1, d, m) of the barycentric coordinates on `cells`."""
        matrices, determinants = span_cofactors(pick(self.spans, cells))
        matrices /= determinants
        return np.concatenate([-matrices.sum(axis=0, keepdims=True), matrices])

    def steepness(self, cells: Selection = slice(None)) -> Floats:
        """The sum (m,) of |grad lambda_i|, which is about the reciprocal of the least height."""
        return np.linalg.norm(self.gradients(cells), axis=1).sum(axis=0)

    @cached_property
    def extent(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.points, axis=0).max())

    def scaled_normals(self, cells: Integers, sides: Integers) -> Floats:
        """|F| n = -d |K| grad lambda_i, shaped (d, m), for the local facets `sides` of `cells`."""
        gradients = self.gradients(cells)[sides, :, np.arange(len(cells))].T
        return -self.dimension * self.volumes[cells] * gradients

    def offsets(self, cells: Selection) -> Floats:
        """Corners (d, d + 1, m) of `cells`, relative to the first corner of each."""
        spans = pick(self.spans, cells)
        return np.concatenate([np.zeros_like(spans[:1]), spans]).swapaxes(0, 1)

    def cell_vertices(self, cells: Selection = slice(None)) -> Floats:
        """Coordinates (d, d + 1, m) of the corners of `cells`."""
        return self.points.T[:, pick(self.corners, cells)]

    def place(self, cell: int | np.integer[Any]) -> str:
        """The centre of a cell, as it is written in a message."""
        return place(self.points[self.corners[:, cell]].mean(axis=0))

    def facet_vertices(self, cells: Integers, sides: Integers) -> Floats:
        """Coordinates (d, d, m) of the corners of the local facets `sides` of `cells`."""
        local_corners = local_facets(self.dimension)[sides].T
        return self.points.T[:, self.corners[local_corners, cells]]

    def is_curved(self, cells: Selection) -> bool:
        """Whether any of the `cells` has an element map."""
        return self.map_numbers is not None and self.map_numbers[cells].max(initial=-1) >= 0

    def with_origins(self, points: Floats, cells: Selection) -> Floats:
        """`points` (d, k, m) of `cells`, with a row for their `origins` if there are any."""
        return points if self.origins is None else _with_row(points, self.origins[cells])

    def sited(self, points: Floats, cells: Selection) -> Floats:
        """`points` (d, k, m) of `cells` as *sites*, which is how data take them.

        A row with the cells' `origins` follows the coordinates if there are any, and a last one
        with their `map_numbers` if any of them is curved.
        """
        sites = self.with_origins(points, cells)
        if self.map_numbers is None or not self.is_curved(cells):
            return sites
        return _with_row(sites, self.map_numbers[cells])

    def inherited(self, parents: Selection) -> dict[str, Any]:
        """The `map_numbers` and the `origins` for cells that lie in these `parents`."""
        return {
            "map_numbers": None if self.map_numbers is None else self.map_numbers[parents],
            "origins": None if self.origins is None else self.origins[parents],
        }

    def cell_sites(self, cells: Selection = slice(None)) -> Floats:
        """The corners (d or more, d + 1, m) of `cells`, as the sites that data take."""
        return self.sited(self.cell_vertices(cells), cells)

    def facet_sites(self, cells: Integers, sides: Integers) -> Floats:
        """The corners (d or more, d, m) of the local facets `sides` of `cells`, as sites."""
        return self.sited(self.facet_vertices(cells, sides), cells)

    def to_cells(self, on_facets: Floats) -> Floats:
        """Add values (..., B) on boundary facets up into their cells, (..., M)."""
        totals = np.zeros((*on_facets.shape[:-1], self.cell_count))
        np.add.at(totals.T, self.boundary.cells, on_facets.T)
        return totals

    def only(self, cells: Integers) -> "Mesh":
        """These `cells`, which share no facet with the others. Their nodes keep their order."""
        nodes, corners = np.unique(self.corners[:, cells], return_inverse=True)
        return replace(
            self,
            points=self.points[nodes],
            corners=corners.reshape(-1, len(cells)),
            tags=self.tags[cells],
            spans=self.spans[..., cells],
            regions=self.regions[cells],
            parts=self.parts[:, cells],
            forest=Forest.of_roots(len(cells)),
            blur=self.blur[cells],
            glue=None if self.glue is None else self.glue[nodes],
            **self.inherited(cells),
        )

    def as_initial(self) -> "Mesh":
        """The same mesh, with its descent forgotten."""
        return replace(self, forest=Forest.of_roots(self.cell_count))


def _with_row(points: Floats, numbers: Integers) -> Floats:
    return np.concatenate([points, np.broadcast_to(numbers, (1, *points.shape[1:]))])
