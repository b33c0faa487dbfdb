"""A mesh that knows which curve or surface each of its edges and faces lies on."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers, components, number_columns
from golsfem.mesh.curved.blending import Displacements, locate
from golsfem.meshing.drawing import Drawing
from golsfem.meshing.periodic.sides import PeriodicSides, nearest_rows

_NOISE = 8 * EPSILON  # of the largest coordinate: Gmsh's evaluation of a point rounds several times
_MISMATCH_SAFETY = 3  # a mismatch is known from few samples
_MOST_MISMATCH = 3e-4  # of the extent: more is no tolerance of a CAD program
_THINNEST = 1e-10  # of a cell's size
_LEAST_SHARE = 0.1  # of its volume, which a straight cell keeps as its corners go to their places

NO_BENDS = Displacements(np.zeros((0, 2), np.intp), np.zeros((0, 1, 3)), np.zeros(0))


class Simplices(NamedTuple):
    """n simplices with k corners, and the tags of the entities that they mesh."""

    nodes: Integers  # (n, k), ascending in each row
    tags: Integers  # (n,)
    parameters: Floats  # (n, k): those of the corners on a curved curve, else zero

    def take(self, rows: Integers) -> "Simplices":
        """The simplices in these `rows`."""
        return Simplices(self.nodes[rows], self.tags[rows], self.parameters[rows])


@dataclass(frozen=True, eq=False)
class ClassifiedMesh:
    """`simplices[k]` mesh the entities of dimension k = 0, ..., d.

    The nodes truly lie at the `points`. The straight mesh, which the element maps start from, has
    them at their `reference` places. Those are the same, except where that would squash a straight
    cell. `bends` are quadratic displacements of edges that the geometry leaves free. On the
    surfaces that are listed `by_parameters`, edges are straight in those parameters.

    `numbers` are Gmsh's for the nodes, as long as the straight mesh is the one that it saved. Where
    a script has merged the facets of two entities, they are listed once, and `merged` has a row
    (tag that is left out, tag that is listed).
    """

    drawing: Drawing
    sides: PeriodicSides
    points: Floats  # (N, 3)
    reference: Floats  # (N, 3)
    simplices: dict[int, Simplices]
    bends: Displacements
    numbers: Integers | None
    merged: Integers  # (n, 2)
    by_parameters: tuple[int, ...] = ()

    @property
    def cells(self) -> Integers:
        """The nodes (M, d + 1) of the cells."""
        return self.simplices[self.drawing.dimension].nodes

    @cached_property
    def volumes(self) -> Floats:
        """d! times the signed volumes (M,) of the straight cells."""
        return signed_volumes(self.reference[self.cells])

    @property
    def is_sound(self) -> bool:
        """Whether no straight cell is flat, to within what rounding could make of it."""
        sizes = np.ptp(self.reference[self.cells], axis=1).max(axis=1)
        thinnest = _THINNEST * sizes + self.rounding
        return bool((np.abs(self.volumes) > thinnest * sizes ** (self.drawing.dimension - 1)).all())

    @cached_property
    def extent(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.points[self.cells.ravel()], axis=0).max())

    @cached_property
    def rounding(self) -> float:
        """The distance below which Gmsh's points cannot be told apart."""
        return _NOISE * float(np.abs(self.points[self.cells.ravel()]).max())

    @property
    def offsets(self) -> Displacements:
        """The displacements of the nodes that are not at their reference places."""
        offsets = self.points - self.reference
        nodes = np.flatnonzero(offsets.any(axis=1))
        return Displacements(nodes[:, None], offsets[nodes, None], np.zeros(len(nodes)))

    def curved(self, kind: int) -> Simplices:
        """The edges on curved curves (`kind` 1), or the faces on curved surfaces (2)."""
        found = self.simplices[kind]
        return found.take(np.flatnonzero(self.drawing.is_curved(kind, found.tags)))

    @cached_property
    def surface_edges(self) -> Simplices:
        """The edges of curved faces that lie on no curve, with their surfaces' tags."""
        faces = self.curved(2)  # none in 2D
        nodes = edges_of(faces.nodes).reshape(-1, 2)
        rows = number_columns(nodes.T)[1]
        rows = rows[rows_in(nodes[rows], self.simplices[1].nodes) < 0]
        return Simplices(nodes[rows], faces.tags[rows // 3], np.zeros((len(rows), 2)))

    @cached_property
    def is_held(self) -> Flags:
        """Which nodes (N,) lie on a point, a curve or (in 3D) a surface of the geometry."""
        held = np.zeros(len(self.points), dtype=bool)
        for kind in range(self.drawing.dimension):
            held[self.simplices[kind].nodes] = True
        return held

    @cached_property
    def curved_edges(self) -> Integers:
        """The nodes (n, 2) of all edges that lie on a curved curve or surface."""
        return np.vstack([self.curved(1).nodes, self.surface_edges.nodes])

    @cached_property
    def least_gaps(self) -> Floats:
        """The gap (N,) that no fit can close at each node, since the drawing leaves it open."""
        mismatches = np.zeros(len(self.points))
        for kind in range(1, self.drawing.dimension):
            nodes, tags, _ = self.curved(kind)
            np.maximum.at(mismatches, nodes, self.drawing.mismatches(kind, tags)[:, None])
        return self.rounding + np.minimum(
            _MISMATCH_SAFETY * mismatches, _MOST_MISMATCH * self.extent
        )

    def with_copies(self, edges: Integers) -> tuple[Integers, Integers]:
        """The `edges` (n, 2) and their images on periodic sides, and the first copy of each."""
        facets = self.simplices[self.drawing.dimension - 1]
        pairs = [np.zeros((2, 0, 2), dtype=np.intp)]
        for source, target in self.sides.pairs:
            own = distinct(edges_of(facets.nodes[np.isin(facets.tags, source.entities)]))
            facing = np.unique(facets.nodes[np.isin(facets.tags, target.entities)])
            rows = nearest_rows(source.motion(self.points[own.ravel()]), self.points[facing])[1]
            pairs.append(np.array([own, np.sort(facing[rows].reshape(-1, 2), axis=1)]))
        listed = np.vstack([edges, np.hstack(pairs).reshape(-1, 2)])
        numbers, first = number_columns(listed.T)
        originals = components(len(first), numbers[len(edges) :].reshape(2, -1))
        chosen = np.flatnonzero(np.isin(originals, originals[numbers[: len(edges)]]))
        return listed[first[chosen]], np.searchsorted(chosen, originals[chosen])

    def seated(self) -> "ClassifiedMesh":
        """The same curved mesh, whose straight one has as many nodes in their places as it can."""
        is_moved = (self.points != self.reference).any(axis=1)
        near = np.flatnonzero(is_moved[self.cells].any(axis=1))
        cells = self.cells[near]
        while is_moved.any():
            reference = np.where(is_moved[:, None], self.points, self.reference)
            is_squashed = signed_volumes(reference[cells]) / self.volumes[near] < _LEAST_SHARE
            if not is_squashed.any():
                return replace(self, reference=reference, numbers=None)
            is_moved[cells[is_squashed]] = False
        return self


def signed_volumes(vertices: Floats) -> Floats:
    """d! times the signed volumes (...) of simplices (..., d + 1, 3)."""
    d = vertices.shape[-2] - 1
    return np.linalg.det(vertices[..., 1:, :d] - vertices[..., :1, :d])


def edges_of(simplices: Integers) -> Integers:
    """The edges (n, e, 2) of `simplices` (n, k)."""
    return simplices[:, list(combinations(range(simplices.shape[1]), 2))]


def rows_in(wanted: Integers, table: Integers) -> Integers:
    """The row (...) of each of the `wanted` simplices (..., k) in the `table` (n, k), or -1."""
    _, rows = locate(wanted.reshape(-1, table.shape[1]), table)[0]
    return rows.reshape(wanted.shape[:-1])


def distinct(simplices: Integers) -> Integers:
    """Each of the `simplices` (..., k) once, (n, k)."""
    listed = simplices.reshape(-1, simplices.shape[-1])
    return listed[number_columns(listed.T)[1]]
