"""Factorise a condensed system in 3D by nested dissection, where that pays.

Without convection or a negative reaction, the functional is equivalent to a sum of one for the flux
and one for the potential. Their two factors cost a quarter of the whole one, and leave about eight
steps of conjugate gradients.
"""

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.space import Space
from golsfem.least_squares.unknowns import Unknowns
from golsfem.linalg.direct import Operator
from golsfem.linalg.dissection import Dissection, cell_graph, halve_repeatedly
from golsfem.linalg.limits import OPERATIONS_OF_MULTIGRID
from golsfem.linalg.multifrontal import Cholesky, factor_bytes, fits_in_memory
from golsfem.linalg.sequence import System
from golsfem.linalg.static_condensation import CondensedSystem
from golsfem.linalg.tied import TiedSystem
from golsfem.memory import free_memory

# An iteration that goes well takes about so many steps.
_USUAL_STEPS = 40


class FactorPlan:
    """The dissections of a space's free `unknowns`: of all together, or of each field `apart`.

    The facets (2, k) on the two sides of `seams` count as one.
    """

    def __init__(self, space: Space, unknowns: Unknowns, seams: Integers, apart: bool) -> None:
        self._size = space.skeleton
        self._ties = unknowns.ties(space.skeleton)
        free = unknowns.free[: space.skeleton]
        dofs = self._ties.sources[space.dofs[: space.element.skeleton].T]
        is_potential = space.is_potential[dofs[0]]
        fields = [is_potential, ~is_potential] if apart else [np.ones_like(is_potential)]
        facets = np.arange(len(space.mesh.facets))
        facets[seams[1]] = seams[0]
        graph = cell_graph(facets[space.mesh.facets.of_cells.T])
        leaves = halve_repeatedly(graph, space.skeleton // len(fields))
        self._blocks = [
            (Dissection(leaves, dofs[:, field], free), np.flatnonzero(field)) for field in fields
        ]
        self._dissections = [dissection for dissection, _ in self._blocks]

    def fits(self, matrices: int) -> bool:
        """Whether the factors of so many `matrices` leave room for the rest of a level."""
        return fits_in_memory(matrices * self._dissections)

    def beats_multigrid(self, steps: int) -> bool:
        """Whether the factors are quicker than an iteration that has needed so many `steps`."""
        operations = sum(dissection.operations for dissection in self._dissections)
        return operations <= OPERATIONS_OF_MULTIGRID * max(steps / _USUAL_STEPS, 1) * self._size

    def factorise(self, system: System) -> Operator:
        """The inverse of the `system`, or of its two diagonal blocks."""
        base = system.base if isinstance(system, TiedSystem) else system
        assert isinstance(base, CondensedSystem)
        if factor_bytes(self._dissections) > free_memory():
            raise MemoryError("the memory cannot hold the factors of the matrix")
        matrices = base.cell_sum.matrices
        if base is not system:
            signs = self._ties.signs[base.cell_sum.dofs]
            matrices = matrices * signs[:, :, None]
            matrices *= signs[:, None]
        factors = [Cholesky(dissection, matrices, columns) for dissection, columns in self._blocks]

        def solve(load: Floats) -> Floats:
            return np.sum([factor(load) for factor in factors], axis=0)

        return solve if base is system else self._ties.lift(solve)
