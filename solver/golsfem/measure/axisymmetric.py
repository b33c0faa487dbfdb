"""The measure 2 pi r dx of a solid of revolution, on its half section with r = x.

docs/theory/reductions.md derives the weighted inequalities, which also hold at the axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.measure.cartesian import CellConstants, FluxProducts, Measure
from golsfem.mesh.simplicial import Mesh

# A facet lies on the axis if its radius is below this share of its cell's.
_ON_AXIS = 1e-9


class AxisymmetricConstants(CellConstants):
    """The constants where the energy E, and all integrals over facets, have the weight r.

    Integrals over cells have none, since the balance residual includes the weight.
    """

    def __init__(self, mesh: Mesh, metric: Floats) -> None:
        super().__init__(mesh, metric)
        offsets = mesh.offsets(slice(None))
        self._unweighted = CellConstants(mesh, metric)
        self._radii = mesh.points[mesh.corners, 0]
        self._mean_radius = self._radii.mean(axis=0)
        self._radius_deviation = offsets[0].std(axis=0) / 2  # the standard deviation over the cell
        self._height = np.ptp(offsets[1], axis=0)
        # T: the weighted trace constant over |F|, for v less its weighted mean.
        self._trace_density = self._unweighted.poincare * (3 + 2 * np.pi) / (2 * mesh.volumes)

    @cached_property
    def _over_least_radius(self) -> Floats:
        least = self._radii.min(axis=0)
        return np.divide(1, least, out=np.full_like(least, np.inf), where=least > 0)

    @cached_property
    def poincare(self) -> Floats:
        """C (M,) with |v - v_K|_K^2 <= C E^2.

        With the unweighted constant P and the cell's height H, Hardy's inequality gives
        H T + 2 (P e_r . A_K^-1 e_r)^1/2. Away from the axis, P / min r is smaller.
        """
        unweighted = self._unweighted.poincare
        hardy = self._height * self._trace_density + 2 * np.sqrt(unweighted * self._metric[0, 0])
        return np.minimum(hardy, unweighted * self._over_least_radius)

    def areas(self, cells: Integers, sides: Integers) -> Floats:
        """The integrals (n,) of r over the local facets `sides` (n,) of the `cells` (n,)."""
        radii = (self._radii[sides - 1, cells] + self._radii[sides - 2, cells]) / 2
        return radii * self._unweighted.areas(cells, sides)

    def trace(self, cells: Integers, sides: Integers) -> Floats:
        """C (n,) with |v - v_K|_F^2 <= C E^2 on the facets `sides` of the `cells`.

        Near the axis it goes through the weighted mean of v, and far from it the unweighted
        constant takes the factor max r / min r.
        """
        between_means = (
            np.sqrt(self.poincare / self.mesh.volumes) * self._radius_deviation / self._mean_radius
        )
        near = np.sqrt(self._trace_density[cells] * self._unweighted.areas(cells, sides))
        near += between_means[cells] * np.sqrt(self.areas(cells, sides))
        radius_ratio = self._radii.max(axis=0) * self._over_least_radius
        far = self._unweighted.trace(cells, sides) * radius_ratio[cells]
        return np.minimum(near**2, far)

    def products(self, fluxes: Sequence[Floats]) -> FluxProducts:
        """The form Q on outward `fluxes` q (d + 1, M), with (sum q_F (v_F - v_K))^2 <= Q(q, q) E^2.

        The field with those fluxes is r times a Raviart-Thomas field. Its divergence varies by
        3/2 (r - mean r) times that field's, which costs a second term.
        """
        facet_radii = (self._radii.sum(axis=0) - self._radii) / 2
        is_off_axis = facet_radii > _ON_AXIS * self._mean_radius
        # Nothing crosses the axis, so any radius will do there.
        facet_radii = np.where(is_off_axis, facet_radii, self._mean_radius)
        fields = [flux / facet_radii for flux in fluxes]
        outflows = [field.sum(axis=0) for field in fields]
        product = self._unweighted.products(fields)
        young = self._radius_deviation / self._mean_radius  # weighs the two terms
        first = (1 + young) * self._radii.max(axis=0)
        variation = (1.5 * self._radius_deviation) ** 2
        second = (1 + 1 / young) * self.poincare * variation / self.mesh.volumes
        return lambda i, j: first * product(i, j) + second * outflows[i] * outflows[j]


@dataclass(frozen=True, eq=False)
class Axisymmetric(Measure):
    """2 pi times the true radius, whose model weight is the x of the straight mesh.

    `ratios` (2, C + 1) bounds the one over the other under each of the C element maps, and last on
    straight cells.
    """

    ratios: Floats
    degree = 1

    def constants(self, mesh: Mesh, metric: Floats) -> CellConstants:
        """The constants for the weight x, in the `metric` (2, 2, M)."""
        return AxisymmetricConstants(mesh, metric)

    def weight_ratios(self, mesh: Mesh) -> Floats:
        """Lower and upper bounds (2, M) of the weight over x on each cell."""
        if mesh.map_numbers is None:
            return np.broadcast_to(self.ratios[:, -1:], (2, mesh.cell_count))
        return self.ratios[:, mesh.map_numbers]

    def largest_weights(self, mesh: Mesh) -> Floats:
        """Upper bounds (M,) of the weight on each cell."""
        return self.weight_ratios(mesh)[1] * mesh.points[mesh.corners, 0].max(axis=0)

    def vanishes_on(self, mesh: Mesh) -> bool:
        """Whether the mesh touches the axis."""
        return not mesh.points[:, 0].all()

    def facet_weights(self, mesh: Mesh) -> Floats:
        """The radius (F,) in the middle of each facet."""
        return mesh.points[mesh.facets.nodes, 0].mean(axis=0)
