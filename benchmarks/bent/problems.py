"""Seeded problems on bent bodies.

As in `benchmarks.random_problems`, the potential u and the flux s are chosen freely, f2 ties them
together, and the truth is the output's definition, integrated at u and s. Data are functions that
the solver traces, since symbolic algebra would cost more than the solve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

import golsfem
from benchmarks.bent.body import Body, Side, Vector, random_body

Function = Callable[[Vector], Any]


@dataclass(frozen=True)
class BentProblem:
    """A problem, the true value of its output, and what is special about it."""

    problem: golsfem.Problem
    value: float
    features: tuple[str, ...]


def _dot(left: Vector, right: Vector) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))


class _Wave:
    """A constant plus a plane wave, of order one."""

    def __init__(self, rng: np.random.Generator, dimension: int) -> None:
        self.mean = rng.uniform(-1, 1)
        self.phase = rng.uniform(0, 6)
        self.numbers = rng.uniform(-2, 2, dimension).tolist()

    def __call__(self, point: Vector) -> Any:
        return self.mean + np.sin(_dot(self.numbers, point) + self.phase)

    def gradient(self, point: Vector) -> Vector:
        slope = np.cos(_dot(self.numbers, point) + self.phase)
        return [k * slope for k in self.numbers]


class _Solution:
    """The fields and the data, as functions of the point in units of the body's length."""

    def __init__(self, rng: np.random.Generator, body: Body, is_revolved: bool) -> None:
        d = len(body.cubes[0])
        self.body = body
        self.is_revolved = is_revolved
        self.u, *self.waves = (_Wave(rng, d) for _ in range(d + 1))
        self.speeds = (rng.normal(size=d) * rng.choice([0, 0, 0.2, 1])).tolist()
        self.reaction = float(rng.choice([0, 0, -0.2, 1, 30]) * rng.uniform(0.3, 1))

    def _radial(self, vector: Vector, point: Vector) -> Vector:
        """Around an axis, a smooth field's first entry vanishes there."""
        factor = point[0] / (1 + self.body.shift) if self.is_revolved else 1
        return [factor * vector[0], *vector[1:]]

    def convection(self, point: Vector) -> Vector:
        return self._radial(self.speeds, point)

    def flux(self, point: Vector) -> Vector:
        return self._radial([wave(point) for wave in self.waves], point)

    def source(self, point: Vector) -> Any:
        slopes = [wave.gradient(point)[i] for i, wave in enumerate(self.waves)]
        spread = 2 * self.waves[0](point) / (1 + self.body.shift) if self.is_revolved else 0
        carried = _dot(self.convection(point), self.u.gradient(point))
        return sum(self._radial(slopes, point)) + spread + carried + self.reaction * self.u(point)

    def flux_source(self, tensor: list[Vector], point: Vector) -> Vector:
        slope = self.u.gradient(point)
        return [-s - _dot(row, slope) for s, row in zip(self.flux(point), tensor, strict=True)]

    def outflow(self, side: Side, point: Vector) -> Any:
        normal = self.body.slope(point, side.axis, side.is_upper)
        return side.sign * _dot(self.flux(point), normal) / reduce(np.hypot, normal)

    def ambient(self, side: Side, transfer: float, point: Vector) -> Any:
        return self.u(point) - self.outflow(side, point) / transfer


def _tensor(rng: np.random.Generator, dimension: int, contrast: float) -> list[Vector]:
    turn = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    tensor = contrast ** rng.random() * turn * 10 ** rng.uniform(0, 1, dimension) @ turn.T
    return ((tensor + tensor.T) / 2).tolist()


def bent_problem(seed: int) -> BentProblem:
    """Even seeds are solids of revolution, and every twentieth seed is in 3D."""
    rng = np.random.default_rng([seed, 2])
    d = 2 + (seed % 20 == 19)
    is_revolved = seed % 2 == 0
    body = random_body(rng, d, is_revolved)
    solution = _Solution(rng, body, is_revolved)
    length = body.length

    def datum(function: Function, power: int = 0) -> Callable[..., Any]:
        """The function of the user's coordinates, with the unit length^-power."""

        def scaled(*point: Any) -> Any:
            value = function([x / length for x in point])
            unit = length**-power
            return [unit * x for x in value] if isinstance(value, list) else unit * value

        return scaled

    regions = [f"r{rng.integers(2)}" for _ in body.cubes]
    contrast = rng.choice([1, 10, 1e4])
    tensors = {name: _tensor(rng, d, contrast) for name in sorted(set(regions))}
    sides = {side: f"s{i}" for i, side in enumerate(sorted({x for _, x in body.faces()}))}
    off_axis = [x for x in sides if not (body.touches and x.axis == x.level == 0)]
    kinds = rng.choice(3, size=len(off_axis), p=rng.dirichlet([1] * 3))
    kinds[rng.integers(len(kinds))] = rng.choice([0, 0, 2])
    boundary: dict[str, Any] = {}
    for side, kind in zip(off_axis, kinds, strict=True):
        transfer = 10 ** rng.uniform(0, 3)
        ambient = datum(partial(solution.ambient, side, transfer))
        boundary[sides[side]] = (
            {"dirichlet": datum(solution.u)},
            {"neumann": datum(partial(solution.outflow, side), 1)},
            {"robin": {"coefficient": transfer / length, "ambient": ambient}},
        )[kind]

    volume, trace, flux, *along = (_Wave(rng, d) for _ in range(3 + d))
    is_used = np.roll([True, *(rng.random(3) < 0.4)], rng.integers(4))
    terms = {
        "volume": datum(volume, 2),
        "gradient": datum(lambda point: [wave(point) for wave in along], 1),
        "trace": datum(trace, 1),
        "flux": datum(flux),
    }
    shares = np.zeros(4)
    for cube, face in [*((x, None) for x in body.cubes), *body.faces()]:
        points, weights = body.rule(cube, face)
        at = list(points)
        weights = weights * (2 * np.pi * points[0] if is_revolved else 1)
        if face:
            shares[2] += weights @ (trace(at) * solution.u(at))
            shares[3] += weights @ (flux(at) * solution.outflow(face, at))
        else:
            shares[0] += weights @ (volume(at) * solution.u(at))
            shares[1] += weights @ _dot([wave(at) for wave in along], solution.u.gradient(at))

    problem = golsfem.Problem(
        body.mesh(regions, sides),
        coordinates="axisymmetric" if is_revolved else "cartesian",
        diffusion=tensors,
        convection=datum(solution.convection, 1) if any(solution.speeds) else None,
        reaction=solution.reaction / length**2,
        source=datum(solution.source, 2),
        flux_source={k: datum(partial(solution.flux_source, v), 1) for k, v in tensors.items()},
        boundary=boundary,
        outputs={"q": {k: v for (k, v), used in zip(terms.items(), is_used, strict=True) if used}},
    )
    features = {
        "curved": problem.shape is not None,
        "revolved": is_revolved,
        "touches the axis": body.touches,
        "3D": d == 3,
        "convection": any(solution.speeds),
        "negative reaction": solution.reaction < 0,
    }
    value = float(shares[is_used].sum()) * length ** (d + is_revolved - 2)
    return BentProblem(problem, value, tuple(name for name, has in features.items() if has))
