"""Factorise a condensed system in 3D by nested dissection, where that pays.

Without convection or a negative reaction, the functional is equivalent to a sum of one for the flux
and one for the potential. Their two factors cost a quarter of the whole one, and leave about eight
steps of conjugate gradients.
"""

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.elements.space import Space
from golsfem.linalg.direct import Operator
from golsfem.linalg.dissection import Dissection, halve_repeatedly
from golsfem.linalg.limits import MOST_FACTOR_BYTES, OPERATIONS_OF_MULTIGRID
from golsfem.linalg.multifrontal import Cholesky
from golsfem.linalg.sequence import System
from golsfem.linalg.static_condensation import CondensedSystem
from golsfem.memory import free_memory
from golsfem.mesh.building.cuts import neighbours

# The factors may take this share of the free memory, since the level needs some too.
_MEMORY_SHARE = 0.4


class FactorPlan:
    """The dissections of a space's `free` unknowns: of all together, or of each field `apart`."""

    def __init__(self, space: Space, free: Flags, apart: bool) -> None:
        self._size = space.skeleton
        dofs = space.dofs[: space.element.skeleton].T
        is_potential = space.is_potential[dofs[0]]
        fields = [is_potential, ~is_potential] if apart else [np.ones_like(is_potential)]
        leaves = halve_repeatedly(neighbours(space.mesh), space.skeleton // len(fields))
        self._blocks = [
            (Dissection(leaves, dofs[:, field], free[: space.skeleton]), np.flatnonzero(field))
            for field in fields
        ]
        entries = sum(dissection.entries for dissection, _ in self._blocks)
        self._bytes = entries * np.dtype(float).itemsize

    def fits(self, matrices: int) -> bool:
        """Whether the factors of so many `matrices` leave room for the rest of a level."""
        return matrices * self._bytes <= min(MOST_FACTOR_BYTES, _MEMORY_SHARE * free_memory())

    @property
    def beats_multigrid(self) -> bool:
        """Whether the factors take less time than an iteration that goes well."""
        operations = sum(dissection.operations for dissection, _ in self._blocks)
        return operations <= OPERATIONS_OF_MULTIGRID * self._size

    def factorise(self, system: System) -> Operator:
        """The inverse of the `system`, or of its two diagonal blocks."""
        assert isinstance(system, CondensedSystem)
        if self._bytes > free_memory():
            raise MemoryError("the memory cannot hold the factors of the matrix")
        factors = [
            Cholesky(dissection, system.cell_matrices, columns)
            for dissection, columns in self._blocks
        ]

        def solve(load: Floats) -> Floats:
            return np.sum([factor(load) for factor in factors], axis=0)

        return solve
