"""Find pieces of a mesh that overlap, that touch without being joined, or that lie apart."""

from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import InputError, place
from golsfem.mesh.search.locate import barycentric, locate
from golsfem.mesh.simplicial import Mesh

OVERLAP_CURE = (
    "cut them into pieces that share their interfaces (in Gmsh: BooleanFragments, or with the "
    "built-in kernel, make the inner shape a hole of the outer one)"
)
PERIODIC = (
    "The mesh's periodic links state no condition. The linked sides are insulated, unless the "
    "problem gives them one, as in east: {periodic: west}."
)
_UNJOINED = "Cells touch or overlap at"
_TOUCHING = 1e-4  # of a cell's size: what is closer than this touches
_SHARPEST_BEND = np.radians(65)  # between the facets of a curve; anything sharper is a corner
_PROBE_DEPTH = 10 * _TOUCHING  # so that a probe lies clearly deeper than what only touches
_CHORD_REACH = 1.5  # of a facet's radius: a ball that also holds the arc over the facet
_CHUNK = 2048  # balls that are searched at once, which bounds the memory


def overlap_notes(mesh: Mesh, *, is_seamless: bool = False) -> tuple[str, ...]:
    """Refuse pieces that overlap, and point out those that touch, which is a slit or a mistake.

    If a script has merged the nodes, so that the mesh `is_seamless`, it can only be a mistake.
    """
    skin = _Skin(mesh)
    is_covered, has_cell_outside = skin.other_cells()
    doubled = np.hstack([skin.centres[:, is_covered], *skin.crossings()])
    if doubled.size:
        excused = skin.is_within_chord_error(doubled)
        if not excused.all():
            raise InputError(
                f"shapes overlap at {place(doubled[:, excused.argmin()])}, so that place is meshed "
                f"twice; {OVERLAP_CURE}"
            )
    unjoined = np.hstack([skin.centres[:, has_cell_outside], doubled])
    if not unjoined.size:
        return _separation_notes(mesh)
    where = place(unjoined[:, 0])
    if is_seamless:
        raise InputError(
            f"Coherence Mesh has not joined the pieces that touch at {where}, because "
            "their nodes differ there; join the geometry itself, with Coherence or BooleanFragments"
        )
    return (
        f"{_UNJOINED} {where} without sharing a facet, so nothing flows between them. "
        "Unless this is a slit, join the pieces (in Gmsh: Coherence or BooleanFragments).",
    )


def _separation_notes(mesh: Mesh) -> tuple[str, ...]:
    """Point out pieces that lie apart, since a drawing can have a gap that is too thin to see."""
    pieces = mesh.topology.pieces
    sizes = np.bincount(pieces, mesh.volumes)
    if len(sizes) == 1:
        return ()
    cell = np.argmax(pieces == sizes.argmin())
    where = place(mesh.points[mesh.corners[:, cell]].mean(axis=0))
    return (
        f"The geometry is in {len(sizes)} pieces that share no facet. The smallest is at {where}.",
    )


def disconnection_notes(mesh: Mesh, is_whole: bool) -> list[str]:
    """The notes that may explain why nothing holds a piece of the mesh, or the whole of it."""
    return [
        note
        for note in mesh.notes
        if note == PERIODIC or (note.startswith(_UNJOINED) and not is_whole)
    ]


