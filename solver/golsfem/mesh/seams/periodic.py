"""Match the facets of periodic sides, and glue them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from golsfem.arrays import EPSILON, Floats, Integers, components, find_columns, number_columns
from golsfem.errors import CheckError, InputError, place
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.groups import Group
from golsfem.mesh.refinement.splits import split_in_turn
from golsfem.mesh.seams.facets import TrueFacets, sample_coordinates
from golsfem.mesh.seams.glue import node_classes, with_glue
from golsfem.mesh.seams.motion import Moments, Motion, candidates
from golsfem.mesh.simplicial import Mesh

# A node may miss its image by the first share of the domain, as in single precision, but by no
# more than the second share of its facet. Curved facets may be that far apart between their nodes.
_NODE_TOLERANCE = 1e-6
_FACET_TOLERANCE = 1e-3
# Twins may be apart by this many of their own gaps.
_GAPS = 4
# The largest distance of two facets may lie between the samples.
_SAFETY = 1.5
# Of the largest coordinate: what the arithmetic of a motion leaves.
_NOISE = 4 * EPSILON
# Three rounds bring a mesh of one layer to enough of them. This limit guards against a loop.
_MAX_ROUNDS = 12


class MismatchError(InputError):
    """The facets of two periodic sides are not images of one another."""


class SidePair(NamedTuple):
    """The `motion` takes the boundary group of the index `source` onto that of the index `target`.

    No node misses its image by more than `error`.
    """

    source: int
    target: int
    motion: Motion
    error: float


class _Twins(NamedTuple):
    """The `sources` and their `targets`, row by row.

    Node i of a source is node `orders[:, i]` of its target.
    """

    sources: TrueFacets
    targets: TrueFacets
    orders: Integers  # (m, d)

    @property
    def nodes(self) -> Integers:
        """The nodes (2, m, d) that face each other."""
        facing = np.take_along_axis(self.targets.nodes, self.orders, axis=1)
        return np.array([self.sources.nodes, facing])

    def points(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The true positions (m, q, d) on both sides, for `coordinates` (q, d) in the sources."""
        in_targets = coordinates @ np.eye(coordinates.shape[1])[self.orders]
        return self.sources.points(coordinates), self.targets.points(in_targets)


def side_facets(mesh: Mesh, element_maps: ElementMaps | None, group: Group) -> TrueFacets:
    """The outer facets of a `group`."""
    is_member = np.isin(mesh.boundary.parts, list(group.labels))
    return TrueFacets(mesh, element_maps, np.flatnonzero(is_member))


def likely_motions(mesh: Mesh, source: int, target: int) -> list[Motion]:
    """Those that may take one boundary group onto another, roughly if their meshes differ."""
    sides = [side_facets(mesh, None, mesh.boundary_groups[index]) for index in (source, target)]
    return candidates(*(Moments.of(side.vertices, side.scaled_normals) for side in sides))


def find_pair(mesh: Mesh, source: int, target: int) -> SidePair:
    """The motion between the boundary groups of these indices, if their facets match."""
    failures = []
    for motion in likely_motions(mesh, source, target):
        try:
            twins = _match(mesh, None, SidePair(source, target, motion, 0.0))
        except MismatchError as error:
            failures.append(error)
            continue
        sources, targets = mesh.points[twins.nodes].reshape(2, -1, mesh.dimension)
        exact = motion.fitted(sources, targets)
        if exact.slide <= _NODE_TOLERANCE * mesh.extent:
            return SidePair(source, target, exact, float(np.abs(exact(sources) - targets).max()))
    raise _gap_in_a_side(mesh, source, target) or failures[0]


def _gap_in_a_side(mesh: Mesh, source: int, target: int) -> MismatchError | None:
    """The place where one side lacks a stretch of the other, if both have one bounding box.

    The centroids of such sides suggest a wrong translation, under which no facet has an image.
    """
    groups = [mesh.boundary_groups[index] for index in (source, target)]
    sides = [side_facets(mesh, None, group).vertices for group in groups]
    lows = [side.min(axis=(0, 1)) for side in sides]
    sizes = [np.ptp(side, axis=(0, 1)) for side in sides]
    if np.abs(sizes[0] - sizes[1]).max() > _NODE_TOLERANCE * mesh.extent:
        return None
    centres = [side.mean(axis=1) - low for side, low in zip(sides, lows, strict=True)]
    distances = [KDTree(centres[1 - own]).query(centres[own])[0] for own in (0, 1)]
    own = int(distances[1].max() > distances[0].max())
    return _mismatch(groups[:: 1 - 2 * own], sides[own][distances[own].argmax()])


def _match(mesh: Mesh, element_maps: ElementMaps | None, pair: SidePair) -> _Twins:
    """The facets of a `pair` whose nodes are images of one another, which must be all of them."""
    groups = [mesh.boundary_groups[index] for index in (pair.source, pair.target)]
    sources, targets = (side_facets(mesh, element_maps, group) for group in groups)
    images = pair.motion(sources.vertices)
    vertices = targets.vertices
    rows = KDTree(vertices.mean(axis=1)).query(images.mean(axis=1))[1]
    distances = np.linalg.norm(images[:, :, None] - vertices[rows, None], axis=3)
    twins = _Twins(sources, targets.among(rows), distances.argmin(axis=2))
    heights = 1 / mesh.steepness(sources.cells)
    allowed = np.minimum(_NODE_TOLERANCE * mesh.extent, _FACET_TOLERANCE * heights)
    allowed += _GAPS * (sources.gaps + twins.targets.gaps) + _NOISE * np.abs(mesh.points).max()
    misses = distances.min(axis=2).max(axis=1) / allowed
    alignments = np.vecdot(
        sources.scaled_normals @ pair.motion.rotation.T, twins.targets.scaled_normals
    )
    is_lonely = (misses > 1) | (alignments >= 0) | (np.bincount(rows)[rows] > 1)
    if is_lonely.any():
        raise _mismatch(groups, sources.vertices[(misses * is_lonely + is_lonely).argmax()])
    if len(rows) < len(vertices):
        raise _mismatch(groups[::-1], np.delete(vertices, rows, axis=0)[0])
    return twins


