"""A skew body made of some boxes of a grid: its script, and exact integrals over it."""

from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import prod
from random import Random

import sympy
from sympy import Matrix, Poly, Rational

COORDINATES = sympy.symbols("x y z")

# A cell of the grid, of any dimension, by twice its centre. It extends along its odd coordinates.
Cell = tuple[int, ...]


def decimal(random: Random, low: float, high: float) -> Rational:
    """A number with two decimals."""
    return Rational(random.randint(round(100 * low), round(100 * high)), 100)


def _moved(cell: Cell, axis: int, step: int) -> Cell:
    return (*cell[:axis], cell[axis] + step, *cell[axis + 1 :])


class Blocks:
    """The image of a staircase of unit boxes under x = `origin` + `matrix` t.

    `regions` lists the boxes by name, and `sides` the outer facets by the direction that they face.
    """

    def __init__(self, random: Random, dimension: int, size: Rational, far: int) -> None:
        self.dimension = d = dimension
        skew = random.choice([0, 0.3])
        self.matrix = size * Matrix(d, d, lambda i, j: int(i == j) + decimal(random, -skew, skew))
        self.origin = size * Matrix(d, 1, lambda i, j: far + decimal(random, -1, 1))
        self._size = size
        boxes = [(1,) * d]
        for _ in range(random.randint(1, 4 if d == 2 else 2)):
            boxes.append(_moved(boxes[-1], random.randrange(d), 2))
        split = random.randint(1, len(boxes) - 1)
        self.regions = {"first": boxes[:split], "second": boxes[split:]}
        self.sides: dict[str, list[Cell]] = defaultdict(list)
        self.facings: dict[str, tuple[int, int]] = {}
        for box, axis, step in product(boxes, range(d), (-1, 1)):
            if _moved(box, axis, 2 * step) not in boxes:
                name = f"{'low' if step < 0 else 'high'}_{COORDINATES[axis]}"
                self.sides[name].append(_moved(box, axis, step))
                self.facings[name] = axis, step

    def normal(self, side: str) -> Matrix:
        """The outward normal of a side, which is as long as each of its facets is large."""
        axis, step = self.facings[side]
        return step * self.matrix.adjugate()[axis, :].T

    def integral(self, function: sympy.Expr, cells: list[Cell]) -> Rational:
        """That of a polynomial over some boxes or facets, with each of the size 1."""
        own = COORDINATES[: self.dimension]
        images = [Poly(entry, *own) for entry in self.origin + self.matrix * Matrix(own)]
        pulled = Poly(0, *own)
        for powers, coefficient in Poly(function, *own).terms():
            pulled += coefficient * prod(map(pow, images, powers))
        total = Fraction()
        for cell, (powers, coefficient) in product(cells, pulled.terms()):
            total += Fraction(coefficient.p, coefficient.q) * prod(map(_moment, cell, powers))
        return Rational(total)

    def script(self, mesh_size: float) -> str:
        """For Gmsh's built-in kernel."""
        numbers: dict[Cell, int] = {}
        lines: list[str] = []

        def tags(cells: list[Cell]) -> str:
            return ", ".join(str(tag(cell)) for cell in cells)

        def tag(cell: Cell) -> int:
            if cell in numbers:
                return numbers[cell]
            axes = [axis for axis, twice in enumerate(cell) if twice % 2]
            rim = [tag(_moved(cell, axis, step)) for axis in axes for step in (-1, 1)]
            numbers[cell] = n = len(numbers) + 1
            if not axes:
                place = [*map(float, self.origin + self.matrix * Matrix(cell) / 2), 0][:3]
                lines.append(f"Point({n}) = {{{', '.join(map(repr, place))}}};")
            elif len(axes) == 1:
                lines.append(f"Line({n}) = {{{rim[0]}, {rim[1]}}};")
            elif len(axes) == 2:
                loop = f"{rim[2]}, {rim[1]}, {-rim[3]}, {-rim[0]}"
                lines.append(f"Curve Loop({n}) = {{{loop}}}; Plane Surface({n}) = {{{n}}};")
            else:
                loop = ", ".join(map(str, rim))
                lines.append(f"Surface Loop({n}) = {{{loop}}}; Volume({n}) = {{{n}}};")
            return n

        kinds = ["Curve", "Surface", "Volume"][self.dimension - 2 :]
        groups = [
            f'Physical {kind}("{name}") = {{{tags(cells)}}};'
            for kind, named in zip(kinds, (self.sides, self.regions), strict=False)
            for name, cells in named.items()
        ]
        size = f"MeshSize{{:}} = {mesh_size * float(self._size)!r};"
        return "\n".join([*lines, *groups, size, ""])


def _moment(twice: int, power: int) -> Fraction:
    """The mean of t^power along one axis of a cell."""
    low = twice // 2
    if twice % 2 == 0:
        return Fraction(low**power)
    return Fraction((low + 1) ** (power + 1) - low ** (power + 1), power + 1)
