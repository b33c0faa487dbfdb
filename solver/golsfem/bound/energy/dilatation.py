"""By which factor the true cells may differ from the fitted ones. docs/gap.md derives it."""

from functools import cached_property

import numpy as np

from golsfem.arrays import Flags, Floats, by_label
from golsfem.data_bounds.balls import sampled
from golsfem.data_bounds.minima import DiffusionBound
from golsfem.mesh.curved.gaps import POCKET_STRAIN, excesses, strains
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# The change of A across a gap is known from samples of its slope, and gets this factor.
_SAFETY = 4.0


class Dilatation:
    """Lambda - 1 on a mesh, which is zero wherever there is no gap.

    An integral over a true cell or facet is within the factor Lambda of that over the fitted one.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self._mesh = mesh
        self._system = system
        self._strains = system.gap_strains(mesh)

    def __bool__(self) -> bool:
        return bool(self._strains.any())

    @property
    def is_pocket(self) -> Flags:
        """Flag the cells (M,) that no map need take to the true ones."""
        return self._strains >= POCKET_STRAIN

    @cached_property
    def of_cells(self) -> Floats:
        """The excess (M,) for all terms on a cell but the energy."""
        return excesses(self._strains)

    @cached_property
    def of_energies(self) -> Floats:
        """The excess (M,) for the energy.

        The strain counts in the metric of the user's A, which may also change across the gap.
        """
        mesh = self._mesh
        found = np.zeros(mesh.cell_count)
        for region, cells in by_label(mesh.regions, self._strains > 0):
            diffusion = self._system.regions[region].diffusion
            given = diffusion.factors[0] if diffusion.factors else diffusion
            corners = mesh.cell_sites(cells)
            eigenvalues = np.linalg.eigvalsh(DiffusionBound(given, corners).central)
            anisotropy = eigenvalues[:, -1] / eigenvalues[:, 0]
            change = _SAFETY * sampled(given, corners).radius / eigenvalues[:, 0]
            found[cells] = excesses(self._strains[cells] * np.sqrt(anisotropy) + change)
        return found

    @cached_property
    def of_facets(self) -> Floats:
        """The excess (B,) for the size of each boundary facet, which only strain along it changes."""
        mesh = self._mesh
        element_maps = self._system.element_maps
        cells = mesh.boundary.cells
        if element_maps is None or mesh.map_numbers is None:
            return np.zeros(len(cells))
        normals = mesh.scaled_normals(cells, mesh.boundary.sides).T
        return excesses(strains(element_maps, mesh.map_numbers[cells], normals))