def _mismatch(groups: Sequence[Group], vertices: Floats) -> MismatchError:
    own, other = map(str, groups)
    return MismatchError(
        f"the facet of {own!r} at {place(vertices.mean(axis=0))} has no image in {other!r}"
    )


def join_sides(
    mesh: Mesh, element_maps: ElementMaps | None, pairs: Sequence[SidePair]
) -> tuple[Mesh, ElementMaps | None]:
    """The mesh with the facets of the `pairs` as twins, and its element maps.

    How far twins miss each other counts in the blur of their cells, and in the gaps of the maps.
    """
    for _ in range(_MAX_ROUNDS):
        matches = [_match(mesh, element_maps, pair) for pair in pairs]
        facing = np.concatenate([twins.nodes for twins in matches], axis=1)
        edges, ranks = _ambiguous_edges(mesh, facing)
        if not len(ranks):
            break
        mesh = split_in_turn(mesh, edges, np.full(2, 0.5), ranks)
    for twins, pair in zip(matches, pairs, strict=True):
        mesh, element_maps = _charged(mesh, element_maps, twins, pair)
    joined = with_glue(mesh, facing.reshape(2, -1))
    _check_twins(joined, pairs, matches)
    return joined, element_maps


def _ambiguous_edges(mesh: Mesh, facing: Integers) -> tuple[Integers, Floats]:
    """The edges (2, n) that their glued nodes would not tell from others, and ranks (n,) for them.

    A coarse mesh has such, where a cell touches both sides of a pair. `facing` (2, m, d) has the
    nodes of all twins. The copies of an edge share their rank, so that twins are split alike.
    """
    edges = mesh.edges.nodes
    own = np.flatnonzero(mesh.twins != np.arange(len(mesh.twins)))
    along_cuts = mesh.facets.nodes.T[mesh.boundary.facets[[own, mesh.twins[own]]]]
    ends = np.hstack([facing, along_cuts])[..., list(combinations(range(mesh.dimension), 2))]
    copies = find_columns(np.sort(ends.reshape(-1, 2), axis=1).T, edges).reshape(2, -1)
    originals = components(edges.shape[1], copies)
    glued_ends = np.sort(node_classes(mesh, facing.reshape(2, -1))[edges], axis=0)
    numbers, first = number_columns(glued_ends)
    is_ambiguous = np.isin(numbers, numbers[originals != originals[first[numbers]]])
    chosen = np.flatnonzero(is_ambiguous | (glued_ends[0] == glued_ends[1]))
    lengths = np.linalg.norm(np.subtract(*mesh.points[edges]), axis=1)
    ranks = np.argsort(np.argsort(lengths, kind="stable"))
    return edges[:, chosen], 1.0 * ranks[originals[chosen]]


def _charged(
    mesh: Mesh, element_maps: ElementMaps | None, twins: _Twins, pair: SidePair
) -> tuple[Mesh, ElementMaps | None]:
    """The mesh and its maps, after they have been charged for what the `twins` miss."""
    d = mesh.dimension
    coordinates = np.eye(d) if element_maps is None else sample_coordinates(d)
    sources, targets = twins.points(coordinates)
    misses = np.linalg.norm(pair.motion(sources) - targets, axis=2).max(axis=1)
    cells = np.array([twins.sources.cells, twins.targets.cells])
    allowed = _FACET_TOLERANCE / mesh.steepness(cells[0])
    excesses = misses - allowed - _GAPS * (twins.sources.gaps + twins.targets.gaps)
    if excesses.max() > 0:
        groups = [mesh.boundary_groups[index] for index in (pair.source, pair.target)]
        raise _mismatch(groups, sources[excesses.argmax(), :d])
    numbers = np.full(cells.shape, -1) if mesh.map_numbers is None else mesh.map_numbers[cells]
    is_curved = numbers.max(axis=0) >= 0
    strains = np.zeros(mesh.cell_count)
    np.maximum.at(strains, cells[1], misses * ~is_curved * mesh.steepness(cells[1]))
    if element_maps is not None:
        distances = np.zeros(len(element_maps.gaps))
        np.maximum.at(distances, numbers.max(axis=0)[is_curved], _SAFETY * misses[is_curved])
        element_maps = replace(element_maps, gaps=element_maps.gaps + distances)
    return replace(mesh, blur=mesh.blur + strains), element_maps


def _check_twins(joined: Mesh, pairs: Sequence[SidePair], matches: Sequence[_Twins]) -> None:
    """The glue must pair just the facets that were matched, each with distinct nodes."""
    assert joined.glue is not None
    is_looped = (np.diff(joined.glue[joined.edges.nodes], axis=0) == 0).any()
    for pair, twins in zip(pairs, matches, strict=True):
        own = side_facets(joined, None, joined.boundary_groups[pair.source]).members
        found = joined.boundary.cells[[own, joined.twins[own]]]
        wanted = np.array([twins.sources.cells, twins.targets.cells])
        if is_looped or (find_columns(found, wanted) < 0).any():
            raise CheckError("the periodic sides have not been glued as they were matched")
