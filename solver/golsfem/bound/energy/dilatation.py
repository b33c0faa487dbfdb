"""By which factor the true cells may differ from the fitted ones. docs/theory/gap.md derives it."""

from functools import cached_property
from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, by_label, sum_by
from golsfem.data_bounds.balls import sampled
from golsfem.data_bounds.minima import DiffusionBound
from golsfem.elements.true_shape import TrueShape
from golsfem.mesh.building.cuts import neighbours
from golsfem.mesh.curved.gaps import LINING_EXCESS, POCKET_STRAIN, excesses
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# The change of a datum across a gap is known from samples of its slope, and gets this factor.
SLOPE_SAFETY = 4.0
# A solid is thin at a facet if it fills less than this solid angle at one of its nodes, or if the
# cells at each of those fill less than this share of a cube on the facet.
_SHARP = 1.0
_THIN = 0.02


class Dilatation:
    """Lambda - 1 on a mesh, which is zero wherever there is no gap.

    An integral over a true cell or facet is within the factor Lambda of that over the fitted one.
    Each cell has its `gaps` (M,), and `is_pocket` (M,) flags the cells that no map need take to the
    true ones.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self._mesh = mesh
        self._system = system
        self._true = TrueShape(mesh, system.element_maps, system.measure.degree > 0)
        self._strains = self._true.strains(np.arange(mesh.cell_count))
        self.gaps = self._true.gaps()
        self.is_pocket = self._strains >= POCKET_STRAIN
        self._least = np.zeros(mesh.cell_count)
        if self.is_pocket.any():
            self._least[_lining(self._true, self.is_pocket)] = LINING_EXCESS

    def __bool__(self) -> bool:
        return bool(self._strains.any())

    @cached_property
    def of_cells(self) -> Floats:
        """The excess (M,) for all terms on a cell but the energy."""
        return np.maximum(excesses(self._strains), self._least)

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
            slopes = sampled(given, corners, mesh.extent).radius / mesh.extent
            change = SLOPE_SAFETY * slopes * self.gaps[cells] / eigenvalues[:, 0]
            in_metric = self._strains[cells] * np.sqrt(anisotropy) + change
            # Only the metric makes such a strain large, and a shear then counts with its square.
            shears = np.where(self.is_pocket[cells], np.sqrt(anisotropy) - 1, in_metric)
            sheared = (in_metric >= POCKET_STRAIN) * shears * (2 + shears)
            found[cells] = np.maximum(excesses(in_metric), sheared)
        return np.maximum(found, self._least)

    @cached_property
    def of_facets(self) -> Floats:
        """The excess (B,) for the size of each boundary facet, from the strain along it."""
        boundary = self._mesh.boundary
        return excesses(self._true.strains(boundary.cells, boundary.sides))

    @cached_property
    def of_traces(self) -> Floats:
        """The excess (B,) for the values that a test function has on each boundary facet.

        They stay as they are, except in a pocket at which the solid itself runs out to a cusp.
        """
        mesh = self._mesh
        cells = mesh.boundary.cells
        is_sharp = self.is_pocket[cells]
        if is_sharp.any() and mesh.dimension == 3:
            nodes = mesh.facets.nodes[:, mesh.boundary.facets]
            volumes = sum_by(mesh.corners, np.tile(mesh.volumes, len(mesh.corners)))[nodes]
            angles = sum_by(mesh.corners, _solid_angles(mesh))[nodes]
            is_thin = volumes.max(axis=0) < _THIN * mesh.boundary_areas**1.5
            is_sharp &= is_thin | (angles.min(axis=0) < _SHARP)
        return self.of_cells[cells] * is_sharp


def _lining(true: TrueShape, is_pocket: Flags) -> Flags:
    """Flag the cells (M,) beside the pockets, as they were before any refinement.

    Those that share an element map belong together. Straight ones count if they are near enough.
    """
    mesh = true.mesh
    numbers = mesh.map_numbers
    assert numbers is not None and true.element_maps is not None
    beside = neighbours(mesh)[:, is_pocket]
    has_straight = ((beside >= 0) & (numbers[beside] < 0)).any(axis=0)
    beside = beside[beside >= 0]
    flags = np.isin(numbers, numbers[beside]) & (numbers >= 0)
    flags[beside] = True
    straight = np.flatnonzero(numbers < 0)
    centres = mesh.cell_vertices(straight).mean(axis=1).T
    for vertices in true.element_maps.vertices[np.unique(numbers[is_pocket][has_straight])]:
        distances = np.linalg.norm(centres - vertices.mean(axis=0), axis=1)
        flags[straight[distances <= np.linalg.norm(np.ptp(vertices, axis=0)) / 2]] = True
    return flags


def _solid_angles(mesh: Mesh) -> Floats:
    """Those (4, M) at the corners of the tetrahedra: the sums of their dihedral angles, less pi."""
    normals = mesh.gradients(slice(None))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    angles = np.full(mesh.corners.shape, -np.pi)
    for facets in combinations(range(4), 2):
        cosines = -(normals[facets[0]] * normals[facets[1]]).sum(axis=0)
        angles[np.delete(np.arange(4), facets)] += np.arccos(np.clip(cosines, -1, 1))
    return angles
