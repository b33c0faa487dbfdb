"""Sparse factorisation of symmetric matrices with SuperLU."""

import re
from collections.abc import Callable
from functools import partial
from threading import Lock

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from golsfem.arrays import Flags, Floats
from golsfem.errors import PrecisionError
from golsfem.linalg.keepers import Kept
from golsfem.linalg.metis import dissection_order

Operator = Callable[[Floats], Floats]


class Factorisation:
    """The inverse of a symmetric positive definite matrix on its `free` unknowns."""

    def __init__(self, matrix: csr_array, free: Flags | None = None, dissect: bool = False) -> None:
        """To `dissect` pays on a large solid. Otherwise minimum degree is as good, and quicker."""
        if dissect:
            order = dissection_order(matrix)
        else:  # minimum degree breaks ties by number, and a banded start saves a third of the fill
            order = reverse_cuthill_mckee(csr_array(matrix), symmetric_mode=True)
        self.free = order if free is None else order[free[order]]
        self._lock = Lock()  # SuperLU does not promise that solves may overlap
        try:
            factorise = partial(
                splu,
                matrix[self.free][:, self.free].tocsc(),
                permc_spec="NATURAL" if dissect else "MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                relax=1,  # in symmetric mode, padded supernodes can multiply the fill
                options={"SymmetricMode": True},
            )
            self._factors = Kept(factorise)
        except RuntimeError as error:
            if re.search("alloc|memory|expand", str(error), re.IGNORECASE):
                raise MemoryError("the matrix is too large to factorise") from error
            raise PrecisionError("the matrix is singular in double precision") from error

    @property
    def is_definite(self) -> bool:
        """Whether all pivots are positive, and so by Sylvester's law all eigenvalues."""
        factors = self._factors.value
        has_diagonal_pivots = (factors.perm_r == factors.perm_c).all()
        return bool(has_diagonal_pivots and (factors.U.diagonal() > 0).all())

    def __call__(self, loads: Floats) -> Floats:
        """Solve for a load (n,), or for several (r, n)."""
        solutions = np.zeros_like(loads)
        with self._lock:
            solutions.T[self.free] = self._factors.value.solve(loads.T[self.free])
        return solutions
