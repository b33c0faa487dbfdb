"""A box of two halves with a manufactured solution, asked the questions that need a reduction."""

from dataclasses import dataclass
from itertools import permutations, product
from typing import Any

import numpy as np
import sympy

import golsfem

AXES = sympy.symbols("x y z", real=True)
HALF = sympy.Rational(1, 2)
HALVES = {"west": (0, HALF), "east": (HALF, 1)}


@dataclass(frozen=True)
class Question:
    """The arguments of a problem with the one output `q`, and its true value."""

    mesh: golsfem.Mesh
    content: dict[str, Any]
    truth: float
    features: list[str]


def split_box(rng: np.random.Generator, d: int) -> golsfem.Mesh:
    """(0, 1)^d with the inner group `middle`, and a group for each side of each half.

    The region `south_east` is the lower half of `east`.
    """
    n = 4 if d == 2 else 2
    index = np.arange((n + 1) ** d).reshape((n + 1,) * d)
    steps = np.eye(d, dtype=int)
    cells = np.array([
        index[tuple(np.cumsum([cube, *steps[list(order)]], axis=0).T)]
        for cube in product(range(n), repeat=d)
        for order in permutations(range(d))
    ])  # fmt: skip
    points = np.argwhere(index >= 0) / n
    points += rng.uniform(-0.2, 0.2, points.shape) / n * (points % 0.5 != 0)
    facets = np.unique(
        np.sort([np.delete(cells, i, 1) for i in range(d + 1)]).reshape(-1, d), axis=0
    )
    centres = points[facets].mean(axis=1)
    groups = {"middle": facets[(points[facets, 0] == 0.5).all(axis=1)]}
    for name, (half, axis, end) in sides(d).items():
        is_on = (points[facets, axis] == end).all(axis=1)
        groups[name] = facets[is_on & ((centres[:, 0] < 0.5) == (half == "west"))]
    regions = {"west": lambda x, *_: x < 0.5, "east": lambda x, *_: x > 0.5}
    regions["south_east"] = lambda x, *rest: (x > 0.5) & (rest[0] < 0.5)
    return golsfem.mesh_from_arrays(points, cells, regions, groups)


def sides(d: int) -> dict[str, tuple[str, int, int]]:
    """(half, axis, coordinate) by name."""
    found = [("west", 0, 0), ("east", 0, 1), *product(HALVES, range(1, d), (0, 1))]
    return {f"{half}_{'xyz'[axis]}{end}": (half, axis, end) for half, axis, end in found}


