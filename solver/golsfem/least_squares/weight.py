"""The weight of the balance residual, which makes the functional independent of units."""

from functools import cached_property

import numpy as np

from golsfem.arrays import Floats, by_label
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.data_bounds.balls import sampled
from golsfem.errors import PrecisionError
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.sampling import Weights

# The divergence term may outweigh the mass term by this much in a local matrix.
MAX_RATIO = 1e12
# Beyond this, the mass term is lost in rounding.
_BREAKING_RATIO = 1e15
# The size of a cell, over that of its initial one, below which its squared residuals underflow.
_SMALLEST_CELL = 1e-40
# The weight follows the lower bound of A down to this factor below its central value.
_MOST_CAUTION = 1e4
# The matrix's condition grows with the square of the Péclet number. Beyond this, the weight falls.
_HIGHEST_PECLET = 1e5


class BalanceWeight:
    """A given constant, or else a local version of 1 / lambda_1(-div A grad + c).

    Let p solve -div(A grad p) + c p = 1 with zero boundary data. Then |v / sqrt(p)| is at most the
    energy norm of v, so |sqrt(p) rho| bounds the dual norm of rho, and max p is about 1 / lambda_1.

    The weight is cut back on cells so small that the divergence term would swamp the mass term.
    That is harmless: the dual norm of an imbalance on a tiny cell is far below its L2 norm.

    Above the lowest order, only the mean of rho over a cell has that weight. The rest has the one
    that the interval gives it, so the functional is nearly what the interval measures.
    """

    def __init__(self, norm: EnergyNorm, constant: float | None) -> None:
        self._norm = norm
        mesh = norm.mesh
        network = norm.network
        self.is_constant = constant is not None
        if constant is None:
            self._weights = 2 * network.unit_response
        else:
            self._weights = np.full(mesh.cell_count, constant)
        self._volumes = mesh.volumes
        # The weight at which the two terms are equal.
        self._even = network.half_resistances.min(axis=0) * norm.lower.shares * mesh.volumes

    def on(self, mesh: Mesh, is_uniform: bool) -> Weights:
        """The weights on a refinement. If it `is_uniform`, all of rho has that of its mean."""
        roots = mesh.forest.roots
        shrinkage = (mesh.volumes / self._volumes[roots]) ** (2 / mesh.dimension)
        weights = self._weights[roots]
        even = self._even[roots] * shrinkage
        is_swamped = self.is_constant and (weights > _BREAKING_RATIO * even).any()
        if shrinkage.min() < _SMALLEST_CELL**2 or is_swamped:
            hint = " with this balance_weight" if self.is_constant else ""
            raise PrecisionError(f"the cells have become too small for double precision{hint}")
        mean = weights if self.is_constant else np.minimum(weights, MAX_RATIO * even)
        if self.is_constant or is_uniform:
            return Weights(mean, mean)
        # A sliver may put the lower bound of A far below the values that the matrix sees.
        shares = np.minimum(_MOST_CAUTION * self._norm.lower.shares, 1)
        poincare = self._norm.constants(mesh).poincare * shares[roots]
        varying = poincare / np.maximum(1, poincare * self._norm.kappa[roots])
        return Weights(mean * self._relief[roots], varying * self._relief[roots])

    @cached_property
    def _relief(self) -> Floats:
        """Factors (M,) that keep the convection's term from burying that of the diffusion.

        A region has one, since a weight that jumps by many digits makes the matrix singular.
        """
        norm = self._norm
        mesh = norm.mesh
        peclet = np.zeros(mesh.cell_count)
        for region, cells in by_label(mesh.regions):
            if convection := norm.system.regions[region].convection:
                speed = sampled(convection, mesh.cell_sites(cells)).size.max()
                peclet[cells] = speed * mesh.extent / norm.lower.least_eigenvalues[cells].max()
        return (_HIGHEST_PECLET / np.maximum(peclet, _HIGHEST_PECLET)) ** 2
