"""The mesh as a resistor network: one node for each cell, one resistor for each facet."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, diags_array

from golsfem.arrays import SMALLEST, Floats, sum_by
from golsfem.energy.constants import Constants
from golsfem.errors import PrecisionError
from golsfem.linalg.algebraic import scalar_solver
from golsfem.problem.system import FirstOrderSystem


class Network:
    """A rough, cheap and conservative model of -div(A grad) + c under the boundary conditions.

    A facet's resistance is the RT0 mass |A^-1/2 phi|^2 of its two halves. Dirichlet facets lead
    to ground, Robin facets through the further resistance 1 / (h |F|), and each cell through
    1 / (c |K|). A joint leads to the cell beyond it, and a floating part is a node of its own.
    """

    def __init__(
        self, constants: Constants, system: FirstOrderSystem, reaction: Floats, transfer: Floats
    ) -> None:
        """`reaction` (M,) and `transfer` (B,) are non-negative."""
        self.mesh = mesh = constants.mesh
        facets, boundary, units = mesh.facets, mesh.boundary, np.eye(mesh.dimension + 1)[:, :, None]
        product = constants.products(list(units))
        self.halves = np.array([product(i, i) for i in range(len(units))])
        self._conductances = 1 / sum_by(facets.of_cells, self.halves)
        inner, film = (
            self._conductances[boundary.facets],
            transfer * constants.areas(boundary.cells, boundary.sides),
        )
        outer = np.where(system.facets(mesh, "dirichlet"), inner, inner * film / (inner + film))
        self._conductances[boundary.facets] = outer
        # Of a joint's two facets, the first stands for both.
        leads = np.flatnonzero(system.facets(mesh, "joint") & (mesh.twins > np.arange(len(outer))))
        follows = mesh.twins[leads]
        self._joints = boundary.facets[[leads, follows]]
        self._conductances[self._joints[0]] = (
            outer[leads] / (outer[leads] + outer[follows] + SMALLEST) * outer[follows]
        )
        self._conductances[self._joints[1]] = 0

        floating, count = system.floating(mesh), mesh.cell_count
        rows = [
            np.tile(np.arange(count), len(units)),
            boundary.cells[follows],
            count + floating[floating >= 0],
        ]
        columns = [facets.of_cells.ravel(), self._joints[0], boundary.facets[floating >= 0]]
        signs = np.concatenate([facets.signs.ravel(), -np.ones(len(rows[1]) + len(rows[2]))])
        self._divergence = coo_array(
            (signs, (np.concatenate(rows), np.concatenate(columns)))
        ).tocsr()
        self._volumes = np.append(mesh.volumes, np.zeros(system.floating_count))
        self._leaks = np.append(reaction * mesh.volumes, np.zeros(system.floating_count))
        matrix = self._divergence @ diags_array(self._conductances) @ self._divergence.T
        # The shift keeps a weakly grounded network definite in double precision.
        matrix = matrix + diags_array(self._leaks + 1e-15 * matrix.diagonal())
        self._solve = scalar_solver(matrix.tocsr(), mesh.dimension, 1e-7)

    @cached_property
    def landscape(self) -> Floats:
        """The response p (M,) to a unit source."""
        return np.abs(self._solve(self._volumes))[: self.mesh.cell_count]

    def drain(self, sources: Floats) -> tuple[Floats, Floats, float]:
        """Facet fluxes (F,) and leaked amounts (M,) that carry off `sources` (M + k,) to rounding.

        The last item estimates the dual norm of what rounding leaves behind.
        """
        fluxes, leaked, left = np.zeros(len(self._conductances)), np.zeros(len(sources)), sources
        for _ in range(30):  # high contrast costs digits, which repeating wins back
            pressure = self._solve(left)
            fluxes += self._conductances * (self._divergence.T @ pressure)
            leaked += self._leaks * pressure
            left = sources - leaked - self._divergence @ fluxes
            if np.abs(left).sum() <= 1e-13 * (np.abs(sources).sum() + np.abs(fluxes).sum()):
                fluxes[self._joints[1]], cells = (
                    -fluxes[self._joints[0]],
                    slice(self.mesh.cell_count),
                )
                leftover = np.sqrt(self.landscape / self.mesh.volumes @ left[cells] ** 2)
                return fluxes, leaked[cells], float(leftover)
        raise PrecisionError("the solution is fixed too weakly for double precision")
