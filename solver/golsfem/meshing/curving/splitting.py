"""Split edges of a classified mesh, with the new nodes on the drawn shape."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.curved.blending import Displacements, displacement_basis, locate
from golsfem.meshing.curving.classified_mesh import (
    ClassifiedMesh,
    Simplices,
    distinct,
    edges_of,
    rows_in,
)
from golsfem.meshing.curving.displacements import Fit, curve_parameters
from golsfem.meshing.curving.freedom import edge_freedom

# A quadratic displacement q lambda_0 lambda_1 moves the middle of its edge by q times this.
_AT_MIDDLE = 1 / 4
_SLIGHT_BEND = 1e-6  # of an edge's length: such a bend is not worth a curved cell


def lengths(classified: ClassifiedMesh, edges: Integers) -> Floats:
    """The lengths (...) of the chords of `edges` (..., 2)."""
    chords = classified.points[edges[..., 0]] - classified.points[edges[..., 1]]
    return np.linalg.norm(chords, axis=-1)


def longest(classified: ClassifiedMesh, simplices: Integers) -> Integers:
    """The longest edge (n, 2) of each of the `simplices` (n, k)."""
    edges = edges_of(simplices)
    return edges[np.arange(len(edges)), lengths(classified, edges).argmax(axis=1)]


def with_longest(classified: ClassifiedMesh, edges: Integers) -> Integers:
    """`edges` (n, 2), and the longest edge of each cell at one of these, and so on.

    That is Rivara's closure, which keeps the cells well shaped.
    """
    count = 0
    edges = distinct(edges)
    while len(edges) > count:
        count = len(edges)
        holds = np.any([rows >= 0 for _, rows in locate(classified.cells, edges)], axis=0)
        edges = distinct(np.vstack([edges, longest(classified, classified.cells[holds])]))
    return edges


def split_edges(fit: Fit, edges: Integers) -> ClassifiedMesh:
    """Split the distinct `edges` (n, 2) of a fit's mesh, the longest first.

    The new edges bend as the fit has bent the cells that they lie in, as far as a parabola can. So
    cells that were sound stay sound.
    """
    classified = replace(fit.classified, bends=_parabolas(fit))
    edges, originals = classified.with_copies(edges)
    # Copies on periodic sides take their turns together, so that their facets are split alike.
    edges = edges[np.lexsort([originals, lengths(classified, edges)[originals]])]
    while len(edges):
        apart, edges = _last_apart(classified, edges)
        classified = _split_apart(classified, apart)
    bends = classified.bends
    factors = bends.factors @ edge_freedom(classified, bends.nodes)
    sizes = np.linalg.norm(factors[:, 0], axis=1)
    kept = np.flatnonzero(sizes > _SLIGHT_BEND * lengths(classified, bends.nodes))
    return replace(classified, bends=bends._replace(factors=factors).take(kept)).seated()


def _parabolas(fit: Fit) -> Displacements:
    """The bends, and quadratic displacements that move the middles of curved edges as the fit."""
    at_middle = displacement_basis(fit.element_maps.degree, np.full((1, 2), 1 / 2))
    curved = [
        each._replace(factors=at_middle @ each.factors / _AT_MIDDLE)
        for each in fit.displacements
        if each.nodes.shape[1] == 2
    ]
    return Displacements.join([fit.classified.bends, *curved])


def _last_apart(classified: ClassifiedMesh, edges: Integers) -> tuple[Integers, Integers]:
    """Those of the `edges` (n, 2) that share no cell with a later one, and the others."""
    held = np.array([rows for _, rows in locate(classified.cells, edges)])
    waits = np.zeros(len(edges), dtype=bool)
    waits[held[(held >= 0) & (held < held.max(axis=0))]] = True
    return edges[~waits], edges[waits]


def _split_apart(classified: ClassifiedMesh, edges: Integers) -> ClassifiedMesh:
    """Split `edges` (n, 2), of which no two share a cell."""
    first = len(classified.points)
    points, parameters = _middles(classified, edges)
    return replace(
        classified,
        points=np.vstack([classified.points, points]),
        reference=np.vstack([classified.reference, classified.reference[edges].mean(axis=1)]),
        simplices={
            kind: _divide(simplices, edges, first, parameters * (kind == 1))
            for kind, simplices in classified.simplices.items()
        },
        bends=_inherited_bends(classified, edges),
        numbers=None,
    )


def _bend_factors(classified: ClassifiedMesh, starts: Integers, ends: Integers) -> Floats:
    """The bend (n, 3) of the edge from each of the `starts` (n,) to its end, or zero."""
    bends = classified.bends
    rows = rows_in(np.sort(np.column_stack([starts, ends]), axis=1), bends.nodes)
    return np.vstack([bends.factors[:, 0], np.zeros(3)])[rows]


def _inherited_bends(classified: ClassifiedMesh, edges: Integers) -> Displacements:
    """The bends after the `edges` (n, 2), of which no two share a cell, have been split.

    If q_ab bends the edge that is split, the edge from its middle to a corner c has the bend
    (q_ac + q_bc) / 2 - q_ab / 4. With q_aa = 0, that holds for its own halves too.
    """
    pairs = [
        np.column_stack([corners[rows >= 0], rows[rows >= 0]])
        for _, rows in locate(classified.cells, edges)
        for corners in classified.cells.T
    ]
    corners, rows = distinct(np.vstack(pairs)).T
    starts, ends = edges[rows].T
    beside = _bend_factors(classified, starts, corners) + _bend_factors(classified, ends, corners)
    factors = beside / 2 - _bend_factors(classified, starts, ends) / 4
    nodes = np.column_stack([corners, len(classified.points) + rows])
    new = Displacements(nodes, factors[:, None], np.zeros(len(nodes)))
    old = classified.bends
    whole = old.take(np.flatnonzero(rows_in(old.nodes, edges) < 0))
    return Displacements.join([whole, new.take(np.flatnonzero(factors.any(axis=1)))])


def _middles(classified: ClassifiedMesh, edges: Integers) -> tuple[Floats, Floats]:
    """The middles (n, 3) of `edges` (n, 2): on the drawn curve or surface, or else on the bend.

    Also returns their parameters (n,) on curved curves.
    """
    drawing = classified.drawing
    parameters = np.zeros(len(edges))
    points = classified.points[edges].mean(axis=1)
    bends = _AT_MIDDLE * _bend_factors(classified, *edges.T)
    for kind, known in ((1, classified.curved(1)), (2, classified.surface_edges)):
        rows = rows_in(edges, known.nodes)
        is_on = rows >= 0
        found = known.take(rows[is_on])
        if kind == 1:
            parameters[is_on] = _middle_parameters(classified, found)
            points[is_on] = drawing.values(found.tags, parameters[is_on, None, None])[:, 0]
        else:
            ends = drawing.corner_parameters(found.tags, classified.points[found.nodes])
            guesses = ends.mean(axis=1, keepdims=True)
            nearest, _ = drawing.nearest(found.tags, (points + bends)[is_on, None], guesses)
            is_parametric = np.isin(found.tags, classified.by_parameters)[:, None, None]
            points[is_on] = np.where(is_parametric, drawing.values(found.tags, guesses), nearest)[
                :, 0
            ]
    return points + (bends[:, None] @ edge_freedom(classified, edges))[:, 0], parameters


def _middle_parameters(classified: ClassifiedMesh, lines: Simplices) -> Floats:
    """Those (n,) at which to split `lines`. On a periodic side, its image has that point too."""
    parameters = lines.parameters.mean(axis=1)
    rows = np.flatnonzero(np.isin(lines.tags, classified.sides.uneven_curves))
    if len(rows):
        own = lines.take(rows)
        middle = np.full((1, 2), 1 / 2)
        parameters[rows] = curve_parameters(
            classified, own, classified.points[own.nodes], middle
        ).ravel()
    return parameters


def _divide(simplices: Simplices, edges: Integers, first: int, middles: Floats) -> Simplices:
    """Replace each simplex at edge i by its two pieces, which meet at node `first` + i.

    That has the parameter `middles[i]`.
    """
    pieces = []
    whole = np.ones(len(simplices.nodes), dtype=bool)
    for pair, rows in locate(simplices.nodes, edges):
        whole &= rows < 0
        nodes, tags, parameters = simplices.take(np.flatnonzero(rows >= 0))
        rows = rows[rows >= 0]
        between = middles[rows]
        for corner in pair:  # the new node is the highest, so it goes last
            piece_nodes = np.column_stack([np.delete(nodes, corner, axis=1), first + rows])
            piece_parameters = np.column_stack([np.delete(parameters, corner, axis=1), between])
            pieces.append(Simplices(piece_nodes, tags, piece_parameters))
    kept = simplices.take(np.flatnonzero(whole))
    return Simplices(*map(np.concatenate, zip(kept, *pieces, strict=True)))
