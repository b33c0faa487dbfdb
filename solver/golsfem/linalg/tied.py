"""A system with further couplings, some of whose unknowns are tied to others."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Floats, Integers
from golsfem.linalg.condensed import CondensedSystem
from golsfem.linalg.direct import Factorisation
from golsfem.linalg.system import LinearSystem, Operator


class TiedSystem:
    """`base` plus `extra`, for corrections in which the two unknowns of each of the `pairs` (2, n)
    are opposite. It is always factorised."""

    lowest = None

    def __init__(
        self, base: LinearSystem | CondensedSystem, extra: csr_array, pairs: Integers
    ) -> None:
        self._base, self._extra, self._pairs = (
            base,
            csr_array(extra * base.free * base.free[:, None]),
            pairs,
        )
        self.free, self.diagonal = base.free, base.diagonal + extra.diagonal()
        self.condense, self.expand, self.extend = base.condense, base.expand, base.extend

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        return self._base.multiply(vector) + self._extra @ vector

    def factorise(self) -> Operator:
        """The inverse among the corrections that keep the ties."""
        (leaders, followers), size = self._pairs, len(self.free)
        sources, signs, free = np.arange(size), np.ones(size), self.free.copy()
        sources[followers], signs[followers], free[followers] = leaders, -1, False
        spread = coo_array((signs, (np.arange(size), sources)), shape=(size, size)).tocsr()
        solve = Factorisation(
            csr_array(spread.T @ (self._base.matrix() + self._extra) @ spread), free
        )
        return lambda load: spread @ solve(spread.T @ load)
