"""Exact solves on a sum of cells' matrices: on all of it, or on patches of bounded size."""

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.linalg.cell_sum import CellSum
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.dissection import Dissection, halve_repeatedly, partition
from golsfem.linalg.multifrontal import Cholesky
from golsfem.linalg.sparse import rows_matrix
from golsfem.parallel import parallel_map

# A patch has about this many unknowns at most, which bounds the cost of its factor for each one.
_PATCH_UNKNOWNS = 40_000


def exact_inverse(matrix: CellSum, graph: csr_array, dimension: int) -> Operator:
    """The inverse of the `matrix`, whose cells are neighbours in the `graph`.

    In the plane the fronts are so small that SuperLU is quicker.
    """
    if dimension == 2:
        return Factorisation(matrix.matrix(), matrix.free)
    leaves = halve_repeatedly(graph, int(matrix.free.sum()))
    return Cholesky(Dissection(leaves, matrix.dofs, matrix.free), matrix.matrices)


class Patches:
    """Adds up exact solves for the unknowns of the `chosen` (M,) cells, which are `covered` (n,).

    The cells are shared out among patches that cut the `graph` (M, M) where its weights are least.
    So a line or a plane of strongly coupled cells is relaxed as a whole.
    """

    def __init__(self, matrix: CellSum, chosen: Flags, graph: csr_array, dimension: int) -> None:
        self.covered = np.zeros_like(matrix.free)
        self.covered[matrix.dofs[chosen]] = True
        self.covered &= matrix.free
        self._patches: list[tuple[Integers, Operator]] = []
        if not self.covered.any():
            return
        cells = np.flatnonzero(chosen)
        labels = partition(graph[cells][:, cells], self.covered.sum() // _PATCH_UNKNOWNS + 1)
        ones = np.ones(matrix.dofs.shape)
        cells_at = rows_matrix(ones, matrix.dofs, len(matrix.free)).T.tocsr()

        def prepare(members: Integers) -> tuple[Integers, Operator]:
            own = np.unique(matrix.dofs[cells[members]])
            own = own[matrix.free[own]]
            touching = np.unique(cells_at[own].indices)
            used, dofs = np.unique(matrix.dofs[touching], return_inverse=True)
            part = CellSum(dofs, matrix.matrices[touching], np.isin(used, own))
            return used, exact_inverse(part, graph[touching][:, touching], dimension)

        self._patches = parallel_map(prepare, [members for _, members in by_label(labels)])

    def add_to(self, steps: Floats, residuals: Floats) -> None:
        """Add the patches' corrections for the `residuals` (r, n) to the `steps` (r, n)."""
        found = parallel_map(lambda patch: patch[1](residuals[:, patch[0]]), self._patches)
        for (used, _), step in zip(self._patches, found, strict=True):
            steps[:, used] += step
