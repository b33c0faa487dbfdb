"""Build the smoother of the least-squares matrix from its local matrices."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats, Selection, dot, pick
from golsfem.elements.blocks import Block, cell_chunks
from golsfem.elements.quadrature import Rule
from golsfem.elements.space import Space, local_curl, rows_matrix
from golsfem.linalg.smoother import Smoother
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.sampling import sample


class LocalMatrices(NamedTuple):
    """Local matrices (k, k, m), and their flux and potential blocks without the balance term."""

    whole: Floats
    mass: Floats
    stiffness: Floats


class Relaxation:
    """Collects, for each family of the smoother's directions, a diagonal that bounds its block."""

    def __init__(self, space: Space, system: FirstOrderSystem, free: Flags) -> None:
        self._space, self._free, mesh = space, free, space.mesh
        self._curl = local_curl(mesh.dimension)
        self._local = np.zeros((space.local_size, mesh.cell_count))
        self._local_curls = np.zeros((self._curl.shape[1], mesh.cell_count))
        self._carried = None
        if any(data.convection for data in system.regions):
            self._carried = (
                -_convective_fluxes(space, system) * free[: space.flux_count] / mesh.dimension
            )

    def add(self, block: Block, parts: LocalMatrices) -> None:
        """Take in the local matrices of a block."""
        local, mass, stiffness = parts
        split, facets = len(mass), self._space.mesh.facets
        potentials = local[split:, split:]
        if self._carried is not None:
            # The hat of corner j carries the flux `carried[i]` through each facet i other than j.
            carried = self._carried.take(pick(facets.of_cells, block.cells)) * pick(
                facets.signs, block.cells
            )
            mixed = carried[:, None] * local[:split]
            mixed = mixed.sum(axis=0) - mixed + local[split:]
            weighted = mixed[:, :split] * carried
            potentials = weighted.sum(axis=1, keepdims=True) - weighted + mixed[:, split:]
        # Curls have no divergence, and that term would only bury their block in rounding.
        curls = np.kron(self._curl.T, self._curl.T) @ mass.reshape(split**2, -1)
        curls = curls.reshape(self._curl.shape[1], self._curl.shape[1], -1)
        # The families are nearly orthogonal while the balance term rules the fluxes and spares the
        # potentials. Where it does not, their steps pile up, and each must shrink to a third.
        overlap = np.maximum(
            np.trace(mass) / np.trace(local[:split, :split]),
            1 - np.trace(stiffness) / np.maximum(np.trace(potentials), np.trace(stiffness)),
        )
        crowding = 1 + 2 * overlap
        self._local[:split, block.cells] += crowding * np.abs(local[:split, :split]).sum(axis=1)
        self._local[split:, block.cells] += crowding * np.abs(potentials).sum(axis=1)
        self._local_curls[:, block.cells] += crowding * np.abs(curls).sum(axis=1)

    def smoother(self) -> Smoother:
        """The smoother, once every cell has been added."""
        space, mesh = self._space, self._space.mesh
        fluxes, potentials = np.split(self._local, 2)
        diagonal = np.concatenate([
            np.bincount(mesh.facets.of_cells.ravel(), fluxes.ravel()),
            np.bincount(mesh.corners.ravel(), potentials.ravel()),
        ])  # fmt: skip
        curl_diagonal = np.bincount(space.cell_ridges.ravel(), self._local_curls.ravel()).astype(
            float
        )
        curl_diagonal[space.facet_ridges[:, ~self._free[: space.flux_count]]] = 0
        carrier: csr_array | None = None
        if self._carried is not None:
            values = np.repeat(self._carried[:, None], mesh.dimension, axis=1)
            carrier = rows_matrix(values, mesh.facets.nodes.T, mesh.node_count)
        return Smoother(diagonal * self._free, space.curl, curl_diagonal, carrier)


def _convective_fluxes(space: Space, system: FirstOrderSystem) -> Floats:
    """|F| b . n on every facet (F,), from b just inside the facet's owner."""
    mesh, totals = space.mesh, np.zeros(space.flux_count)
    corners = mesh.dimension + 1
    rule = Rule((1 - 0.999 * np.eye(corners)) / (corners - 0.999), np.full(corners, 1 / corners))

    def visit(chunk: tuple[int, Selection]) -> None:
        region, cells = chunk
        if field := system.regions[region].convection:
            block = Block(mesh, cells, rule)
            outward = (
                -mesh.dimension
                * block.volumes
                * dot(block.gradients.swapaxes(0, 1), sample(field, block))
            )
            owned = pick(mesh.facets.signs, cells) > 0
            totals[pick(mesh.facets.of_cells, cells)[owned]] = outward[owned]

    parallel_map(visit, cell_chunks(mesh, rule))
    return totals
