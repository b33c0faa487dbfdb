"""Exact places for the nodes of a mesh, on the sides and faces that were drawn.

Gmsh leaves a node on a slanted side only to rounding. As it is, each would be a corner of the
proof's domain. So the true corners become the decimals that they were written as, and all other
nodes are put exactly on the segments and planes between those.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, by_label, components, number_columns
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets

Place = tuple[Fraction, ...]

# Over the largest coordinate: how far a node may be from the side or the face that it lies on.
_FLATNESS = 1e-13
# Two simplices that meet at a larger angle than this have a crease, however small they are.
_LEAST_ANGLE = 1e-4
# Over the largest coordinate: how far a corner may be from the number that was meant.
_CORNER_NOISE = 8 * EPSILON
# A corner is taken for a fraction such as 1/3 up to this denominator.
_MOST_DENOMINATOR = 1000


def exact_places(initial: Mesh, fine: Mesh) -> list[Place]:
    """The places of the nodes of `fine`, which has come from the `initial` mesh by bisection."""
    places = _initial_places(initial)
    cells = initial.cells.tolist()
    midpoints: dict[frozenset[int], int] = {}
    for parents, tags in fine.forest.rounds:
        firsts = []
        seconds = []
        for parent, tag in zip(parents.tolist(), tags.tolist(), strict=True):
            nodes = cells[parent]
            middle = midpoints.setdefault(frozenset((nodes[0], nodes[tag])), len(places))
            if middle == len(places):
                ends = zip(places[nodes[0]], places[nodes[tag]], strict=True)
                places.append(tuple((start + end) / 2 for start, end in ends))
            firsts.append([*nodes[:tag], middle, *nodes[tag + 1 :]])
            seconds.append([*nodes[1 : tag + 1], middle, *nodes[tag + 1 :]])
        cells += firsts + seconds
    numbers = np.empty(fine.node_count, dtype=np.intp)
    numbers[fine.cells] = np.array(cells)[fine.forest.leaves]
    return [places[number] for number in numbers.tolist()]


def _initial_places(mesh: Mesh) -> list[Place]:
    # The two sides of a wall have copies of their nodes, which must stay together.
    points, copies = np.unique(mesh.points, axis=0, return_inverse=True)
    simplices, labels = _labelled_facets(mesh, copies)
    largest = float(np.abs(points).max())
    flats: list[Integers] = []
    while len(simplices) > 1:
        pieces, creases = _flat_pieces(points, simplices, labels, _FLATNESS * largest)
        flats = [simplices[:, members] for _, members in by_label(pieces)] + flats
        simplices = creases
        labels = np.zeros(creases.shape[1], dtype=np.intp)
    noise = _CORNER_NOISE * largest
    corners: list[int] = simplices.ravel().tolist()
    places = {node: tuple(_meant(x, noise) for x in points[node].tolist()) for node in corners}
    for flat in flats:
        nodes = np.unique(flat)
        own = np.intersect1d(nodes, corners)
        if len(own) >= len(flat):
            basis = _spanning(points, own, len(flat))
            others = [node for node in nodes.tolist() if node not in places]
            places |= _projected(points, others, [places[node] for node in basis], largest)
    return [places.get(node) or tuple(map(_decimal, points[node])) for node in copies.tolist()]


def _labelled_facets(mesh: Mesh, copies: Integers) -> tuple[Integers, Integers]:
    """The nodes (d, n) of the outer facets and of those between regions, with labels (n,).

    Two have one label if the same regions and parts lie on their sides.
    """
    nodes = np.sort(copies[mesh.corners][local_facets(mesh.dimension)], axis=1)
    nodes = np.concatenate(nodes, axis=1)
    numbers, first = number_columns(nodes)
    sides = np.array([np.tile(mesh.regions, len(mesh.parts)), mesh.parts.ravel() + 1])
    codes = number_columns(sides)[0]
    lowest = codes[first]
    highest = codes[first]
    np.minimum.at(lowest, numbers, codes)
    np.maximum.at(highest, numbers, codes)
    is_labelled = (lowest != highest) | (sides[1, first] > 0)
    labels = number_columns(np.array([lowest, highest])[:, is_labelled])[0]
    return nodes[:, first[is_labelled]], labels


def _flat_pieces(
    points: Floats, simplices: Integers, labels: Integers, tolerance: float
) -> tuple[Integers, Integers]:
    """The flat piece (n,) of each of the `simplices` (k, n), and the creases (k - 1, m) between.

    A piece goes on where just two simplices meet, with one label and in one line or plane.
    """
    k, count = simplices.shape
    ridges = np.hstack([np.delete(simplices, tip, axis=0) for tip in range(k)])
    numbers, first = number_columns(ridges)
    order = np.argsort(numbers, kind="stable")
    pairs = order[np.bincount(numbers)[numbers[order]] == 2].reshape(-1, 2).T
    starts = points[ridges[0, pairs]]
    across = points[simplices.ravel()[pairs]] - starts
    if k == 3:
        along = points[ridges[1, pairs]] - starts
        across -= along * (np.vecdot(across, along) / np.vecdot(along, along))[..., None]
    heights = np.linalg.norm(across, axis=2)
    angles = np.linalg.norm((across / heights[..., None]).sum(axis=0), axis=1)
    owners = pairs % count
    goes_on = (angles < _LEAST_ANGLE) & (angles * heights.min(axis=0) <= tolerance)
    goes_on &= labels[owners[0]] == labels[owners[1]]
    creases = ridges[:, np.delete(first, numbers[pairs[0, goes_on]])]
    return components(count, owners[:, goes_on]), creases


def _spanning(points: Floats, nodes: Integers, count: int) -> list[int]:
    """So many of the `nodes`, each the farthest from the span of those before it."""
    offsets = points[nodes] - points[nodes[0]]
    chosen = [nodes[0]]
    for _ in range(count - 1):
        farthest = np.vecdot(offsets, offsets).argmax()
        chosen.append(nodes[farthest])
        axis = offsets[farthest]
        offsets = offsets - np.outer(offsets @ axis, np.linalg.pinv(axis[:, None]))
    return chosen


def _projected(
    points: Floats, nodes: list[int], basis: list[Place], largest: float
) -> dict[int, Place]:
    """The places of those `nodes` that are close to the line or the plane through the `basis`."""
    origin: Any = np.array(basis[0])
    spans = np.array(basis[1:]) - origin
    offsets = points[nodes] - origin.astype(float)
    shares = offsets @ np.linalg.pinv(spans.astype(float))
    misses = np.linalg.norm(shares @ spans.astype(float) - offsets, axis=1)
    return {
        node: tuple(origin + np.array([_decimal(share) for share in own]) @ spans)
        for node, own, miss in zip(nodes, shares, misses, strict=True)
        if miss <= _FLATNESS * largest
    }


def _decimal(value: float) -> Fraction:
    return Fraction(repr(float(value)))


def _meant(value: float, noise: float) -> Fraction:
    """The decimal or the fraction of the least denominator within the `noise` of a coordinate."""
    exact = Fraction(value)
    decimals = (round(exact, places) for places in range(400))
    decimal = next((each for each in decimals if abs(each - exact) <= noise), exact)
    fraction = exact.limit_denominator(_MOST_DENOMINATOR)
    is_simpler = abs(fraction - exact) <= noise and fraction.denominator < decimal.denominator
    return fraction if is_simpler else decimal