class _Skin:
    """The B boundary facets. Where shapes overlap, some lie in other cells or cross each other."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.cells = mesh.boundary.cells
        self.sides = mesh.boundary.sides
        self.vertices = mesh.facet_vertices(self.cells, self.sides)  # (d, d, B)
        self.centres = self.vertices.mean(axis=1)
        self.normals = mesh.scaled_normals(self.cells, self.sides) / mesh.boundary_areas
        self.reaches = np.linalg.norm(self.vertices - self.centres[:, None], axis=0).max(axis=0)

    def probes(self, depth: float) -> Floats:
        """Points (d, B) that fraction of the way from each facet's centre to its cell's."""
        inward = self.mesh.cell_vertices(self.cells).mean(axis=1) - self.centres
        return self.centres + depth * inward

    def other_cells(self) -> tuple[Flags, Flags]:
        """Flag the facets (B,) whose inner side lies in a second cell, or whose outer does."""
        inner = self.probes(_PROBE_DEPTH)
        # Far from the origin, rounding can push the probe of a tiny cell out of it.
        is_inside = barycentric(self.mesh, self.cells, inner).min(axis=0) > _TOUCHING
        probes = np.hstack([inner, self.probes(-_TOUCHING)])
        passed_over = np.append(self.cells, np.full_like(self.cells, -1))
        is_covered, is_touched = np.split(locate(self.mesh, probes, other_than=passed_over) >= 0, 2)
        return is_inside & is_covered, is_touched

    def crossings(self) -> Iterator[Floats]:
        """Points (d, n) at which an edge of one facet passes through another facet."""
        for larger, smaller in _neighbours(self.centres, 2 * self.reaches, self.centres):
            yield from self._piercings(larger, smaller)
            yield from self._piercings(smaller, larger)

    def _piercings(self, facets: Integers, walls: Integers) -> Iterator[Floats]:
        """Points (d, n) at which an edge of `facets[i]` passes through the facet `walls[i]`."""
        offsets = self.vertices[:, :, facets] - self.centres[:, None, walls]
        heights = np.einsum("din,dn->in", offsets, self.normals[:, walls])
        margin = _TOUCHING * self.reaches[facets]
        signs = np.sign(heights) * (np.abs(heights) > margin)
        for i, j in combinations(range(self.mesh.dimension), 2):
            pairs = np.flatnonzero(signs[i] * signs[j] < 0)
            start = self.vertices[:, i, facets[pairs]]
            end = self.vertices[:, j, facets[pairs]]
            share = heights[i, pairs] / (heights[i, pairs] - heights[j, pairs])
            points = start + share * (end - start)
            weights = barycentric(self.mesh, self.cells[walls[pairs]], points)
            weights[self.sides[walls[pairs]], np.arange(len(pairs))] = 1  # 0 all over the wall
            yield points[:, weights.min(axis=0) > _TOUCHING]

    def is_within_chord_error(self, points: Floats) -> Flags:
        """Which `points` (d, n) lie between a facet and the hollow curve that it stands for.

        Shapes that only touch along a curve overlap that much, once each is a polygon of its own.
        """
        depths = self._chord_errors()
        near = np.zeros(points.shape[1], dtype=bool)
        hollow = np.flatnonzero(depths)
        radii = _CHORD_REACH * self.reaches[hollow]
        for rows, found in _neighbours(self.centres[:, hollow], radii, points):
            facets = hollow[rows]
            offsets = points[:, found] - self.centres[:, facets]
            heights = (offsets * self.normals[:, facets]).sum(axis=0)
            near[found[np.abs(heights) <= depths[facets]]] = True
        return near

    def _chord_errors(self) -> Floats:
        """Twice the gap (B,) between each facet and a hollow arc that bends as the mesh does."""
        nodes = self.mesh.facets.nodes[:, self.mesh.boundary.facets]
        owners = np.broadcast_to(np.arange(nodes.shape[1]), nodes.shape)
        incidence = coo_array((np.ones(nodes.size), (owners.ravel(), nodes.ravel()))).tocsr()
        own, next_to = (incidence @ incidence.T).nonzero()
        cosines = (self.normals[:, own] * self.normals[:, next_to]).sum(axis=0)
        bends = np.arccos(cosines.clip(-1, 1))
        rises = ((self.centres[:, next_to] - self.centres[:, own]) * self.normals[:, own]).sum(0)
        is_hollow = (rises > _TOUCHING * self.reaches[own]) & (bends < _SHARPEST_BEND)
        largest = np.zeros(nodes.shape[1])
        np.maximum.at(largest, own[is_hollow], bends[is_hollow])
        return self.reaches * largest / 2


def _neighbours(
    centres: Floats, radii: Floats, points: Floats
) -> Iterator[tuple[Integers, Integers]]:
    """The pairs of a ball and one of `points` in it, in chunks that bound the memory."""
    tree = KDTree(points.T)
    for start in range(0, len(radii), _CHUNK):
        balls = np.arange(start, min(start + _CHUNK, len(radii)))
        found = tree.query_ball_point(centres[:, balls].T, radii[balls])
        counts = [len(inside) for inside in found]
        yield np.repeat(balls, counts), np.fromiter(chain(*found), dtype=np.intp)
