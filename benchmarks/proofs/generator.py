"""Random problem files in the class of proofs, with their exact values.

The solution is a polynomial U. On a slanted side its normal flux is irrational, and so is no datum
of the class. Hence the flux s is a polynomial of its own, which is tangent to all such sides that
have no Dirichlet condition. The flux source f2 = -A grad U - s makes that right.
"""

from itertools import product
from random import Random
from typing import Any

import sympy
from sympy import Matrix, Rational

from benchmarks.proofs.blocks import COORDINATES, Blocks, decimal

_TERMS = ("volume", "gradient", "trace", "flux", "mean", "side_mean")


def _text(value: Any) -> Any:
    if isinstance(value, Matrix):
        rows = [[_text(entry) for entry in row] for row in value.tolist()]
        return [row[0] for row in rows] if value.cols == 1 else rows
    return str(value)


class RandomProblem:
    """The `script`, the `content` of the file, the solver's `options` and the `truth` of a seed."""

    def __init__(self, seed: int) -> None:
        self._random = random = Random(seed)
        self.dimension = d = 3 if seed % 4 == 3 else 2
        self._size = Rational(10) ** random.choice([0, 0, 0, -3, 3])
        self._blocks = blocks = Blocks(random, d, self._size, random.choice([0, 0, 0, 100]))
        self._own = COORDINATES[:d]
        self._grid = blocks.matrix.inv() * (Matrix(self._own) - blocks.origin)
        self._degree = random.randint(1, 4 if d == 2 else 3)
        self._potential = self._polynomial(self._degree) + random.choice([0, 0, 0, 100_000])
        kinds = ["dirichlet", "dirichlet", "neumann", "robin"]
        self._kinds = {side: random.choice(kinds) for side in blocks.sides}
        self._reaction = random.choice([0, 0, 1, 1000]) * decimal(random, 0.1, 2) / self._size**2
        if set(self._kinds.values()) == {"neumann"} and not self._reaction:
            self._kinds["low_x"] = "robin"
        self._convection = self._coercive_convection()
        self._flux = self._tangent_flux()
        terms = random.sample(_TERMS, random.randint(1, 3))
        self.truth = sympy.Integer(0)
        output: dict[str, Any] = {}
        for term in terms:
            output.setdefault(term.removeprefix("side_"), {}).update(self._term(term))
        self.content = {
            "equation": self._equation(),
            "boundary": {side: self._condition(side) for side in blocks.sides},
            "outputs": {"number": output},
        }
        self.script = blocks.script(random.choice([0.6, 1.0] if d == 2 else [2.0]))
        self.options: dict[str, Any] = {
            "rtol": 1e-9,
            "degree": random.randint(1, 5 if d == 2 else 3),
            "max_nodes": 120 if d == 2 else 45,
        }

    def _polynomial(self, degree: int) -> sympy.Expr:
        """One of the order 1 on the body."""
        offsets = (Matrix(self._own) - self._blocks.origin) / (2 * self._size)
        return sympy.Add(
            *(
                decimal(self._random, -1, 1) * sympy.prod(map(pow, offsets, powers))
                for powers in product(range(degree + 1), repeat=self.dimension)
                if sum(powers) <= degree
            )
        )

    def _coercive_convection(self) -> Matrix:
        """None, unless it leaves through all Neumann sides."""
        velocity = Matrix([decimal(self._random, -5, 5) for _ in self._own]) / self._size
        free = [side for side, kind in self._kinds.items() if kind == "neumann"]
        leaves = all(velocity.dot(self._blocks.normal(side)) >= 0 for side in free)
        return velocity * int(leaves and self._random.random() < 0.8)

    def _area(self, side: str) -> sympy.Expr:
        """That of each facet of a side."""
        return self._blocks.normal(side).norm()

    def _tangent_flux(self) -> Matrix:
        """Along each axis of the grid, it vanishes on the sides across that need it to."""
        components = [self._polynomial(max(self._degree - 2, 0)) for _ in self._own]
        for side, (axis, _) in self._blocks.facings.items():
            if self._kinds[side] != "dirichlet" and not self._area(side).is_rational:
                for level in {facet[axis] // 2 for facet in self._blocks.sides[side]}:
                    components[axis] *= (self._grid[axis] - level) / 2
        return self._blocks.matrix * Matrix(components) / self._size**2

    def _outflow(self, side: str) -> sympy.Expr:
        """s . n, on a side that has no Dirichlet condition."""
        area = self._area(side)
        return self._flux.dot(self._blocks.normal(side)) / area if area.is_rational else 0

    def _equation(self) -> dict[str, Any]:
        random = self._random
        d = self.dimension
        gradient = Matrix([self._potential.diff(x) for x in self._own])
        divergence = sum(entry.diff(x) for entry, x in zip(self._flux, self._own, strict=True))
        source = divergence + self._convection.dot(gradient) + self._reaction * self._potential
        diffusions = {}
        contrasts = {"first": 1, "second": random.choice([1, 7, 10**5])}
        for region, contrast in contrasts.items():
            root = Matrix(d, d, lambda i, j: decimal(random, -1, 1)) * random.choice([0, 1, 10])
            diffusions[region] = contrast * (sympy.eye(d) + root * root.T)
        return {
            "diffusion": {region: _text(own) for region, own in diffusions.items()},
            "convection": _text(self._convection),
            "reaction": _text(self._reaction),
            "source": _text(source),
            "flux_source": {
                region: _text(-own * gradient - self._flux) for region, own in diffusions.items()
            },
        }

    def _condition(self, side: str) -> dict[str, Any]:
        kind = self._kinds[side]
        if kind != "robin":
            return {kind: _text(self._potential if kind == "dirichlet" else self._outflow(side))}
        least = sum(map(abs, self._convection)) / 2
        coefficient = least + self._random.choice([Rational(1, 100), 1, 1000]) / self._size
        ambient = self._potential - self._outflow(side) / coefficient
        return {kind: {"coefficient": _text(coefficient), "ambient": _text(ambient)}}

    def _term(self, term: str) -> dict[str, Any]:
        """The weights of one term of the output. The truth gains its value."""
        blocks = self._blocks
        weight = self._polynomial(self._random.randint(0, 2))
        if term == "flux":  # on all sides, so that the weight does not jump
            for side, facets in blocks.sides.items():
                self.truth += blocks.integral(weight * self._flux.dot(blocks.normal(side)), facets)
            return {"default": _text(weight)}
        is_on_side = term in ("trace", "side_mean")
        groups = blocks.sides if is_on_side else blocks.regions
        name, cells = self._random.choice(list(groups.items()))
        size = self._area(name) if is_on_side else blocks.matrix.det()
        integrand = weight * self._potential
        if term == "gradient":
            weight = Matrix([weight, *(self._polynomial(1) for _ in self._own[1:])])
            integrand = weight.dot([self._potential.diff(x) for x in self._own])
        share = Rational(1, len(cells)) if term.endswith("mean") else size
        self.truth += share * blocks.integral(integrand, cells)
        return {name: _text(weight)}
