"""The equilibrated flux correction, which carries off the cells' imbalances at linear cost."""

from functools import cache
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.bound.energy.network import Network
from golsfem.elements.lowest import flux_transfer
from golsfem.mesh.refinement.bisection import child_layout
from golsfem.mesh.simplicial import Mesh


class FluxCorrection(NamedTuple):
    """The outward `fluxes` (M, d + 1) of delta, and the amounts t_K (M,) that are `absorbed`.

    `leftover` estimates the dual norm of the imbalance that rounding leaves.
    """

    fluxes: Floats
    absorbed: Floats
    leftover: float


def equilibrate(
    mesh: Mesh, network: Network, imbalances: Floats, of_terminals: Floats
) -> FluxCorrection:
    """A Raviart-Thomas flux delta and amounts t_K with int_K div delta + t_K = `imbalances` (M,).

    The imbalances are summed up the bisection trees, and the `network` carries off the sums on the
    initial mesh, with those `of_terminals` (k,). Going down again, each new facet takes the flux
    that balances the two cells beside it.
    """
    forest = mesh.forest
    initial = network.mesh
    dimension = mesh.dimension
    totals = np.zeros(forest.size)
    totals[forest.leaves] = imbalances
    end = forest.size
    for parents, _ in reversed(forest.rounds):
        end -= 2 * len(parents)
        first, second = np.split(totals[end : end + 2 * len(parents)], 2)
        totals[parents] = first + second

    flow = network.flow(np.append(totals[:end], of_terminals))
    fluxes = np.empty((forest.size, dimension + 1))
    for side, facets in enumerate(initial.facets.of_cells):  # all at once would take more memory
        fluxes[:end, side] = flow.fluxes[facets] * initial.facets.signs[side]
    for parents, tags in forest.rounds:
        count = len(parents)
        first, second = np.split(totals[end : end + 2 * count], 2)
        known = np.column_stack([fluxes.take(parents, axis=0), (first - second) / 2])
        for_every_tag = (known @ _children(dimension)).reshape(-1, dimension + 1)
        rows = (np.arange(count) * dimension + tags - 1) * 2
        fluxes[end : end + 2 * count] = for_every_tag.take(np.concatenate([rows, rows + 1]), axis=0)
        end += 2 * count
    absorbed = (flow.absorbed / initial.volumes)[forest.roots] * mesh.volumes
    if forest.rounds:
        fluxes = fluxes.take(forest.leaves, axis=0)
    return FluxCorrection(fluxes, absorbed, flow.leftover)


class Equilibrator:
    """`equilibrate` on one mesh. If it `remembers`, no imbalances are worked on twice."""

    def __init__(self, mesh: Mesh, network: Network, remembers: bool) -> None:
        self._mesh = mesh
        self._network = network
        self._known: dict[bytes, FluxCorrection] | None = {} if remembers else None

    def __call__(self, imbalances: Floats, of_terminals: Floats) -> FluxCorrection:
        """The correction for these `imbalances` (M,), and those `of_terminals` (k,)."""
        if self._known is None:
            return equilibrate(self._mesh, self._network, imbalances, of_terminals)
        # The two sides of a symmetric matrix's column differ in their sign alone.
        sign = np.copysign(1.0, imbalances[np.abs(imbalances).argmax()])
        causes = (sign * imbalances + 0.0, sign * of_terminals + 0.0)
        key = np.concatenate(causes).tobytes()
        if key not in self._known:
            self._known[key] = equilibrate(self._mesh, self._network, *causes)
        fluxes, absorbed, leftover = self._known[key]
        return FluxCorrection(sign * fluxes, sign * absorbed, leftover)


@cache
def _children(dimension: int) -> Floats:
    """Maps (parent's fluxes, surplus of the first child) to the fluxes by tag, child and facet."""
    columns = []
    for tag in range(1, dimension + 1):
        for path, new_facet, sign in ((0b10, 0, 1), (0b11, tag - 1, -1)):
            inherited = flux_transfer(child_layout(dimension, tag, path)).T
            columns.append(np.vstack([inherited, sign * np.eye(dimension + 1)[new_facet]]))
    return np.hstack(columns)
