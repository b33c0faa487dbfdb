"""Choose how the potential's and the multipliers' matrices are inverted.

Small ones are factorised. The others get a two-level preconditioner: algebraic multigrid for the
values at the nodes, exact solves on each facet and edge, and exact solves on patches of the cells
that are stretched or joined by a link. The choice is made beforehand, from the cost of each.
"""

from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.least_squares.decoupled.flux import FluxProblem
from golsfem.least_squares.decoupled.potential import PotentialProblem
from golsfem.linalg import limits
from golsfem.linalg.algebraic import rough_inverse
from golsfem.linalg.cell_sum import CellSum
from golsfem.linalg.direct import Operator
from golsfem.linalg.dissection import Dissection, cell_graph, halve_repeatedly
from golsfem.linalg.multifrontal import Cholesky, fits_in_memory
from golsfem.linalg.patches import Patches, exact_inverse
from golsfem.linalg.schwarz import Layout, Schwarz
from golsfem.linalg.sparse import apply
from golsfem.memory import free_memory
from golsfem.parallel import both

# From this aspect ratio on, a cell is relaxed in a patch.
_STRETCHED = 15
# In the plane, both factors take up to so many bytes for each multiplier.
_BYTES_IN_THE_PLANE = 6000


class Inverses:
    """Approximate inverses of the two matrices, `of_potential` and `of_flux`, for loads (r, n).

    They are factorisations if `are_exact`.
    """

    def __init__(
        self, norm: EnergyNorm, space: Space, potential: PotentialProblem, flux: FluxProblem
    ) -> None:
        self._space = space
        self._potential = potential
        self._flux = flux
        self._is_stretched = norm.aspect_ratios(space.mesh) > _STRETCHED
        exact = self._factorise()
        self.are_exact = exact is not None
        self.of_flux, self.of_potential = exact or self._two_level()

    @cached_property
    def _graph(self) -> csr_array:
        """The mesh's cells, and then the links, with the conductances between them."""
        flux = self._flux.matrix
        firsts = self._flux.layout.runs[0][:, 0]
        conductances = flux.matrices[:, firsts, firsts]
        return cell_graph(self._flux.facet_numbers, conductances, self._potential.link_cells)

    def _factorise(self) -> tuple[Operator, Operator] | None:
        """Both factorisations, if they take less time than the iteration."""
        mesh = self._space.mesh
        matrices = (self._flux.matrix, self._potential.matrix)
        size = len(self._flux.matrix.free)
        stretched_share = self._is_stretched.mean()
        small, large = limits.BEATS_TWO_LEVELS[mesh.dimension]
        if size > small + stretched_share * large:
            return None
        if mesh.dimension == 2:
            if size * _BYTES_IN_THE_PLANE > free_memory():
                return None
            return both(*(partial(exact_inverse, matrix, self._graph, 2) for matrix in matrices))
        leaves = halve_repeatedly(self._graph, size)
        plans = [
            Dissection(leaves[: len(matrix.dofs)], matrix.dofs, matrix.free) for matrix in matrices
        ]
        base, surcharge = limits.OPERATIONS_OF_TWO_LEVELS
        is_quicker = plans[0].operations <= (base + stretched_share * surcharge) * size
        if not (is_quicker and fits_in_memory(plans)):
            return None
        return both(
            partial(Cholesky, plans[0], matrices[0].matrices),
            partial(Cholesky, plans[1], matrices[1].matrices),
        )

    def _two_level(self) -> tuple[Operator, Operator]:
        potential = self._potential
        mesh = self._space.mesh
        nodes = slice(mesh.node_count)
        links = np.ones(len(potential.link_cells), dtype=bool)
        nodal_matrix, lumped = potential.nodal_matrices()
        is_nodal = self._space.degree == 1 and not self._is_stretched.any()
        if is_nodal:
            potential.keep_only(nodal_matrix)
        traces, coarse = both(
            lambda: self._flux.traces(potential.leaders),
            lambda: rough_inverse(lumped, potential.free[nodes], mesh.dimension),
        )
        smooth_flux = self._smoother(self._flux.matrix, self._flux.layout, self._is_stretched)

        def of_flux(residuals: Floats) -> Floats:
            steps = smooth_flux(residuals)
            for step, nodal in zip(steps, coarse(apply(traces.T, residuals)), strict=True):
                step += traces @ nodal
            return steps

        if is_nodal:
            return of_flux, coarse
        in_patches = np.append(self._is_stretched, links & (self._space.degree > 1))
        smooth = self._smoother(potential.matrix, potential.layout, in_patches)

        def of_potential(residuals: Floats) -> Floats:
            steps = smooth(residuals)
            steps[:, nodes] += coarse(residuals[:, nodes])
            return steps

        return of_flux, of_potential

    def _smoother(self, matrix: CellSum, layout: Layout, in_patches: Flags) -> Operator:
        if not in_patches.any():
            return Schwarz(matrix, layout)
        patches = Patches(matrix, in_patches, self._graph, self._space.mesh.dimension)
        rest = Schwarz(matrix, layout, patches.covered)

        def smooth(residuals: Floats) -> Floats:
            steps = rest(residuals)
            patches.add_to(steps, residuals)
            return steps

        return smooth
