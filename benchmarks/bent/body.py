"""A grid of cubes, bent by a polynomial map whose inverse is known.

The map is a chain of shears, so normals are formulas of the true position, and integrals can be
taken on the cubes. Neither needs the solver's element maps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

import golsfem
from golsfem.arrays import EPSILON, Flags, Floats
from golsfem.files.msh.shape_record import with_element_maps
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps

Cube = tuple[int, ...]
Vector = Sequence[Any]  # of numbers, arrays, or the solver's stand-ins for coordinates
_NODES, _MASSES = leggauss(16)


class Side(NamedTuple):
    """The boundary faces in the plane X_axis = level / n that look along `sign`, in one half."""

    axis: int
    level: int
    sign: int
    is_upper: bool


@dataclass(frozen=True)
class Body:
    """The image of `cubes` of size 1 / n, in units of `length`.

    With f = lean (Y - 1/n)^2 in the upper cubes and 0 in the lowest row, x is shift + X + f, or
    X (1 + f) if the body `touches` the axis. Then y = Y + arch x (x - 1) and, in 3D,
    z = Z + twist x Y, with x counted from the shift.
    """

    n: int
    cubes: list[Cube]
    length: float
    shift: float
    touches: bool
    lean: float
    arch: float
    twist: float

    def position(self, flat: Vector, is_upper: bool | Flags) -> Floats:
        """The true points (d, ...) of points (d, ...) of the grid."""
        f = is_upper * self.lean * (flat[1] - 1 / self.n) ** 2
        x = flat[0] * (1 + f) if self.touches else flat[0] + f
        rest = [z + self.twist * x * flat[1] for z in flat[2:]]
        return np.array([self.shift + x, flat[1] + self.arch * x * (x - 1), *rest])

    def slope(self, point: Vector, axis: int, is_upper: bool) -> Vector:
        """The gradient of the grid's coordinate `axis` at a true point."""
        x = point[0] - self.shift
        height = point[1] - self.arch * x * (x - 1)
        tilt = self.arch * (1 - 2 * x)
        if axis == 2:
            return [-self.twist * (height + x * tilt), -self.twist * x, 1]
        if axis == 1:
            return [tilt, 1, 0][: len(point)]
        lean = is_upper * self.lean
        rise = height - 1 / self.n
        width = 1 + lean * rise**2 if self.touches else 1
        turn = 2 * lean * rise * (x / width if self.touches else 1)
        return [(1 - turn * tilt) / width, -turn / width, 0][: len(point)]

    def rule(self, cube: Cube, side: Side | None = None) -> tuple[Floats, Floats]:
        """Gauss points (d, q) and weights (q,) on the image of a cube, or of its face."""
        lines = [((i + (_NODES + 1) / 2) / self.n, _MASSES / 2 / self.n) for i in cube]
        if side:
            lines[side.axis] = np.array([side.level / self.n]), np.ones(1)
        flat, masses = (
            np.reshape(np.meshgrid(*x), (len(cube), -1)) for x in zip(*lines, strict=True)
        )
        points = self.position(list(flat), cube[1] > 0)
        weights = masses.prod(axis=0)
        if self.touches and cube[1] > 0:
            weights *= 1 + self.lean * (flat[1] - 1 / self.n) ** 2
        if side:
            weights *= np.sqrt(sum(x**2 for x in self.slope(list(points), side.axis, cube[1] > 0)))
        return points, weights

    def faces(self) -> Iterator[tuple[Cube, Side]]:
        """Each face of a cube that lies on the boundary."""
        for cube, axis, sign in product(self.cubes, range(len(self.cubes[0])), (-1, 1)):
            if tuple(x + sign * (i == axis) for i, x in enumerate(cube)) not in self.cubes:
                yield cube, Side(axis, cube[axis] + (sign > 0), sign, cube[1] > 0)

    def mesh(self, regions: Sequence[str], sides: dict[Side, str]) -> golsfem.Mesh:
        """The polygon with its exact shape. `regions` has a name for each cube."""
        d = len(self.cubes[0])
        steps = np.eye(d, dtype=int)
        orders = list(permutations(range(d)))
        corners = np.array(
            [[np.cumsum([x, *steps[list(y)]], axis=0) for y in orders] for x in self.cubes]
        )
        grid, numbers = np.unique(corners.reshape(-1, d), axis=0, return_inverse=True)
        by_cube = numbers.reshape(len(self.cubes), -1, d + 1)
        points = self.length * self.position(list(grid.T / self.n), grid[:, 1] > 0).T
        parts: dict[str, list[Any]] = {}
        for cube, side in self.faces():
            for cell in by_cube[self.cubes.index(cube)]:
                if len(facet := cell[grid[cell, side.axis] == side.level]) == d:
                    parts.setdefault(sides[side], []).append(facet)
        names = np.repeat(regions, len(orders))
        cells = numbers.reshape(-1, d + 1)
        mesh = golsfem.mesh_from_arrays(points, cells, {x: names == x for x in regions}, parts)

        degree = max((3 if self.touches else 2) * (2 if self.arch else 1), 3 * (d == 3))
        lattice = bernstein.indices(d + 1, degree) / degree
        flat = np.moveaxis(lattice @ grid[cells] / self.n, -1, 0)
        true = self.length * np.moveaxis(self.position(list(flat), flat[1] > 1 / self.n), 0, -1)
        bulges = true - lattice @ points[cells]
        noise = 32 * EPSILON * np.abs(points).max()
        bulges = bernstein.from_lattice(d + 1, degree) @ bulges
        bulges[np.abs(bulges) < 100 * noise] = 0
        if not (is_curved := bulges.any(axis=(1, 2))).any():
            return mesh
        curved = cells[is_curved]
        element_maps = ElementMaps(
            degree, points[curved], bulges[is_curved], np.full(len(curved), noise)
        )
        return replace(mesh, shape=with_element_maps(mesh, cells, curved, element_maps))


def random_body(rng: np.random.Generator, dimension: int, is_revolved: bool) -> Body:
    """A square, an L or a frame, or their like in 3D. Some have straight cells, or no others."""
    n = int(rng.integers(2, 4)) if dimension == 2 else 2
    missing = tuple(rng.integers(n, size=dimension).tolist()) if rng.random() < 0.5 else None
    cubes = [x for x in product(range(n), repeat=dimension) if x != missing]
    touches = is_revolved and rng.random() < 0.6
    lean, arch, twist = (rng.choice([-1, 1], 3) * rng.uniform(0.1, [0.9, 0.5, 0.4])).tolist()
    lean *= not is_revolved or rng.random() < 0.8
    arch *= rng.random() < 0.5
    shift = 0.0 if touches else max(-lean, 0) * (1 - 1 / n) ** 2 + 10 ** rng.uniform(-1.5, 1)
    return Body(n, cubes, 10 ** rng.uniform(-4, 4), shift, touches, lean, arch, twist)
