"""Put a node wherever a conditional of the boundary data switches inside an edge of a 2D mesh.

Nothing rests on this. Without such a node the edge is rough, and costs its share of the radius.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from golsfem.arrays import Floats, Integers, by_label
from golsfem.expressions.tree import Expression, apply, evaluate, in_order
from golsfem.mesh.insertion import insert
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

_SAMPLES = 9
_BISECTIONS = 60
_MOST_NODES = 100
# A switch this close to an end of its edge leaves only a sliver.
_SLIVER = 1e-9


def with_nodes_at_switches(mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> Mesh:
    """A refinement with those nodes, unless they are too many."""
    if mesh.dimension != 2:
        return mesh
    found: list[tuple[Floats, Floats]] = []
    for part, members in by_label(mesh.boundary.parts):
        fields = [field for system in systems for field in system.boundary[part].fields]
        for level in _levels(tuple(field.entries[0] for field in fields if not field.is_blind)):
            found += _zeros(mesh, members, level)
    if len(found) > _MOST_NODES:
        return mesh
    for position, inside in found:
        mesh = insert(mesh, position, inside)[0]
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
