"""A system with further couplings, some of whose unknowns are tied to others."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Floats, Integers
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.static_condensation import CondensedSystem
from golsfem.linalg.system import LinearSystem


class TiedSystem:
    """The matrix `base` plus `extra`, which is always factorised.

    In a correction, each of the `followers` (n,) is its sign times its one of the `leaders` (n,).
    """

    lowest = None

    def __init__(
        self,
        base: LinearSystem | CondensedSystem,
        extra: csr_array,
        followers: Integers,
        leaders: Integers,
        signs: Floats,
    ) -> None:
        self._base = base
        self._extra = csr_array(extra * base.free * base.free[:, None])
        self._followers = followers
        self._leaders = leaders
        self._signs = signs
        self.free = base.free
        self.diagonal = base.diagonal + extra.diagonal()
        self.condense = base.condense
        self.expand = base.expand
        self.extend = base.extend

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        return self._base.multiply(vector) + self._extra @ vector

    def factorise(self, dissect: bool = False) -> Operator:
        """The inverse among the corrections that keep the ties."""
        followers = self._followers
        size = len(self.free)
        sources = np.arange(size)
        sources[followers] = self._leaders
        signs = np.ones(size)
        signs[followers] = self._signs
        free = self.free.copy()
        free[followers] = False
        spread = coo_array((signs, (np.arange(size), sources)), shape=(size, size)).tocsr()
        tied = csr_array(spread.T @ (self._base.matrix() + self._extra) @ spread)
        solve = Factorisation(tied, free, dissect)
        return lambda load: spread @ solve(spread.T @ load)
