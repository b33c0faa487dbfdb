"""Fit the boundary's facets to the switches of its data: to any in 2D, and to planes in 3D.

No guarantee rests on this. A facet that a switch crosses only widens the interval.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.expressions.tree import Expression, apply, evaluate, in_order
from golsfem.mesh.refinement.insertion import insert
from golsfem.mesh.refinement.splits import split_in_turn
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# Changes of sign are sought between this many points of an edge. One that is missed costs width.
_SAMPLES = 9
# So many bisections pass the 53 bits of a float.
_BISECTIONS = 60
# Each node or plane rebuilds the mesh, so with more than these the mesh is left as it is.
_MOST_NODES = 100
_MOST_PLANES = 24
# A cut leaves cells as thin as this share of an edge.
_THINNEST_CUT = 1e-4
# A switch this close to an end of its edge leaves only a sliver.
_SLIVER = 1e-9


def with_nodes_at_switches(
    mesh: Mesh, systems: Sequence[FirstOrderSystem]
) -> tuple[Mesh, Integers]:
    """A refinement with a node wherever a switch crosses an edge, and its cells' parents (M,).

    It is the mesh itself if there are none, or too many.
    """
    switches = []
    for part in np.unique(mesh.boundary.parts).tolist():
        fields = [field for system in systems for field in system.boundary[part].fields]
        entries = tuple(field.entries[0] for field in fields if not field.is_sampled_only)
        switches += [(part, level_set) for level_set in _level_set_functions(entries)]
    # The parents ride through the splits as labels.
    numbered = replace(mesh, regions=np.arange(mesh.cell_count))
    split = _cut_along_planes if mesh.dimension == 3 else _insert_zeros
    fine = split(numbered, switches)
    parents = fine.regions
    return mesh if fine is numbered else replace(fine, regions=mesh.regions[parents]), parents


def _insert_zeros(mesh: Mesh, switches: list[tuple[int, Expression]]) -> Mesh:
    """Give each zero of a switch on its boundary part a node."""
    found: list[tuple[Floats, Floats]] = []
    for part, level_set in switches:
        found += _zeros(mesh, np.flatnonzero(mesh.boundary.parts == part), level_set)
    if len(found) > _MOST_NODES:
        return mesh
    for position, inside in found:
        mesh = insert(mesh, position, inside)[0]
    return mesh


def _cut_along_planes(mesh: Mesh, switches: list[tuple[int, Expression]]) -> Mesh:
    """Split the edges of each boundary part at the zeros of its affine switches."""
    parts_by_plane: dict[Expression, list[int]] = {}
    for part, level_set in switches:
        if level_set.degree == 1:
            parts_by_plane.setdefault(level_set, []).append(part)
    if len(parts_by_plane) > _MOST_PLANES:
        return mesh
    for level_set, parts in parts_by_plane.items():
        facets = np.isin(mesh.boundary.parts, parts)
        cells = mesh.boundary.cells[facets]
        sides = mesh.boundary.sides[facets]
        nodes = mesh.facets.nodes[:, mesh.facets.of_cells[sides, cells]]
        edges = np.hstack([nodes[[0, 1]], nodes[[0, 2]], nodes[[1, 2]]])
        first, second = evaluate([level_set], mesh.points.T)[0][edges]
        is_crossed = first * second < 0
        shares = first[is_crossed] / (first - second)[is_crossed]
        is_clear = np.minimum(shares, 1 - shares) > _THINNEST_CUT
        if is_clear.any():
            weights = np.array([1 - shares, shares])[:, is_clear]
            mesh = split_in_turn(mesh, edges[:, is_crossed][:, is_clear], weights)
    return mesh


def _level_set_functions(entries: tuple[Expression, ...]) -> list[Expression]:
    """The formulas at whose zeros the `entries` may jump or kink."""
    level_sets = []
    for node in in_order(entries):
        if node.operation in ("<", "<=", "min", "max"):
            level_sets.append(apply("-", *node.arguments))
        elif node.operation in ("sign", "abs"):
            level_sets.append(node.arguments[0])
    return [level_set for level_set in dict.fromkeys(level_sets) if level_set.degree]


def _zeros(mesh: Mesh, facets: Integers, level_set: Expression) -> Iterator[tuple[Floats, Floats]]:
    """Each point (2,) where `level_set` changes sign on the facets, with its cell's centre."""
    cells = mesh.boundary.cells[facets]
    ends = mesh.facet_sites(cells, mesh.boundary.sides[facets])

    def signs(shares: Floats, ends: Floats) -> Floats:
        points = ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])
        return np.sign(evaluate([level_set], points)[0])

    grid = np.linspace(_SLIVER, 1 - _SLIVER, _SAMPLES)
    sampled = signs(grid[:, None], ends)
    changes_sign = (sampled[:-1] * sampled[1:] <= 0) & (np.abs(sampled[:-1]) == 1)
    steps, columns = np.nonzero(changes_sign)
    if not len(steps):
        return
    ends = ends[..., columns]
    low = grid[steps]
    high = grid[steps + 1]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_before = signs(middle[None], ends)[0] == sampled[steps, columns]
        low = np.where(is_before, middle, low)
        high = np.where(is_before, high, middle)
    positions = ends[:2, 0] + high * (ends[:2, 1] - ends[:2, 0])
    centres = mesh.cell_vertices(cells[columns]).mean(axis=1)
    yield from zip(positions.T, centres.T, strict=True)
