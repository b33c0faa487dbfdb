"""How the time for each unknown grows on a cube whose halves meet in a joint."""

from itertools import permutations, product
from time import perf_counter
from typing import Any

import numpy as np

import golsfem

# By degree, the cubes along each side for about 30,000 and 300,000 unknowns.
_DIVISIONS = {1: (14, 28), 3: (6, 12)}
_REPEATS = 2


def _jointed_cube(divisions: int) -> golsfem.Problem:
    numbers = np.arange((divisions + 1) ** 3).reshape((divisions + 1,) * 3)
    points = np.argwhere(numbers >= 0) / divisions
    steps = np.eye(3, dtype=int)
    cells = np.array(
        [
            numbers[tuple(np.cumsum([corner, *steps[list(order)]], axis=0).T)]
            for corner in product(range(divisions), repeat=3)
            for order in permutations(range(3))
        ]
    )
    first_facets = cells[:, :3]
    joint = first_facets[(points[first_facets, 0] == 0.5).all(axis=1)]
    groups = {"held": lambda x, *_: x == 0, "joint": joint}
    return golsfem.Problem(
        golsfem.mesh_from_arrays(points, cells, {}, groups),
        diffusion=1,
        source="exp(x + y)",
        boundary={"held": {"dirichlet": 0}, "joint": {"contact": 1}},
        outputs={"q": {"volume": "y"}},
    )


def _first_interval(problem: golsfem.Problem, degree: int) -> dict[str, Any]:
    start = perf_counter()
    result = golsfem.solve(problem, rtol=1e-6, degree=degree, max_nodes=1)
    seconds = perf_counter() - start
    if not result.guaranteed:
        raise ArithmeticError(f"there is no guarantee across the joint: {result.reason}")
    row = {key: result.history[-1][key] for key in ("unknowns", "iterations", "solver")}
    return row | {"seconds_per_unknown": seconds / result.unknowns}


def growth_with_a_joint() -> dict[int, dict[str, Any]]:
    """By degree, the best time of a first interval on a small and on a large mesh."""
    found = {}
    for degree, sizes in _DIVISIONS.items():
        small, large = (
            min(
                (_first_interval(problem, degree) for _ in range(_REPEATS)),
                key=lambda row: row["seconds_per_unknown"],
            )
            for problem in map(_jointed_cube, sizes)
        )
        growth = large["seconds_per_unknown"] / small["seconds_per_unknown"]
        found[degree] = {"small": small, "large": large, "growth": growth}
    return found
