"""Build the smoother of the lowest order's matrix from its local matrices."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats, Selection, pick
from golsfem.least_squares.multigrid.operators import cell_ridges, local_curl
from golsfem.linalg.smoother import Smoother
from golsfem.linalg.sparse import rows_matrix
from golsfem.mesh.simplicial import Mesh


class LocalMatrices(NamedTuple):
    """Local matrices (k, k, m), and their flux and potential blocks without the balance term."""

    whole: Floats
    mass: Floats
    stiffness: Floats


class Relaxation:
    """Collects, for each family of the smoother's directions, a diagonal that bounds its block."""

    def __init__(
        self, mesh: Mesh, free: Flags, convected: Floats | None, scales: Floats | None
    ) -> None:
        """`convected` (F,) is |F| b . n on every facet, if there is convection.

        If the divergence has a weight, a curl keeps the balance once its fluxes take the `scales`
        (F,).
        """
        self._scales = scales
        self._mesh = mesh
        self._free = free
        self._curl = local_curl(mesh.dimension)
        self._local = np.zeros((2 * mesh.dimension + 2, mesh.cell_count))
        self._local_curls = np.zeros((self._curl.shape[1], mesh.cell_count))
        self._carried = (
            None if convected is None else -convected * free[: len(convected)] / mesh.dimension
        )

    def add(self, cells: Selection, parts: LocalMatrices) -> None:
        """Take in the local matrices of some cells."""
        local = parts.whole
        mass = parts.mass
        stiffness = parts.stiffness
        split = len(mass)
        facets = self._mesh.facets
        potentials = local[split:, split:]
        if self._carried is not None:
            # The hat of corner j carries the flux `carried[i]` through each facet i other than j.
            carried = self._carried.take(pick(facets.of_cells, cells)) * pick(facets.signs, cells)
            mixed = carried[:, None] * local[:split]
            mixed = mixed.sum(axis=0) - mixed + local[split:]
            weighted = mixed[:, :split] * carried
            potentials = weighted.sum(axis=1, keepdims=True) - weighted + mixed[:, split:]
        # Curls have no divergence, and that term would only bury their block in rounding.
        scaled = mass
        if self._scales is not None:
            scales = self._scales.take(pick(facets.of_cells, cells))
            scaled = mass * scales[:, None] * scales
        curls = np.kron(self._curl.T, self._curl.T) @ scaled.reshape(split**2, -1)
        curls = curls.reshape(self._curl.shape[1], self._curl.shape[1], -1)
        # The families are nearly orthogonal while the balance term rules the fluxes and spares the
        # potentials. Where it does not, their steps pile up, and each must shrink to a third.
        mass_share = np.trace(mass) / np.trace(local[:split, :split])
        stiffness_trace = np.trace(stiffness)
        stiffness_share = stiffness_trace / np.maximum(np.trace(potentials), stiffness_trace)
        overlap = np.maximum(mass_share, 1 - stiffness_share)
        crowding = 1 + 2 * overlap
        self._local[:split, cells] += crowding * np.abs(local[:split, :split]).sum(axis=1)
        self._local[split:, cells] += crowding * np.abs(potentials).sum(axis=1)
        self._local_curls[:, cells] += crowding * np.abs(curls).sum(axis=1)

    def smoother(self, curls: csr_array) -> Smoother:
        """The smoother along the mesh's `curls`, once every cell has been added."""
        mesh = self._mesh
        fluxes, potentials = np.split(self._local, 2)
        flux_diagonal = np.bincount(mesh.facets.of_cells.ravel(), fluxes.ravel())
        potential_diagonal = np.bincount(mesh.corners.ravel(), potentials.ravel())
        diagonal = np.concatenate([flux_diagonal, potential_diagonal])
        ridges = cell_ridges(mesh).ravel()
        curl_diagonal = np.bincount(ridges, self._local_curls.ravel()).astype(float)
        # A curl that would change a fixed flux is not relaxed.
        facet_ridges = curls.indices.reshape(len(mesh.facets), -1)
        is_fixed = ~self._free[: len(mesh.facets)]
        curl_diagonal[facet_ridges[is_fixed]] = 0
        if self._scales is not None:
            curls = rows_matrix(
                curls.data.reshape(facet_ridges.shape) * self._scales[:, None],
                facet_ridges,
                curls.shape[1],
            )
        carrier: csr_array | None = None
        if self._carried is not None:
            values = np.repeat(self._carried[:, None], mesh.dimension, axis=1)
            carrier = rows_matrix(
                values,
                facet_ridges if mesh.dimension == 2 else mesh.facets.nodes.T,
                mesh.node_count,
            )
        return Smoother(diagonal * self._free, curls, curl_diagonal, carrier)
