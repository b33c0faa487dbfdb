"""The plain measure dx, and the constants of the inequalities on a simplex.

On a cell K write E = |A_K^1/2 grad v|_K for the energy of v, and v_K and v_F for its means over
the cell and over a facet F. docs/theory/bound.md derives each inequality.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.norms import flux_products, squared_edge_lengths
from golsfem.mesh.simplicial import Mesh

# Maps the numbers of two fluxes to their product (M,) on each cell.
FluxProducts = Callable[[int, int], Floats]


class CellConstants:
    """The Poincaré, trace and flux constants of each cell, in the `metric` (d, d, M) = A_K^-1."""

    def __init__(self, mesh: Mesh, metric: Floats) -> None:
        self.mesh = mesh
        self._metric = metric
        self._squared_edges = squared_edge_lengths(mesh, slice(None), metric)

    @cached_property
    def poincare(self) -> Floats:
        """Payne and Weinberger's C = (l_K / pi)^2, (M,), with |v - v_K|_K^2 <= C E^2.

        l_K is the longest edge in the metric.
        """
        return self._squared_edges.max(axis=0) / np.pi**2

    def areas(self, cells: Integers, sides: Integers) -> Floats:
        """The measures |F| (n,) of the local facets `sides` (n,) of the `cells` (n,)."""
        return np.linalg.norm(self.mesh.scaled_normals(cells, sides), axis=0)

    def trace(self, cells: Integers, sides: Integers) -> Floats:
        """The trace inequality's C_F^2, (n,), with |v - v_K|_F^2 <= C_F^2 E^2.

        C_F^2 = (|F| / |K|) l_K^2 (1 / pi^2 + 2 / (d pi)) on the facets `sides` of the `cells`.
        """
        factor = (1 + 2 * np.pi / self.mesh.dimension) / self.mesh.volumes[cells]
        return self.poincare[cells] * factor * self.areas(cells, sides)

    def products(self, fluxes: Sequence[Floats]) -> FluxProducts:
        """The form Q on outward `fluxes` q (d + 1, M), with (sum q_F (v_F - v_K))^2 <= Q(q, q) E^2.

        Q(q, q) is the squared norm, in the metric, of the Raviart-Thomas field with those fluxes.
        """
        return flux_products(self.mesh, slice(None), self._metric, self._squared_edges, fluxes)

    def product_matrices(self) -> Floats:
        """The matrices (d + 1, d + 1, M) of the form Q of `products`."""
        units = list(np.eye(self.mesh.dimension + 1)[:, :, None])
        product = self.products(units)
        facets = range(len(units))
        return np.array([[product(i, j) for j in facets] for i in facets])


class Measure:
    """dx. A subclass stands for a weight times dx.

    Such a weight lies between two multiples of a *model weight*, a polynomial of the `degree` for
    which the `constants` are known. Here both weights are 1.
    """

    degree = 0

    def constants(self, mesh: Mesh, metric: Floats) -> CellConstants:
        """The constants for the model weight, in the `metric` (d, d, M)."""
        return CellConstants(mesh, metric)

    def weight_ratios(self, mesh: Mesh) -> Floats:
        """Lower and upper bounds (2, M) of the weight over the model weight on each cell."""
        return np.broadcast_to(1.0, (2, mesh.cell_count))

    def largest_weights(self, mesh: Mesh) -> Floats:
        """Upper bounds (M,) of the weight on each cell."""
        return np.broadcast_to(1.0, mesh.cell_count)

    def vanishes_on(self, mesh: Mesh) -> bool:
        """Whether the weight is zero somewhere on the mesh."""
        return False

    def facet_weights(self, mesh: Mesh) -> Floats:
        """The weight (F,) in the middle of each facet, roughly."""
        return np.broadcast_to(1.0, len(mesh.facets))
