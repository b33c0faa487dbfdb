"""Seeded random problems whose outputs are known without the solver.

The potential u and the flux s are smooth and chosen freely, and f2 = -s - A grad u ties them
together across any jump of A. The outputs' weights are arbitrary, so the adjoints are as singular
as the geometry makes them. The true value is the output's definition, integrated at u and s.
"""

from dataclasses import dataclass
from itertools import permutations, product
from typing import Any

import numpy as np
import sympy
from numpy.polynomial.legendre import leggauss
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import golsfem
from golsfem.arrays import Floats, Integers
from manufactured.symbols import AXES, divergence, gradient, written


def random_cells(rng: np.random.Generator, dimension: int) -> tuple[Floats, Integers]:
    """A jittered and sheared grid of size about one, with cells missing, numbered at random."""
    n = int(rng.integers(2, 5)) if dimension == 2 else 2
    index = np.arange((n + 1) ** dimension).reshape((n + 1,) * dimension)
    grid = np.argwhere(index >= 0)
    points = (grid + rng.uniform(-0.15, 0.15, grid.shape)) / n
    shear = np.eye(dimension) + np.triu(rng.uniform(-0.6, 0.6, (dimension, dimension)))
    steps = np.eye(dimension, dtype=int)
    cubes = [np.array(x) for x in product(range(n), repeat=dimension)]
    kept = np.array([cube for cube in cubes if not cube.any() or rng.random() > 0.2])
    links = coo_array(np.abs(kept[:, None] - kept).sum(axis=2) == 1)
    cells = [
        index[tuple(np.cumsum([cube, *steps[list(order)]], axis=0).T)]
        for cube in kept[connected_components(links)[1] == 0]
        for order in permutations(range(dimension))
    ]
    used, numbers = np.unique(cells, return_inverse=True)
    shuffle = rng.permutation(len(used))
    renumbered = np.argsort(shuffle)[numbers.reshape(len(cells), -1)]
    return points[used[shuffle]] @ shear, rng.permuted(rng.permutation(renumbered), axis=1)


def boundary_facets(points: Floats, cells: Integers) -> tuple[Integers, Floats]:
    """The nodes (B, d) and the outward unit normals (B, d) of the boundary facets."""
    facets = np.vstack([np.delete(cells, i, axis=1) for i in range(cells.shape[1])])
    _, first, counts = np.unique(np.sort(facets), axis=0, return_index=True, return_counts=True)
    nodes = facets[first[counts == 1]]
    opposite = cells.T.ravel()[first[counts == 1]]
    normals = np.linalg.svd(points[nodes[:, 1:]] - points[nodes[:, :1]])[2][:, -1]
    outward = ((points[nodes[:, 0]] - points[opposite]) * normals).sum(axis=1)
    return nodes, normals * np.sign(outward)[:, None]


def simplex_integral(formula: sympy.Expr, corners: Floats, factors: Floats | float = 1.0) -> float:
    """The sum of `factors` times the integrals over simplices (n, k + 1, d), by a Gauss rule."""
    rank = corners.shape[1] - 1
    nodes, masses = leggauss(12)
    cube = (np.array(list(product(nodes, repeat=rank))) + 1) / 2
    weights = np.prod(list(product(masses / 2, repeat=rank)), axis=1)
    shares = np.cumprod(cube, axis=1)
    weights = weights * shares[:, :-1].prod(axis=1)
    steps = np.diff(corners, axis=1)
    points = corners[:, :1] + shares @ steps
    sizes = np.linalg.svd(steps, compute_uv=False).prod(axis=1)
    values = sympy.lambdify(AXES[: corners.shape[2]], formula)(*np.moveaxis(points, -1, 0))
    return float((factors * sizes) @ (np.broadcast_to(values, points.shape[:2]) @ weights))


@dataclass(frozen=True)
class RandomProblem:
    """A problem and the true value of its output."""

    problem: golsfem.Problem
    value: float