class Generator:
    """Each choice is recorded in `features`."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([14, seed])
        self.features = list[str]()
        self.d = 3 if self._maybe("3d", 0.12) else 2
        self.axes = AXES[: self.d]
        self.is_revolved = int(self.d == 2 and self._maybe("revolved", 0.25))
        self.weight = 2 * sympy.pi * AXES[0] if self.is_revolved else sympy.S.One
        self.content: dict[str, Any] = {"boundary": {}}
        self.is_singular = not self.is_revolved and self._maybe("singular solution", 0.3)
        self.is_loose = self._maybe("fluxes alone", 0.15)
        self.has_floating = not self.is_singular and self._maybe("floating", 0.25)
        self.jump: Any = None
        self.solutions, self.diffusions = self._singular() if self.is_singular else self._smooth()
        self.fluxes = {
            half: -self.diffusions[half] * sympy.Matrix([u]).jacobian(self.axes).T
            for half, u in self.solutions.items()
        }

    def _maybe(self, feature: str, chance: float) -> int:
        if is_chosen := bool(self.rng.random() < chance):
            self.features.append(feature)
        return int(is_chosen)  # sympy does not multiply by a bool

    def _number(self, low: float, high: float) -> Any:
        return sympy.Rational(round(100 * self.rng.uniform(low, high)), 100)

    def _polynomial(self) -> Any:
        first = AXES[0] ** (1 + self.is_revolved)
        monomials = [
            1,
            first,
            *self.axes[1:],
            first * AXES[1],
            AXES[1] ** 2,
            first * self.axes[-1] ** 2,
        ]
        return sum(self._number(-1, 1) * x for x in monomials)

    def _smooth(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """East continues west with the same flux across the middle."""
        x, y = AXES[:2]
        west = self._polynomial() * (1 - y if self.has_floating else 1) + self._number(-1, 1)
        west += 1000 * self._maybe("offset", 0.1)
        shape = 1 + y * self._number(0, 2) * self._maybe("varying diffusion", 0.4)
        contrast = sympy.Integer(10) ** int(self.rng.integers(-2, 3))
        slope = west.diff(x).subs(x, HALF)
        east = west + (x - HALF) * slope * (1 / contrast - 1)
        if self._maybe("joint", 0.4):
            contact = sympy.Integer(10) ** int(self.rng.integers(-1, 4))
            self.content["boundary"]["middle"] = {"contact": str(contact)}
            east += shape * slope / contact
        unit = shape * sympy.eye(self.d)
        return {"west": west, "east": east}, {"west": unit, "east": contrast * unit}

    def _singular(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """A point source, a jump on the bottom, or both, under a constant tensor L L^T."""
        root = sympy.Matrix(
            self.d,
            self.d,
            lambda i, j: int(bool(i >= j)) * self._number(*((0.5, 2) if i == j else (-1, 1))),
        )
        u = self._polynomial()
        has_jump = self.d == 2 and not self.is_loose and self._maybe("jump", 0.6)

        def frame(position: list[Any]) -> Any:
            return root.inv() * (sympy.Matrix(self.axes) - sympy.Matrix(position))

        if not has_jump or self.rng.random() < 0.5:
            self.features.append("point source")
            position = [self._number(0.1, 0.9) for _ in self.axes]
            strength = self._number(1, 3)
            square = frame(position).dot(frame(position))
            green = -sympy.log(square) if self.d == 2 else 1 / sympy.sqrt(square)
            u += strength * green / (4 * sympy.pi * root.det())
            self.content["point_source"] = {tuple(map(float, position)): str(strength)}
        self.regular = u
        if has_jump:
            self.jump = self._number(0.1, 0.9), self._number(-2, 2)
            z = frame([self.jump[0], 0])
            along = root.inv()[:, 0]
            angle = sympy.pi / 2 - sympy.atan2(along.dot(z), along[0] * z[1] - along[1] * z[0])
            u += self.jump[1] * angle / sympy.pi
        return dict.fromkeys(HALVES, u), dict.fromkeys(HALVES, root * root.T)

    def _integral(self, integrand: Any, half: str, axis: int | None = None, end: Any = 0) -> Any:
        """Over a half, or over its facet at which that coordinate has the value `end`."""
        result = sympy.expand(integrand * self.weight)
        for i, x in enumerate(self.axes):
            low, high = (0, 1) if i else HALVES[half]
            whole = None if i == axis else sympy.Poly(result, x).integrate().as_expr()
            result = (
                result.subs(x, end) if whole is None else whole.subs(x, high) - whole.subs(x, low)
            )
        return result

    def _equation(self) -> None:
        is_plain = self.is_singular or self.is_loose
        reaction = self._number(0, 5) * int(not is_plain and self._maybe("reaction", 0.4))
        flow = sympy.zeros(self.d, 1)
        if not (is_plain or "joint" in self.features) and self._maybe("convection", 0.3):
            flow[1] = self._number(-0.5, 0.5) * min(
                x[0, 0].subs(AXES[1], 0) for x in self.diffusions.values()
            )
            self.content["convection"] = [str(x) for x in flow]
        sources = {}
        for half, u in self.solutions.items():
            flux = self.fluxes[half]
            if self.is_singular:  # only the polynomial has a source
                u = sum(x for x in sympy.Add.make_args(self.regular) if x.is_polynomial(*self.axes))
                flux = -self.diffusions[half] * sympy.Matrix([u]).jacobian(self.axes).T
            outflow = sum((self.weight * s).diff(x) for s, x in zip(flux, self.axes, strict=True))
            sources[half] = sympy.expand(
                outflow / self.weight + flow[1] * u.diff(AXES[1]) + reaction * u
            )
        self.content |= {
            "diffusion": {
                k: [list(map(str, row)) for row in x.tolist()] for k, x in self.diffusions.items()
            },
            "reaction": str(reaction),
            "source": {half: str(x) for half, x in sources.items()},
            "coordinates": "axisymmetric" if self.is_revolved else "cartesian",
        }

    def _conditions(self) -> None:
        boundary = self.content["boundary"]
        is_fixed = False
        for name, (half, axis, end) in sides(self.d).items():
            u = self.solutions[half].subs(AXES[axis], end)
            outflow = ((2 * end - 1) * self.fluxes[half][axis]).subs(AXES[axis], end)
            kind = (
                "neumann" if self.is_loose else self.rng.choice(["dirichlet", "neumann", "robin"])
            )
            if name == "east_y0" and not (is_fixed or self.is_loose):
                kind = "dirichlet"
            if self.has_floating and kind == "dirichlet" and (axis, end) != (1, 0):
                kind = "robin"
            if self.jump and (axis, end) == (1, 0):
                kind = "dirichlet"
                u = f"{self.regular.subs(AXES[1], 0)} + ({self.jump[1]})*(x < {self.jump[0]})"
            if self.has_floating and name == "east_y1":
                boundary[name] = {"floating": str(self._integral(outflow, half, axis, end))}
            elif self.has_floating and name == "west_y1":
                boundary[name] = {"neumann": str(outflow)}
            elif not (self.is_revolved and name == "west_x0"):
                film = self._number(0.5, 20)
                is_fixed = is_fixed or kind == "dirichlet"
                robin = {"coefficient": str(film), "ambient": f"{u} - ({outflow})/({film})"}
                boundary[name] = {
                    str(kind): {"dirichlet": str(u), "neumann": str(outflow), "robin": robin}[kind]
                }

    def _probe(self) -> tuple[tuple[float, ...], Any]:
        """Anywhere: each coordinate may be that of a side, of the middle, or close to one."""
        special = [0, 1, HALF, sympy.Rational(1, 1000)]
        position = [
            special[self.rng.integers(4)] if self.rng.random() < 0.35 else self._number(0, 1)
            for _ in self.axes
        ]
        if "joint" in self.features and position[0] == HALF:
            position[0] += sympy.Rational(1, 100)
        u = self.solutions["west" if position[0] < HALF else "east"]
        return tuple(map(float, position)), u.subs(dict(zip(self.axes, position, strict=True)))

    def _output(self) -> tuple[dict[str, Any], Any]:
        kinds = ["point"] if self.is_singular else ["point", "point", "mean", "transfer", "flux"]
        if not self.is_singular:
            kinds += ["inner mean", *["transfer to a tip"] * (self.d == 2)]
        self.features.append(kind := str(self.rng.choice(kinds)))
        if kind == "point":
            probes = dict(self._probe() for _ in range(1 + self.is_loose))
            weights = dict(zip(probes, (1, -1), strict=False))
            return {"point": weights}, sum(weights[x] * probes[x] for x in probes)
        if kind == "transfer":
            return {"transfer": {"from": "west", "to": "east"}}, self._integral(
                self.fluxes["west"][0], "west", 0, HALF
            )
        if kind == "transfer to a tip":
            y = AXES[1]  # the lower half is mapped onto the whole
            lower = self._integral(self.fluxes["west"][0].subs(y, y / 2) / 2, "west", 0, HALF)
            return {"transfer": {"from": "west", "to": "south_east"}}, lower
        if kind == "flux":
            return {"flux": {"east_y0": 1}}, -self._integral(self.fluxes["east"][1], "east", 1, 0)
        west, right, *middle = (
            self._integral(self.solutions[where[0]], *where) / self._integral(sympy.S.One, *where)
            for where in (("west",), ("east", 0, 1), ("west", 0, HALF), ("east", 0, HALF))
        )
        if kind == "inner mean":
            return {"mean": {"west": 1, "middle": -1}}, west - sum(middle) / 2
        return {"mean": {"west": 1, "east_x1": -1}}, west - right

    def question(self) -> Question:
        """Make the remaining choices."""
        self._equation()
        self._conditions()
        terms, truth = self._output()
        content = self.content | {"outputs": {"q": terms}}
        return Question(
            split_box(self.rng, self.d), content, float(sympy.N(truth, 20)), self.features
        )
