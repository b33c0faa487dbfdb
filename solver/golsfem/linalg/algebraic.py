"""Algebraic multigrid, for matrices like a Laplacian's that are too large to factorise."""

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats
from golsfem.linalg.direct import Factorisation
from golsfem.linalg.krylov import conjugate_gradients
from golsfem.linalg.system import Operator

# Up to this many unknowns are factorised, by the dimension of the mesh.
SCALAR_DIRECT_SIZE = {2: 40_000, 3: 8000}
_COARSEST = 400
_MAX_STEPS = 300


class AlgebraicCycle:
    """A symmetric V(1, 1) cycle with Gauss-Seidel steps on the levels of Ruge and Stüben."""

    def __init__(self, matrix: csr_array, dimension: int) -> None:
        import pyamg  # slow to import, and only large meshes need it

        self._relax = pyamg.amg_core.gauss_seidel
        entries = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        *self._levels, last = pyamg.ruge_stuben_solver(
            csr_array(entries, shape=matrix.shape),
            strength=("classical", {"theta": 0.25, "norm": "min"}),
            # The second pass keeps the step count flat, but in 3D it doubles the coarse matrices.
            CF=("RS", {"second_pass": dimension == 2}),
            interpolation="direct",
            max_coarse=_COARSEST,
            max_levels=30,
        ).levels
        # Coarsening stops early only where nothing is strongly coupled.
        diagonal, is_small = last.A.diagonal(), last.A.shape[0] <= 10 * _COARSEST
        self._coarsest: Operator = (
            Factorisation(csr_array(last.A)) if is_small else lambda load: load / diagonal
        )

    def __call__(self, load: Floats, depth: int = 0) -> Floats:
        """An approximate solution for `load` (n,)."""
        if depth == len(self._levels):
            return self._coarsest(load)
        level, solution = self._levels[depth], np.zeros_like(load)
        arrays, size = (level.A.indptr, level.A.indices, level.A.data, solution, load), len(load)
        self._relax(*arrays, 0, size, 1)
        solution += level.P @ self(level.R @ (load - level.A @ solution), depth + 1)
        self._relax(*arrays, size - 1, -1, -1)
        return solution


def scalar_solver(matrix: csr_array, dimension: int, tolerance: float) -> Operator:
    """The inverse of a definite `matrix`: exact if it is small, and else to within `tolerance`."""
    is_small = matrix.shape[0] <= SCALAR_DIRECT_SIZE[dimension]
    return Factorisation(matrix) if is_small else iterative_solver(matrix, dimension, tolerance)


def iterative_solver(matrix: csr_array, dimension: int, tolerance: float) -> Operator:
    """The inverse, to within the relative `tolerance` in the energy norm."""
    cycle = AlgebraicCycle(matrix, dimension)
    return lambda load: (
        conjugate_gradients(
            matrix.dot, cycle, load, lambda gain: tolerance**2 * gain, _MAX_STEPS
        ).solution
    )
