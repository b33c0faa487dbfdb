"""Gauss rules on the exactly parametrised cells and edges of a body, accurate to rounding."""

from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.front_door.formulas import Array
from benchmarks.front_door.section import Cell, Edge, Section


class Rule(NamedTuple):
    """Points (n, dimension) and weights (n,)."""

    points: Array
    weights: Array


@cache
def _gauss(order: int, panels: int = 1) -> tuple[Array, Array]:
    """Nodes and weights on equal panels of [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    starts = np.arange(panels)[:, None]
    return ((starts + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / 2 / panels, panels)


def _swept(section: Section, points: Array, weights: Array) -> Rule:
    """The rule on the body that a rule on the section generates."""
    if section.draw.is_axisymmetric:
        return Rule(points, 2 * np.pi * points[:, 0] * weights)
    if section.draw.dimension == 2:
        return Rule(points, weights)
    x, y = points.T[:, :, None]
    if "extruded" in section.draw:
        nodes, shares = _gauss(10)
        coordinates = np.broadcast_arrays(x, y, section.depth * nodes)
        factors = section.depth * shares
    else:
        angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        coordinates = np.broadcast_arrays(x * np.cos(angles), y, x * np.sin(angles))
        factors = x * np.full(len(angles), 2 * np.pi / len(angles))
    return Rule(np.stack(coordinates, axis=-1).reshape(-1, 3), (weights[:, None] * factors).ravel())


def cell_rule(section: Section, cell: Cell) -> Rule:
    """The rule for integrals over the part of the body that a cell generates."""
    panels = int(np.lcm(len(cell.lower.pieces), len(cell.upper.pieces)))
    along, along_weights = _gauss(24, panels)
    across, across_weights = _gauss(14)
    share = across[:, None, None]
    lower = cell.lower.at(along)
    span = cell.upper.at(along) - lower
    tangent = (1 - share) * cell.lower.tangent(along) + share * cell.upper.tangent(along)
    jacobian = tangent[..., 0] * span[:, 1] - tangent[..., 1] * span[:, 0]
    weights = np.outer(across_weights, along_weights) * jacobian
    return _swept(section, (lower + share * span).reshape(-1, 2), weights.ravel())


def edge_rule(section: Section, edge: Edge) -> Rule:
    """The rule for integrals over the curve or surface that an edge generates."""
    nodes, weights = _gauss(24, 3 * len(edge.curve.pieces))
    speed = np.linalg.norm(edge.curve.tangent(nodes), axis=1)
    return _swept(section, edge.curve.at(nodes), weights * speed)


def size_of(section: Section, places: list[Cell] | list[Edge]) -> float:
    """The total length, area or volume."""
    rules = (
        cell_rule(section, place) if isinstance(place, Cell) else edge_rule(section, place)
        for place in places
    )
    return float(sum(rule.weights.sum() for rule in rules))
