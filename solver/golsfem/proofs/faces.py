"""The faces of a domain, from a mesh with exact nodes: what a proof says that it is about."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from golsfem.mesh.simplicial import Mesh
from golsfem.proofs.nodes import Place
from golsfem.proofs.numbers import spelt

Edge = tuple[Place, Place]


def domain_faces(mesh: Mesh, places: list[Place]) -> list[dict[str, Any]]:
    """The largest flat pieces of the boundary and of the interfaces, by their outlines."""
    by_plane: dict[Any, list[Edge]] = defaultdict(list)
    for cell, side, beyond in _labelled_sides(mesh):
        corners = [places[node] for node in mesh.corners[:, cell].tolist()]
        tip = corners.pop(side)
        spans = np.array(corners[1:]) - corners[0]
        normal = np.cross(*spans) if mesh.dimension == 3 else spans[0, ::-1] * [1, -1]
        if normal @ np.subtract(tip, corners[0]) > 0:
            corners.reverse()
            normal = -normal
        normal /= np.abs(normal).max()
        plane = int(mesh.regions[cell]), beyond, tuple(normal), normal @ corners[0]
        by_plane[plane] += pairwise(corners + corners[: mesh.dimension - 2])
    faces = []
    for (region, beyond, *_), edges in sorted(by_plane.items()):
        longest = list(_joined(edges))
        groups = [_loops(longest)] if mesh.dimension == 3 else [[list(edge)] for edge in longest]
        for outlines in groups:
            texts = [[list(map(spelt, corner)) for corner in outline] for outline in outlines]
            faces.append({"region": region, "beyond": list(beyond), "outlines": texts})
    return faces if mesh.dimension == 3 else _walked(faces)


def _walked(sides: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The `sides` of a polygon, each after the one that ends where it starts, for a reader."""
    waiting = defaultdict(list)
    for side in sides:
        waiting[side["region"], *side["outlines"][0][0]].append(side)
    walk = []
    for start in list(waiting):
        key = start
        while waiting[start] or waiting[key]:
            walk.append((waiting[key] or waiting[start]).pop())
            key = (walk[-1]["region"], *walk[-1]["outlines"][0][1])
    return walk


def _labelled_sides(mesh: Mesh) -> Iterator[tuple[int, int, tuple[str, int]]]:
    """Each outer facet and each facet to a later region: its cell, its side and what is beyond."""
    latest = np.zeros(len(mesh.facets), dtype=np.intp)
    np.maximum.at(latest, mesh.facets.of_cells, np.broadcast_to(mesh.regions, mesh.parts.shape))
    beyond = latest[mesh.facets.of_cells]
    for side, cell in np.argwhere(mesh.parts >= 0).tolist():
        yield cell, side, ("part", int(mesh.parts[side, cell]))
    for side, cell in np.argwhere(beyond > mesh.regions).tolist():
        yield cell, side, ("region", int(beyond[side, cell]))


def _joined(edges: Iterable[Edge]) -> Iterator[Edge]:
    """What is left of directed `edges` once opposite ones cancel, and those in line are joined."""
    by_line: dict[Any, Counter[Place]] = defaultdict(Counter)
    for start, end in edges:
        step = np.array(end) - np.array(start)
        axis = np.flatnonzero(step)[0]
        direction = step / step[axis]
        ends = by_line[tuple(direction), tuple(start - start[axis] * direction)]
        ends[start] += 1
        ends[end] -= 1
    for ends in by_line.values():
        yield from zip(sorted((+ends).elements()), sorted((-ends).elements()), strict=True)


def _loops(edges: Iterable[Edge]) -> list[list[Place]]:
    """The corners of the closed outlines that the `edges` make."""
    following = defaultdict(list)
    for start, end in sorted(edges):
        following[start].append(end)
    loops = []
    for start, ends in following.items():
        while ends:
            loop = [start]
            while (corner := following[loop[-1]].pop()) != start:
                loop.append(corner)
            loops.append(loop)
    return loops
