"""Small irregular meshes of a box, numbered at random, whose coordinates are short decimals."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, permutations, product
from random import Random

import numpy as np

import golsfem
from benchmarks.hostile.box import Box


@dataclass(frozen=True)
class MeshArrays:
    """The arguments of `mesh_from_arrays`."""

    points: list[list[float]]
    cells: list[list[int]]
    boundaries: dict[str, list[list[int]]]

    def build(self) -> golsfem.Mesh:
        """The solver's mesh."""
        sides = {name: np.array(facets) for name, facets in self.boundaries.items()}
        return golsfem.mesh_from_arrays(self.points, self.cells, boundaries=sides)


def _grid_lines(rng: Random, dimension: int, drawn: Decimal | None) -> list[Decimal]:
    """The lines across one axis, as shares of the box's size. One of them is `drawn`."""
    count = rng.randint(1 if drawn is None else 2, 5 if dimension == 2 else 2)
    if drawn is None:
        lines = [Decimal(k) / count for k in range(count + 1)]
    else:
        before = min(max(round(drawn * count), 1), count - 1)
        lines = [drawn * k / before for k in range(before)]
        lines += [drawn + (1 - drawn) * k / (count - before) for k in range(count - before + 1)]
    return [round(line, 3) for line in lines]


def mesh_box(rng: Random, box: Box, drawn: Mapping[int, Decimal]) -> MeshArrays:
    """A jittered grid of at most 50 cells. It has the plane t[axis] = drawn[axis] size[axis]."""
    axes = range(box.dimension)
    lines = [_grid_lines(rng, box.dimension, drawn.get(axis)) for axis in axes]
    nodes = list(product(*(range(len(x)) for x in lines)))
    rng.shuffle(nodes)
    numbers = {node: number for number, node in enumerate(nodes)}

    def jittered(axis: int, index: int) -> Decimal:
        share = lines[axis][index]
        if share not in (0, 1, drawn.get(axis)):
            gap = min(share - lines[axis][index - 1], lines[axis][index + 1] - share)
            share += round(gap * rng.randint(-14, 14) / 100, 3)
        return share * box.sizes[axis]

    points = [box.place([jittered(*pair) for pair in enumerate(node)]) for node in nodes]
    cells = []
    flips = [rng.randrange(2) for _ in axes]
    for cube in product(*(range(len(x) - 1) for x in lines)):
        if box.dimension == 2:  # cubes fit together only if they are all cut alike
            flips[0] = rng.randrange(2)
        for order in permutations(axes):
            cell = [
                numbers[tuple(cube[axis] + (flips[axis] ^ (axis in order[:k])) for axis in axes)]
                for k in range(box.dimension + 1)
            ]
            cells.append(rng.sample(cell, len(cell)))
    rng.shuffle(cells)
    boundaries = {}
    for side in box.sides:
        end = len(lines[side.axis]) - 1 if side.sign > 0 else 0
        touching = ([node for node in cell if nodes[node][side.axis] == end] for cell in cells)
        boundaries[side.name] = [list(x) for on in touching for x in combinations(on, len(axes))]
    return MeshArrays([[float(x) for x in point] for point in points], cells, boundaries)
