"""A flux that carries off the cells' imbalances exactly, at linear cost."""

from functools import cache
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.lowest import flux_transfer
from golsfem.energy.network import Network
from golsfem.mesh.bisection import child_layout
from golsfem.mesh.simplicial import Mesh


class Drain(NamedTuple):
    """Outward fluxes (M, d + 1) and amounts absorbed (M,).

    `leftover` is the dual norm of the imbalance that rounding leaves.
    """

    fluxes: Floats
    absorbed: Floats
    leftover: float


def equilibrate(mesh: Mesh, network: Network, sources: Floats, floating: Floats) -> Drain:
    """An RT0 flux with net outflow `sources` (M,) from each cell, less what the reaction absorbs.

    The sources are summed up the bisection trees, and `network` drains the sums on the initial
    mesh. Going down again, each new facet takes the flux that balances the two cells beside it.
    `floating` (k,) is the net outflow from each floating part.
    """
    forest, initial, dimension = mesh.forest, network.mesh, mesh.dimension
    totals = np.zeros(forest.size)
    totals[forest.leaves] = sources
    end = forest.size
    for parents, _ in reversed(forest.rounds):
        end -= 2 * len(parents)
        first, second = np.split(totals[end : end + 2 * len(parents)], 2)
        totals[parents] = first + second

    coarse, leaked, leftover = network.drain(np.append(totals[:end], floating))
    fluxes = np.empty((forest.size, dimension + 1))
    fluxes[:end] = (coarse[initial.facets.of_cells] * initial.facets.signs).T
    for parents, tags in forest.rounds:
        count = len(parents)
        surplus = (totals[end : end + count] - totals[end + count : end + 2 * count]) / 2
        known = np.column_stack([fluxes.take(parents, axis=0), surplus])
        options = (known @ _children(dimension)).reshape(-1, dimension + 1)
        first = (np.arange(count) * dimension + tags - 1) * 2
        fluxes[end : end + 2 * count] = options.take(np.concatenate([first, first + 1]), axis=0)
        end += 2 * count
    absorbed = (leaked / initial.volumes)[forest.roots] * mesh.volumes
    return Drain(fluxes.take(forest.leaves, axis=0), absorbed, leftover)


@cache
def _children(dimension: int) -> Floats:
    """Maps (parent's fluxes, surplus of the first child) to the fluxes by tag, child and facet."""
    columns = []
    for tag in range(1, dimension + 1):
        for path, new_facet, sign in ((0b10, 0, 1), (0b11, tag - 1, -1)):
            inherited = flux_transfer(child_layout(dimension, tag, path)).T
            columns.append(np.vstack([inherited, sign * np.eye(dimension + 1)[new_facet]]))
    return np.hstack(columns)
