"""The constants of the inequalities on each cell. docs/interval.md derives them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.norms import flux_products, squared_edge_lengths
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem


class Constants:
    """With E = |A_K^1/2 grad v|_K, for the `metric` (d, d, M) = A_K^-1, and the mean v_K over K."""

    def __init__(self, mesh: Mesh, metric: Floats) -> None:
        self.mesh, self._metric = mesh, metric
        self._edges = squared_edge_lengths(mesh, slice(None), metric)

    @cached_property
    def poincare(self) -> Floats:
        """C (M,) with |v - v_K|_K^2 <= C E^2."""
        return self._edges.max(axis=0) / np.pi**2

    def areas(self, cells: Integers, sides: Integers) -> Floats:
        """The measures (n,) of these facets."""
        return np.linalg.norm(self.mesh.scaled_normals(cells, sides), axis=0)

    def trace(self, cells: Integers, sides: Integers) -> Floats:
        """C (n,) with |v - v_K|_F^2 <= C E^2."""
        shape = (1 + 2 * np.pi / self.mesh.dimension) / self.mesh.volumes[cells]
        return self.poincare[cells] * shape * self.areas(cells, sides)

    def products(self, fluxes: Sequence[Floats]) -> Callable[[int, int], Floats]:
        """(i, j) -> Q (M,), a form on outward fluxes (d + 1, M): (sum of flux (v_F - v_K))^2 <= Q
        E^2."""
        return flux_products(self.mesh, slice(None), self._metric, self._edges, fluxes)

    def product_matrices(self) -> Floats:
        """Those (d + 1, d + 1, M) of Q."""
        units = list(np.eye(self.mesh.dimension + 1)[:, :, None])
        product = self.products(units)
        return np.array([[product(i, j) for j in range(len(units))] for i in range(len(units))])


class RevolvedConstants(Constants):
    """Likewise where E, and all integrals over facets, have the weight r = x. Those over cells do
    not."""

    def __init__(self, mesh: Mesh, metric: Floats) -> None:
        super().__init__(mesh, metric)
        self._radii = mesh.points[mesh.corners, 0]
        offsets = mesh.offsets(slice(None))
        self._mean, self._height = self._radii.mean(axis=0), np.ptp(offsets[1], axis=0)
        self._deviation = offsets[0].std(axis=0) / 2  # the standard deviation of r over the cell
        self._flat = Constants(mesh, metric)
        # The weighted trace inequality's constant, over |F|, for v less its weighted mean.
        self._trace = self._flat.poincare * (3 + 2 * np.pi) / (2 * mesh.volumes)

    @cached_property
    def _over_least(self) -> Floats:
        least = self._radii.min(axis=0)
        return np.divide(1, least, out=np.full_like(least, np.inf), where=least > 0)

    @cached_property
    def poincare(self) -> Floats:
        """By Hardy's inequality near the axis, and by the least radius away from it."""
        hardy = self._height * self._trace + 2 * np.sqrt(self._flat.poincare * self._metric[0, 0])
        return np.minimum(hardy, self._flat.poincare * self._over_least)

    def _facet_radii(self, cells: Integers, sides: Integers) -> Floats:
        return (self._radii[sides - 1, cells] + self._radii[sides - 2, cells]) / 2

    def areas(self, cells: Integers, sides: Integers) -> Floats:
        """The weighted measures (n,)."""
        return self._facet_radii(cells, sides) * self._flat.areas(cells, sides)

    def trace(self, cells: Integers, sides: Integers) -> Floats:
        """Through the weighted mean near the axis, and by the extreme radii away from it."""
        between_means = np.sqrt(self.poincare / self.mesh.volumes) * self._deviation / self._mean
        near = np.sqrt(self._trace[cells] * self._flat.areas(cells, sides))
        near += between_means[cells] * np.sqrt(self.areas(cells, sides))
        far = self._flat.trace(cells, sides) * (self._radii.max(axis=0) * self._over_least)[cells]
        return np.minimum(near**2, far)

    def products(self, fluxes: Sequence[Floats]) -> Callable[[int, int], Floats]:
        """The field is r times one of RT0. Its divergence is not constant, which costs a second
        term."""
        radii = (self._radii.sum(axis=0) - self._radii) / 2
        radii = np.where(radii > 1e-9 * self._mean, radii, self._mean)  # nothing crosses the axis
        fields = [flux / radii for flux in fluxes]
        product, share = self._flat.products(fields), self._deviation / self._mean
        first = (1 + share) * self._radii.max(axis=0)
        second = (1 + 1 / share) * self.poincare * (1.5 * self._deviation) ** 2 / self.mesh.volumes
        totals = [field.sum(axis=0) for field in fields]
        return lambda i, j: first * product(i, j) + second * totals[i] * totals[j]


def constants_for(system: FirstOrderSystem, mesh: Mesh, metric: Floats) -> Constants:
    """Those that suit the system's integrals."""
    return (Constants if system.weight_bounds is None else RevolvedConstants)(mesh, metric)
