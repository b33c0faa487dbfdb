"""The mesh as a resistor network: one node for each cell, one resistor for each facet."""

import numpy as np
from scipy.sparse import coo_array, diags_array

from golsfem.arrays import Floats
from golsfem.elements.blocks import Block, cell_chunks, facet_blocks
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import PrecisionError
from golsfem.least_squares.sampling import CellData, sample
from golsfem.linalg.direct import Factorisation
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem


class Network:
    """A rough, cheap and conservative model of -div(A grad) + c under the boundary conditions.

    A facet's resistance is the RT0 mass |A^-1/2 phi|^2 of its two halves. Dirichlet facets lead
    to ground, Robin facets through the further resistance 1 / (h |F|), and each cell through
    1 / (c |K|).
    """

    def __init__(
        self, mesh: Mesh, system: FirstOrderSystem, reaction: Floats, transfer: Floats
    ) -> None:
        """`reaction` (M,) and `transfer` (B,) are non-negative values of c and h."""
        self.mesh, facets, boundary = mesh, mesh.facets, mesh.boundary
        self.halves = np.empty(mesh.corners.shape)
        rule = simplex_rule(mesh.dimension, 2)
        for region, cells in cell_chunks(mesh, rule):
            block = Block(mesh, cells, rule)
            flux = block.flux_basis()[0]
            resisted = CellData(system.regions[region].homogeneous, block).resist(flux)
            self.halves[:, cells] = block.integrate((resisted * flux).sum(axis=1))
        self._conductances = 1 / np.bincount(facets.of_cells.ravel(), self.halves.ravel())
        inner, film = self._conductances[boundary.facets], transfer * mesh.boundary_areas
        held = system.facets(mesh, "dirichlet")
        self._conductances[boundary.facets] = np.where(held, inner, inner * film / (inner + film))
        self.leaks = reaction * mesh.volumes

        cells = np.broadcast_to(np.arange(mesh.cell_count), mesh.corners.shape).ravel()
        entries = (facets.signs.ravel().astype(float), (cells, facets.of_cells.ravel()))
        self._divergence = coo_array(entries).tocsr()
        matrix = self._divergence @ diags_array(self._conductances) @ self._divergence.T
        # The shift keeps a weakly grounded network definite in double precision.
        matrix = matrix + diags_array(self.leaks + 1e-15 * matrix.diagonal())
        self._solve = Factorisation(matrix.tocsr())

    @classmethod
    def from_means(cls, mesh: Mesh, system: FirstOrderSystem) -> "Network":
        """The network with the mean of |c| on each cell and of h on each facet."""
        reaction, transfer = np.zeros(mesh.cell_count), np.zeros(len(mesh.boundary.parts))
        rule = simplex_rule(mesh.dimension, 7)
        for region, cells in cell_chunks(mesh, rule):
            block = Block(mesh, cells, rule)
            reaction[cells] = block.mean(np.abs(sample(system.regions[region].reaction, block)))
        for part, facets in facet_blocks(mesh, 7, system.facets(mesh, "robin")):
            transfer[facets.members] = facets.mean(sample(system.boundary[part].transfer, facets))
        return cls(mesh, system, reaction, transfer)

    def landscape(self) -> Floats:
        """The response p (M,) to a unit source."""
        return np.abs(self._solve(self.mesh.volumes))

    def drain(self, sources: Floats) -> tuple[Floats, Floats]:
        """Facet fluxes (F,) and leaked amounts (M,) that carry off `sources` (M,) to rounding."""
        fluxes, leaked, left = np.zeros(len(self._conductances)), np.zeros(len(sources)), sources
        for _ in range(30):  # high contrast costs digits, which repeating wins back
            pressure = self._solve(left)
            fluxes += self._conductances * (self._divergence.T @ pressure)
            leaked += self.leaks * pressure
            left = sources - leaked - self._divergence @ fluxes
            if np.abs(left).sum() <= 1e-13 * (np.abs(sources).sum() + np.abs(fluxes).sum()):
                return fluxes, leaked
        raise PrecisionError("the solution is fixed too weakly for double precision")