class _Formulas:
    """Random functions of order one, on a domain of size `length` at `origin`."""

    def __init__(self, rng: np.random.Generator, origin: Floats, length: float) -> None:
        self.rng = rng
        self.local = [(axis - shift) / length for axis, shift in zip(AXES, origin, strict=False)]

    def linear(self, size: float = 1.0) -> sympy.Expr:
        return sum(self.rng.uniform(-size, size) * term for term in (1, *self.local))

    def scalar(self) -> sympy.Expr:
        kind = self.rng.integers(4)
        if kind < 2:
            return self.linear() * (self.linear() if kind else 1)
        return sympy.sin(self.linear(4)) if kind == 2 else sympy.exp(self.linear())

    def vector(self) -> sympy.Matrix:
        return sympy.Matrix([self.scalar() for _ in self.local])

    def tensor(self) -> sympy.Matrix:
        """Positive definite, with an anisotropy of up to 100, and sometimes variable."""
        size = len(self.local)
        turn = np.linalg.qr(self.rng.normal(size=(size, size)))[0]
        constant = turn * 10 ** self.rng.uniform(-1, 1, size) @ turn.T
        tensor = sympy.Matrix((constant + constant.T) / 2)
        if self.rng.random() < 0.4:
            tensor += sympy.diag(*(self.scalar() ** 2 for _ in self.local))
        return tensor


def random_problem(seed: int) -> RandomProblem:
    """Every tenth seed is in 3D."""
    rng = np.random.default_rng(seed)
    dimension = 3 if seed % 10 == 9 else 2
    length, conductivity, magnitude = 10 ** rng.uniform(-6, 6, 3)
    points, cells = random_cells(rng, dimension)
    origin = length * rng.uniform(-10, 10, dimension)
    facets, normals = boundary_facets(points, cells)
    points = origin + length * points
    make = _Formulas(rng, origin, length)
    flux_unit = conductivity / length

    def maybe(chance: float, low: float, high: float) -> float:
        return float(10 ** rng.uniform(low, high)) if rng.random() < chance else 0.0

    u = magnitude * make.scalar()
    s = magnitude * flux_unit * make.vector()
    du = gradient(u, dimension)
    b = maybe(0.5, -1, 1.3) * flux_unit * sympy.Matrix([make.linear() for _ in du])
    c = maybe(0.5, -1, 3) * flux_unit / length * (1 + make.scalar() ** 2)
    c += 0.501 * max(divergence(b), 0)
    term_weights = rng.normal(size=4) * np.roll([1, *(rng.random(3) < 0.5)], rng.integers(4))
    g1 = term_weights[0] / length * make.scalar()
    g2 = term_weights[1] * make.vector()
    trace = term_weights[2] * make.scalar()
    flux = term_weights[3] / flux_unit * make.scalar()

    labels = rng.integers(3, size=len(cells))
    contrast = maybe(0.6, 0, 6) or 1.0
    regions = {f"r{k}": labels == k for k in np.unique(labels)}
    tensors = {
        name: conductivity * contrast ** rng.uniform(-0.5, 0.5) * make.tensor() for name in regions
    }
    kinds = rng.choice(3, size=len(facets), p=rng.dirichlet([0.7] * 3))
    speeds = np.column_stack(
        [sympy.lambdify(AXES[:dimension], x)(*points.T) + 0 * points[:, 0] for x in b]
    )
    kinds[(np.einsum("bkd,bd->bk", speeds[facets], normals) < 0).any(axis=1)] = 0
    if c == 0 and (kinds == 1).all():
        kinds[0] = 2
    transfer = flux_unit * 10 ** rng.uniform(-2, 4) * (1 + make.scalar() ** 2)

    boundary: dict[str, Any] = {}
    value = simplex_integral(g1 * u + g2.dot(du), points[cells])
    value += simplex_integral(trace * u, points[facets])
    for axis in range(dimension):
        value += simplex_integral(flux * s[axis], points[facets], normals[:, axis])
    for number, (kind, normal) in enumerate(zip(kinds, normals, strict=True)):
        outflow = s.dot(normal.tolist())
        robin = {"coefficient": transfer, "ambient": u - outflow / transfer} if kind == 2 else None
        boundary[f"f{number}"] = ({"dirichlet": u}, {"neumann": outflow}, {"robin": robin})[kind]
    content = written({
        "diffusion": tensors,
        "convection": b,
        "reaction": c,
        "source": divergence(s) + b.dot(du) + c * u,
        "flux_source": {name: -s - tensor * du for name, tensor in tensors.items()},
        "boundary": boundary,
        "outputs": {"gamma": {"volume": g1, "gradient": g2, "trace": trace, "flux": flux}},
    })  # fmt: skip
    parts = {f"f{number}": nodes[None] for number, nodes in enumerate(facets)}
    mesh = golsfem.mesh_from_arrays(points, cells, regions, parts)
    return RandomProblem(golsfem.Problem(mesh, **content), value)
