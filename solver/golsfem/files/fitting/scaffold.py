"""A straight mesh that knows which curve or surface each of its edges and faces lies on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers, number_columns
from golsfem.files.fitting.drawing import Drawing
from golsfem.files.msh_format import SHAPES
from golsfem.mesh.blending import locate
from golsfem.mesh.polyhedra import Splitter
from golsfem.mesh.quadrilaterals import split_quadrilaterals


class Simplices(NamedTuple):
    """n simplices with k corners, and the tags of the entities that they mesh."""

    nodes: Integers  # (n, k), ascending in each row
    tags: Integers  # (n,)
    parameters: Floats  # (n, k): those of the corners on a curved curve, else zero

    def take(self, rows: Integers) -> "Simplices":
        """Some of them."""
        return Simplices(self.nodes[rows], self.tags[rows], self.parameters[rows])


@dataclass(frozen=True, eq=False)
class Scaffold:
    """`simplices[k]` mesh the entities of dimension k = 0, ..., d.

    `numbers` are Gmsh's for the nodes, as long as the mesh is the one that it saved. Where a
    script has merged the facets of two entities, they are listed once, and `merged` has a row
    (tag that is left out, tag that is listed).
    """

    drawing: Drawing
    points: Floats  # (N, 3)
    simplices: dict[int, Simplices]
    numbers: Integers | None
    merged: Integers  # (n, 2)

    @property
    def cells(self) -> Integers:
        """(M, d + 1)."""
        return self.simplices[self.drawing.dimension].nodes

    @cached_property
    def volumes(self) -> Floats:
        """(M,), signed."""
        return signed_volumes(self.points[self.cells])

    @cached_property
    def extent(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.points[self.cells.ravel()], axis=0).max())

    @cached_property
    def rounding(self) -> float:
        """The distance below which Gmsh's points cannot be told apart."""
        return 8 * EPSILON * float(np.abs(self.points[self.cells.ravel()]).max())

    def curved(self, kind: int) -> Simplices:
        """The edges on curved curves (`kind` 1), or the faces on curved surfaces (2)."""
        found = self.simplices[kind]
        return found.take(np.flatnonzero(self.drawing.is_curved(kind, found.tags)))

    @cached_property
    def surface_edges(self) -> Simplices:
        """The edges of curved faces that lie on no curve, with their surfaces' tags."""
        faces = self.curved(2)  # none in 2D
        nodes = faces.nodes[:, list(combinations(range(3), 2))].reshape(-1, 2)
        rows = number_columns(nodes.T)[1]
        rows = rows[locate(nodes[rows], self.simplices[1].nodes)[0][1] < 0]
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
        """The nodes (n, 2) of all edges that may bulge."""
        return np.vstack([self.curved(1).nodes, self.surface_edges.nodes])


def signed_volumes(vertices: Floats) -> Floats:
    """d! times those (...) of simplices (..., d + 1, 3)."""
    d = vertices.shape[-2] - 1
    return np.linalg.det(vertices[..., 1:, :d] - vertices[..., :1, :d])


