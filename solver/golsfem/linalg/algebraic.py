"""Algebraic multigrid, for matrices like a Laplacian's that are too large to factorise."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from golsfem.arrays import Flags, Floats, Integers
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.krylov import conjugate_gradients
from golsfem.linalg.limits import BEATS_ALGEBRAIC_MULTIGRID
from golsfem.parallel import parallel_map

# Coarsening stops at this many unknowns, which are factorised.
_COARSEST = 400
# If it stops above this size, nothing is strongly coupled there, and the diagonal serves instead.
_LARGEST_FACTORISED = 10 * _COARSEST
# Ruge and Stüben's usual share of a row's largest coupling, from which a coupling is strong.
_STRONG_COUPLING = 0.25
# Only a safeguard: halving the unknowns this often would coarsen any matrix that fits in memory.
_MAX_LEVELS = 30
# A cycle that needs more steps than this is of no use, and its caller sees what is left.
_MAX_STEPS = 300


class AlgebraicCycle:
    """A symmetric V(1, 1) cycle with Gauss-Seidel steps on the levels of Ruge and Stüben."""

    def __init__(self, matrix: csr_array, dimension: int) -> None:
        import pyamg  # slow to import, and only large meshes need it

        self._relax = pyamg.amg_core.gauss_seidel
        indices = matrix.indices.astype(np.int32, copy=False)
        row_starts = matrix.indptr.astype(np.int32, copy=False)
        self.matrix = csr_array((matrix.data, indices, row_starts), shape=matrix.shape)
        hierarchy = pyamg.ruge_stuben_solver(
            self.matrix,
            strength=("classical", {"theta": _STRONG_COUPLING, "norm": "min"}),
            # The second pass keeps the step count flat, but in 3D it doubles the coarse matrices.
            CF=("RS", {"second_pass": dimension == 2}),
            interpolation="direct",
            max_coarse=_COARSEST,
            max_levels=_MAX_LEVELS,
        )
        self._levels = hierarchy.levels[:-1]
        for level in self._levels:
            level.R = level.P.T  # a view in place of a copy
        coarsest = hierarchy.levels[-1].A
        diagonal = coarsest.diagonal()
        is_small = coarsest.shape[0] <= _LARGEST_FACTORISED
        self._coarsest: Operator = (
            Factorisation(csr_array(coarsest)) if is_small else lambda load: load / diagonal
        )

    def __call__(self, load: Floats, depth: int = 0) -> Floats:
        """An approximate solution for `load` (n,)."""
        if depth == len(self._levels):
            return self._coarsest(load)
        level = self._levels[depth]
        solution = np.zeros_like(load)
        arrays = (level.A.indptr, level.A.indices, level.A.data, solution, load)
        size = len(load)
        self._relax(*arrays, 0, size, 1)  # a forward sweep
        coarse_load = level.R @ (load - level.A @ solution)
        solution += level.P @ self(coarse_load, depth + 1)
        self._relax(*arrays, size - 1, -1, -1)  # a backward one, for symmetry
        return solution


def rough_inverse(matrix: csr_array, free: Flags, dimension: int) -> Operator:
    """A preconditioner on the `free` (n,) unknowns, for loads (r, n): exact if they are few."""
    if free.sum() <= BEATS_ALGEBRAIC_MULTIGRID[dimension]:
        return Factorisation(matrix, free)
    order = _banded_order(matrix)
    order = order[free[order]]
    cycle = AlgebraicCycle(matrix[order][:, order], dimension)

    def solve(loads: Floats) -> Floats:
        solutions = np.zeros_like(loads)
        solutions[:, order] = parallel_map(cycle, loads.take(order, axis=1))
        return solutions

    return solve


def iterative_solver(matrix: csr_array, dimension: int, tolerance: float) -> Operator:
    """The inverse of a definite `matrix`, to within the relative `tolerance` in the energy norm."""
    order = _banded_order(matrix)
    cycle = AlgebraicCycle(matrix[order][:, order], dimension)

    def allowed_error(gain: float) -> float:
        return tolerance**2 * gain

    def solve(load: Floats) -> Floats:
        found = conjugate_gradients(cycle.matrix.dot, cycle, load[order], allowed_error, _MAX_STEPS)
        solution = np.empty_like(load)
        solution[order] = found.solution
        return solution

    return solve


def _banded_order(matrix: csr_array) -> Integers:
    """An order (n,) that keeps neighbours together. A mesher's own would miss the cache."""
    return reverse_cuthill_mckee(matrix, symmetric_mode=True).astype(np.intp)
