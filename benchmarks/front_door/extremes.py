"""The true minimum or maximum of a manufactured solution, on the exactly parametrised body."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import minimize

from benchmarks.front_door.formulas import Array, values_at
from benchmarks.front_door.manufactured import Solution
from benchmarks.front_door.problem import Estimate
from benchmarks.front_door.section import Cell, Section, Side

_SAMPLES = {1: 801, 2: 101, 3: 31}
_STARTS = 6
_SLACK = 1e-9


def _in_cell(cell: Cell, shares: Array) -> Array:
    across = shares[:, 1:2]
    return (1 - across) * cell.lower.at(shares[:, 0]) + across * cell.upper.at(shares[:, 0])


def _in_body(section: Section, points: Array, shares: Array) -> Array:
    """The `points` (n, 2) of the section, at these `shares` (n,) of the depth or of a turn."""
    if "extruded" in section.draw:
        return np.column_stack([points, section.depth * shares])
    if "revolved" in section.draw:
        x, y = points.T
        return np.column_stack([x * np.cos(2 * np.pi * shares), y, x * np.sin(2 * np.pi * shares)])
    return points


def _least(function: Callable[[Array], Array], count: int) -> float:
    """The minimum over the unit cube of a `function` of points (n, count)."""
    axes = np.meshgrid(*[np.linspace(0, 1, _SAMPLES[count])] * count)
    samples = np.column_stack([axis.ravel() for axis in axes])
    values = function(samples)
    options = {"xatol": 1e-10, "fatol": 1e-13}

    def folded(point: Array) -> float:  # a search with bounds would stick to the sides
        return float(function(np.sin(point[None]) ** 2)[0])

    starts = np.arcsin(np.sqrt(samples[np.argsort(values)[:_STARTS]]))
    found = (minimize(folded, start, method="Nelder-Mead", options=options).fun for start in starts)
    return float(min(values.min(), *found))


def true_extreme(solution: Solution, members: list[Cell] | list[Side], sign: int) -> Estimate:
    """The maximum over some cells or sides if the `sign` is 1, and the minimum if it is -1."""
    section = solution.section

    def depth(member: Cell | Side, shares: Array) -> Array:
        if isinstance(member, Side):
            points = member.edge.curve.at(shares[:, 0])
            layer = member.cell.layer
        else:
            points = _in_cell(member, shares)
            layer = member.layer
        return -sign * values_at(solution.values[layer], _in_body(section, points, shares[:, -1]))

    count = section.draw.dimension - isinstance(members[0], Side)
    value = -sign * min(_least(partial(depth, member), count) for member in members)
    return Estimate(value, _SLACK * (1 + abs(value)))
