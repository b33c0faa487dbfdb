"""Fit the boundary's facets to the switches of its data: to any in 2D, and to planes in 3D.

Nothing rests on this. A facet that a switch crosses is rough, and costs its share of the radius.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.expressions.tree import Expression, apply, evaluate, in_order
from golsfem.mesh.insertion import insert
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.splits import split_in_turn
from golsfem.problem.system import FirstOrderSystem

_SAMPLES = 9
_BISECTIONS = 60
_MOST_NODES = 100
_MOST_PLANES = 24
# A cut leaves cells as thin as this share of an edge.
_THINNEST_CUT = 1e-4
# A switch this close to an end of its edge leaves only a sliver.
_SLIVER = 1e-9


def with_nodes_at_switches(mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> Mesh:
    """A refinement with a node wherever a switch crosses an edge, unless those are too many."""
    switches = []
    for part in np.unique(mesh.boundary.parts).tolist():
        fields = [field for system in systems for field in system.boundary[part].fields]
        entries = tuple(field.entries[0] for field in fields if not field.is_blind)
        switches += [(part, level) for level in _levels(entries)]
    if mesh.dimension == 3:
        return _cut_along_planes(mesh, switches)
    found: list[tuple[Floats, Floats]] = []
    for part, level in switches:
        found += _zeros(mesh, np.flatnonzero(mesh.boundary.parts == part), level)
    if len(found) > _MOST_NODES:
        return mesh
    for position, inside in found:
        mesh = insert(mesh, position, inside)[0]
    return mesh


def _cut_along_planes(mesh: Mesh, switches: list[tuple[int, Expression]]) -> Mesh:
    """Split the edges of each boundary part at the zeros of its affine levels."""
    parts_by_plane: dict[Expression, list[int]] = {}
    for part, level in switches:
        if level.degree == 1:
            parts_by_plane.setdefault(level, []).append(part)
    if len(parts_by_plane) > _MOST_PLANES:
        return mesh
    for level, parts in parts_by_plane.items():
        facets = np.isin(mesh.boundary.parts, parts)
        cells = mesh.boundary.cells[facets]
        sides = mesh.boundary.sides[facets]
        nodes = mesh.facets.nodes[:, mesh.facets.of_cells[sides, cells]]
        edges = np.hstack([nodes[[0, 1]], nodes[[0, 2]], nodes[[1, 2]]])
        first, second = evaluate([level], mesh.points.T)[0][edges]
        is_crossed = first * second < 0
        shares = first[is_crossed] / (first - second)[is_crossed]
        is_clear = np.minimum(shares, 1 - shares) > _THINNEST_CUT
        if is_clear.any():
            weights = np.array([1 - shares, shares])[:, is_clear]
            mesh = split_in_turn(mesh, edges[:, is_crossed][:, is_clear], weights)
    return mesh


def _levels(entries: tuple[Expression, ...]) -> list[Expression]:
    """The formulas at whose zeros the `entries` may jump or kink."""
    levels = []
    for node in in_order(entries):
        if node.operation in ("<", "<=", "min", "max"):
            levels.append(apply("-", *node.arguments))
        elif node.operation in ("sign", "abs"):
            levels.append(node.arguments[0])
    return [level for level in dict.fromkeys(levels) if level.degree]


def _zeros(mesh: Mesh, facets: Integers, level: Expression) -> Iterator[tuple[Floats, Floats]]:
    """Each point (2,) at which `level` changes its sign on the facets, with its cell's centre."""
    cells = mesh.boundary.cells[facets]
    ends = mesh.facet_sites(cells, mesh.boundary.sides[facets])

    def signs(shares: Floats, ends: Floats) -> Floats:
        return np.sign(evaluate([level], ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1]))[0])

    grid = np.linspace(_SLIVER, 1 - _SLIVER, _SAMPLES)
    sampled = signs(grid[:, None], ends)
    steps, columns = np.nonzero((sampled[:-1] * sampled[1:] <= 0) & (np.abs(sampled[:-1]) == 1))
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
    yield from zip(positions.T, mesh.cell_vertices(cells[columns]).mean(axis=1).T, strict=True)
