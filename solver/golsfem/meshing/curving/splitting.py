"""Split edges of a classified mesh, with the new nodes on the drawn shape."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, number_columns
from golsfem.mesh.curved.blending import locate
from golsfem.meshing.curving.classified_mesh import ClassifiedMesh, Simplices, signed_volumes

_LEAST_SHARE = 0.3  # of the volume that a piece would have if its new node stayed on the chord


def edges_of(simplices: Integers) -> Integers:
    """The edges (n, e, 2) of `simplices` (n, k)."""
    return simplices[:, list(combinations(range(simplices.shape[1]), 2))]


def lengths(classified: ClassifiedMesh, edges: Integers) -> Floats:
    """The lengths (...) of `edges` (..., 2)."""
    chords = classified.points[edges[..., 0]] - classified.points[edges[..., 1]]
    return np.linalg.norm(chords, axis=-1)


def distinct(edges: Integers) -> Integers:
    """Each row of `edges` (n, 2) once."""
    return edges[number_columns(edges.T)[1]]


def with_longest(classified: ClassifiedMesh, edges: Integers) -> Integers:
    """`edges` (n, 2), and the longest edge of each cell at one of these, and so on.

    That is Rivara's closure, which keeps the cells well shaped.
    """
    count = 0
    edges = distinct(edges)
    while len(edges) > count:
        count = len(edges)
        holds = np.any([rows >= 0 for _, rows in locate(classified.cells, edges)], axis=0)
        around = edges_of(classified.cells[holds])
        longest = around[np.arange(len(around)), lengths(classified, around).argmax(axis=1)]
        edges = distinct(np.vstack([edges, longest]))
    return edges


def split_edges(classified: ClassifiedMesh, edges: Integers) -> ClassifiedMesh:
    """Split the distinct `edges` (n, 2), the longest first.

    An edge is left whole if its new node would squash a cell.
    """
    while len(edges):
        apart, edges = longest_apart(classified, edges)
        points = points_on_shape(classified, apart)
        allowed = _keeps_volume(classified, apart, points)
        if allowed.any():
            classified = split_at(classified, apart[allowed], points[allowed])
    return classified


def longest_apart(classified: ClassifiedMesh, edges: Integers) -> tuple[Integers, Integers]:
    """Those of the `edges` (n, 2) that share no cell with a longer one, and the others."""
    edges = edges[np.argsort(lengths(classified, edges), kind="stable")]
    held = np.array([rows for _, rows in locate(classified.cells, edges)])
    waits = np.zeros(len(edges), dtype=bool)
    waits[held[(held >= 0) & (held < held.max(axis=0))]] = True
    return edges[~waits], edges[waits]


def _keeps_volume(classified: ClassifiedMesh, edges: Integers, points: Floats) -> Flags:
    """Which `edges` (n, 2) can be split at their `points` (n, 3) without squashing a cell."""
    allowed = np.ones(len(edges), dtype=bool)
    for pair, rows in locate(classified.cells, edges):
        cells = classified.cells[rows >= 0]
        rows = rows[rows >= 0]
        whole = signed_volumes(classified.points[cells])
        for corner in pair:
            vertices = classified.points[cells]
            vertices[:, corner] = points[rows]
            allowed[rows[signed_volumes(vertices) / whole < _LEAST_SHARE / 2]] = False
    return allowed


def split_at(classified: ClassifiedMesh, edges: Integers, points: Floats) -> ClassifiedMesh:
    """Split `edges` (n, 2), of which no two share a cell, at new nodes with these `points`."""
    simplices = {
        kind: _divide(each, edges, len(classified.points))
        for kind, each in classified.simplices.items()
    }
    return replace(
        classified, points=np.vstack([classified.points, points]), simplices=simplices, numbers=None
    )


def points_on_shape(classified: ClassifiedMesh, edges: Integers) -> Floats:
    """The middles (n, 3) of `edges` (n, 2), on the drawn curve or surface where there is one."""
    drawing = classified.drawing
    points = classified.points[edges].mean(axis=1)
    for kind, known in ((1, classified.curved(1)), (2, classified.surface_edges)):
        rows = locate(edges, known.nodes)[0][1]
        is_on = rows >= 0
        found = known.take(rows[is_on])
        if kind == 1:
            parameters = found.parameters.mean(axis=1)[:, None, None]
            points[is_on] = drawing.values(found.tags, parameters)[:, 0]
        else:
            guesses = drawing.search(2, found.tags, points[is_on, None])
            nearest, _ = drawing.nearest(found.tags, points[is_on, None], guesses)
            points[is_on] = nearest[:, 0]
    return points


def _divide(simplices: Simplices, edges: Integers, first: int) -> Simplices:
    """Replace each simplex at edge i by its two pieces, which meet at node `first` + i."""
    pieces = []
    whole = np.ones(len(simplices.nodes), dtype=bool)
    for pair, rows in locate(simplices.nodes, edges):
        whole &= rows < 0
        nodes, tags, parameters = simplices.take(np.flatnonzero(rows >= 0))
        rows = rows[rows >= 0]
        between = parameters[:, pair].mean(axis=1)
        for corner in pair:  # the new node is the highest, so it goes last
            piece_nodes = np.column_stack([np.delete(nodes, corner, axis=1), first + rows])
            piece_parameters = np.column_stack([np.delete(parameters, corner, axis=1), between])
            pieces.append(Simplices(piece_nodes, tags, piece_parameters))
    kept = simplices.take(np.flatnonzero(whole))
    return Simplices(*map(np.concatenate, zip(kept, *pieces, strict=True)))
