"""The mesh as a resistor network: one node for each cell, one resistor for each facet."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, diags_array

from golsfem.arrays import Flags, Floats
from golsfem.energy.constants import Constants
from golsfem.errors import PrecisionError
from golsfem.linalg.algebraic import scalar_solver


class Network:
    """A rough, cheap and conservative model of -div(A grad) + c under the boundary conditions.

    A facet's resistance is the RT0 mass |A^-1/2 phi|^2 of its two halves. Dirichlet facets lead
    to ground, Robin facets through the further resistance 1 / (h |F|), and each cell through
    1 / (c |K|).
    """

    def __init__(
        self, constants: Constants, held: Flags, reaction: Floats, transfer: Floats
    ) -> None:
        """`reaction` (M,) and `transfer` (B,) are non-negative. `held` (B,) flags Dirichlet
        facets."""
        self.mesh = mesh = constants.mesh
        facets, boundary, units = mesh.facets, mesh.boundary, np.eye(mesh.dimension + 1)[:, :, None]
        product = constants.products(list(units))
        self.halves = np.array([product(i, i) for i in range(len(units))])
        self._conductances = 1 / np.bincount(facets.of_cells.ravel(), self.halves.ravel())
        inner, film = (
            self._conductances[boundary.facets],
            transfer * constants.areas(boundary.cells, boundary.sides),
        )
        self._conductances[boundary.facets] = np.where(held, inner, inner * film / (inner + film))
        self.leaks = reaction * mesh.volumes

        cells = np.broadcast_to(
            np.arange(mesh.cell_count, dtype=np.int32), mesh.corners.shape
        ).ravel()
        entries = (
            facets.signs.ravel().astype(float),
            (cells, facets.of_cells.ravel().astype(np.int32)),
        )
        self._divergence = coo_array(entries).tocsr()
        matrix = self._divergence @ diags_array(self._conductances) @ self._divergence.T
        # The shift keeps a weakly grounded network definite in double precision.
        matrix = matrix + diags_array(self.leaks + 1e-15 * matrix.diagonal())
        self._solve = scalar_solver(matrix.tocsr(), mesh.dimension, 1e-7)

    @cached_property
    def landscape(self) -> Floats:
        """The response p (M,) to a unit source."""
        return np.abs(self._solve(self.mesh.volumes))

    def drain(self, sources: Floats) -> tuple[Floats, Floats, float]:
        """Facet fluxes (F,) and leaked amounts (M,) that carry off `sources` (M,) to rounding.

        The last item estimates the dual norm of what rounding leaves behind.
        """
        fluxes, leaked, left = np.zeros(len(self._conductances)), np.zeros(len(sources)), sources
        for _ in range(30):  # high contrast costs digits, which repeating wins back
            pressure = self._solve(left)
            fluxes += self._conductances * (self._divergence.T @ pressure)
            leaked += self.leaks * pressure
            left = sources - leaked - self._divergence @ fluxes
            if np.abs(left).sum() <= 1e-13 * (np.abs(sources).sum() + np.abs(fluxes).sum()):
                return fluxes, leaked, float(np.sqrt(self.landscape / self.mesh.volumes @ left**2))
        raise PrecisionError("the solution is fixed too weakly for double precision")
