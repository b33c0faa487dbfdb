"""Split edges of a scaffold, with the new nodes on the drawn shape."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, number_columns
from golsfem.files.fitting.scaffold import Scaffold, Simplices, signed_volumes
from golsfem.mesh.blending import locate

_LEAST_SHARE = 0.3  # of the volume that a piece would have if its new node stayed on the chord


def edges_of(simplices: Integers) -> Integers:
    """The edges (n, e, 2) of `simplices` (n, k)."""
    return simplices[:, list(combinations(range(simplices.shape[1]), 2))]


def lengths(scaffold: Scaffold, edges: Integers) -> Floats:
    """Those (...) of `edges` (..., 2)."""
    return np.linalg.norm(scaffold.points[edges[..., 0]] - scaffold.points[edges[..., 1]], axis=-1)


def distinct(edges: Integers) -> Integers:
    """Each row of `edges` (n, 2) once."""
    return edges[number_columns(edges.T)[1]]


def with_longest(scaffold: Scaffold, edges: Integers) -> Integers:
    """`edges` (n, 2), and the longest edge of each cell at one of these, and so on.

    That is Rivara's closure, which keeps the cells well shaped.
    """
    count, edges = 0, distinct(edges)
    while len(edges) > count:
        count = len(edges)
        holds = np.any([rows >= 0 for _, rows in locate(scaffold.cells, edges)], axis=0)
        around = edges_of(scaffold.cells[holds])
        longest = around[np.arange(len(around)), lengths(scaffold, around).argmax(axis=1)]
        edges = distinct(np.vstack([edges, longest]))
    return edges


def split_edges(scaffold: Scaffold, edges: Integers) -> Scaffold:
    """Split the distinct `edges` (n, 2), the longest first.

    An edge is left whole if its new node would squash a cell.
    """
    while len(edges):
        apart, edges = longest_apart(scaffold, edges)
        points = points_on_shape(scaffold, apart)
        allowed = _keeps_volume(scaffold, apart, points)
        if allowed.any():
            scaffold = split_at(scaffold, apart[allowed], points[allowed])
    return scaffold


def longest_apart(scaffold: Scaffold, edges: Integers) -> tuple[Integers, Integers]:
    """Those of the `edges` (n, 2) that share no cell with a longer one, and the others."""
    edges = edges[np.argsort(lengths(scaffold, edges), kind="stable")]
    held = np.array([rows for _, rows in locate(scaffold.cells, edges)])
    waits = np.zeros(len(edges), dtype=bool)
    waits[held[(held >= 0) & (held < held.max(axis=0))]] = True
    return edges[~waits], edges[waits]


def _keeps_volume(scaffold: Scaffold, edges: Integers, points: Floats) -> Flags:
    """Which `edges` (n, 2) can be split at their `points` (n, 3) without squashing a cell."""
    allowed = np.ones(len(edges), dtype=bool)
    for pair, rows in locate(scaffold.cells, edges):
        cells, rows = scaffold.cells[rows >= 0], rows[rows >= 0]
        whole = signed_volumes(scaffold.points[cells])
        for corner in pair:
            vertices = scaffold.points[cells]
            vertices[:, corner] = points[rows]
            allowed[rows[signed_volumes(vertices) / whole < _LEAST_SHARE / 2]] = False
    return allowed


def split_at(scaffold: Scaffold, edges: Integers, points: Floats) -> Scaffold:
    """Split `edges` (n, 2), of which no two share a cell, at new nodes with these `points`."""
    simplices = {
        kind: _divide(each, edges, len(scaffold.points))
        for kind, each in scaffold.simplices.items()
    }
    return replace(
        scaffold, points=np.vstack([scaffold.points, points]), simplices=simplices, numbers=None
    )


def points_on_shape(scaffold: Scaffold, edges: Integers) -> Floats:
    """The middles (n, 3) of `edges` (n, 2), on the drawn curve or surface where there is one."""
    drawing, points = scaffold.drawing, scaffold.points[edges].mean(axis=1)
    for kind, known in ((1, scaffold.curved(1)), (2, scaffold.surface_edges)):
        rows = locate(edges, known.nodes)[0][1]
        on, found = rows >= 0, known.take(rows[rows >= 0])
        if kind == 1:
            parameters = found.parameters.mean(axis=1)[:, None, None]
            points[on] = drawing.values(found.tags, parameters)[:, 0]
        else:
            guesses = drawing.search(2, found.tags, points[on, None])
            points[on] = drawing.nearest(found.tags, points[on, None], guesses)[0][:, 0]
    return points


def _divide(simplices: Simplices, edges: Integers, first: int) -> Simplices:
    """Replace each simplex at edge i by its two pieces, which meet at node `first` + i."""
    pieces, whole = [], np.ones(len(simplices.nodes), dtype=bool)
    for pair, rows in locate(simplices.nodes, edges):
        whole &= rows < 0
        (nodes, tags, parameters), rows = simplices.take(np.flatnonzero(rows >= 0)), rows[rows >= 0]
        between = parameters[:, pair].mean(axis=1)
        for corner in pair:  # the new node is the highest, so it goes last
            pieces.append(
                Simplices(
                    np.column_stack([np.delete(nodes, corner, axis=1), first + rows]),
                    tags,
                    np.column_stack([np.delete(parameters, corner, axis=1), between]),
                )
            )
    kept = simplices.take(np.flatnonzero(whole))
    return Simplices(*map(np.concatenate, zip(kept, *pieces, strict=True)))