def read_scaffold(drawing: Drawing, regions: list[int]) -> Scaffold:
    """The present mesh of the entities `regions`, without its nodes of higher order."""
    model, d = drawing.model, drawing.dimension
    numbers, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(numbers)
    numbers = numbers[order].astype(np.int64)
    points = drawing.placed(coordinates.reshape(-1, 3)[order])

    def elements(kind: int, tags: list[int]) -> Iterator[tuple[int, Integers]]:
        for tag in tags:
            codes, _, lists = model.mesh.getElements(kind, tag)
            for shape, listed in zip((SHAPES[code] for code in codes), lists, strict=True):
                corners = listed.reshape(-1, shape.nodes)[:, : shape.corners].astype(np.int64)
                yield tag, np.searchsorted(numbers, corners)

    # The split must be the one that a reader of the saved mesh makes.
    solids = [nodes for _, nodes in elements(3, regions)] if d == 3 else []
    tetrahedra = np.vstack([np.zeros((0, 4), np.intp), *(x for x in solids if x.shape[1] == 4)])
    splitter = Splitter(points, tetrahedra) if any(x.shape[1] > 4 for x in solids) else None

    def split(kind: int, nodes: Integers) -> Integers:
        if nodes.shape[1] == kind + 1:
            return nodes
        if not splitter:
            return split_quadrilaterals(points, nodes)
        return splitter.cells(nodes) if kind == 3 else splitter.faces(nodes)

    def read(kind: int, tags: list[int]) -> Simplices:
        blocks, owners = [np.zeros((0, kind + 1), dtype=np.intp)], [np.zeros(0, dtype=np.intp)]
        for tag, corners in elements(kind, tags):
            blocks.append(split(kind, corners))
            owners.append(np.full(len(blocks[-1]), tag))
        nodes = np.sort(np.vstack(blocks), axis=1)
        return Simplices(nodes, np.concatenate(owners), np.zeros(nodes.shape))

    simplices = {d: read(d, regions)}
    for kind in range(d):
        found = read(kind, [tag for _, tag in model.getEntities(kind)])
        labels, first = number_columns(found.nodes.T)
        pairs = np.column_stack([found.tags, found.tags[first[labels]]])
        merged = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)  # the facets come last
        found = found.take(np.sort(first))
        used = np.unique([rows for _, rows in locate(simplices[d].nodes, found.nodes)])
        simplices[kind] = found.take(used[used >= 0])
    all_points = splitter.points if splitter else points
    is_saved = len(all_points) == len(numbers)
    scaffold = Scaffold(drawing, all_points, simplices, numbers if is_saved else None, merged)
    lines = simplices[1]
    for tag in np.unique(scaffold.curved(1).tags).tolist():
        rows = lines.tags == tag
        lines.parameters[rows] = _parameters(scaffold, numbers, tag, lines.nodes[rows])
    return scaffold


def _parameters(scaffold: Scaffold, numbers: Integers, tag: int, edges: Integers) -> Floats:
    """Those (n, 2) of the ends of `edges` on a curve."""
    drawing, points = scaffold.drawing, scaffold.points[edges]
    inner, _, given = drawing.model.mesh.getNodes(1, tag)
    known = np.full(len(numbers), np.nan)
    rows = np.searchsorted(numbers, inner.astype(np.int64))
    known[rows] = given if len(given) == len(rows) else 0
    tags, parameters = np.full(len(edges), tag), known[edges]
    bounds = np.ravel(drawing.model.getParametrizationBounds(1, drawing.original(1, tag)))
    ends = drawing.values(tags[:1], bounds.reshape(1, 2, 1))[0]
    to_ends = np.linalg.norm(points[:, :, None] - ends, axis=3)
    # A crack or a merge leaves a curve with nodes that Gmsh counts as another entity's.
    lengths = np.linalg.norm(points[:, :1] - points[:, 1:], axis=2)
    is_near_end = to_ends.min(axis=2) < 1e-2 * lengths
    is_end = is_near_end & (np.isnan(parameters) | (drawing.original(1, tag) != tag))
    # Nodes that were copied or extruded may carry parameters that are not theirs.
    guesses = np.where(np.isnan(parameters), bounds[0], parameters)[..., None]
    misses = np.linalg.norm(drawing.values(tags, guesses) - points, axis=2)
    if (wrong := ~is_end & (misses > scaffold.rounding)).any():
        owners, wanted = np.full(wrong.sum(), tag), points[wrong][:, None]
        starts = guesses[wrong][:, None]
        if misses[wrong].max() > 1e-6 * scaffold.extent:
            starts = drawing.search(1, owners, wanted)
        parameters[wrong] = drawing.nearest(owners, wanted, starts)[1].ravel()
    if np.linalg.norm(ends[0] - ends[1]) > 1e-7 * np.ptp(points, axis=(0, 1)).max():
        choices = to_ends.argmin(axis=2)
    else:  # closed: the first edge starts at one bound, and the last ends at the other
        others = parameters[:, ::-1]
        choices = others > others[is_end].mean()
    return np.where(is_end, bounds[choices.astype(np.intp)], parameters)
