"""A system with further couplings, some of whose unknowns are tied to others."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Flags, Floats, Integers
from golsfem.linalg.direct import Factorisation, Operator
from golsfem.linalg.static_condensation import CondensedSystem
from golsfem.linalg.system import LinearSystem


class Ties(NamedTuple):
    """In a correction, each unknown is its one of the `signs` (n,) times its source's value.

    Most unknowns are their own `sources` (n,).
    """

    sources: Integers
    signs: Floats

    @property
    def leads(self) -> Flags:
        """Which unknowns (n,) are their own sources."""
        return self.sources == np.arange(len(self.sources))

    @property
    def spread(self) -> csr_array:
        """The matrix (n, n) that gives all unknowns from those that lead."""
        size = len(self.sources)
        return coo_array((self.signs, (np.arange(size), self.sources)), shape=(size, size)).tocsr()

    def lift(self, solve: Operator) -> Operator:
        """The inverse among corrections that keep the ties, from one that `solve`s for leaders."""
        spread = self.spread
        return lambda load: spread @ solve(spread.T @ load)


class TiedSystem:
    """The matrix `base` plus `extra`, with `ties` among its unknowns. It is always factorised."""

    lowest = None

    def __init__(self, base: LinearSystem | CondensedSystem, extra: csr_array, ties: Ties) -> None:
        self.base = base
        self._extra = csr_array(extra * base.free * base.free[:, None])
        self._ties = ties
        self.free = base.free
        self.diagonal = base.diagonal + extra.diagonal()
        self.condense = base.condense
        self.expand = base.expand
        self.extend = base.extend

    def multiply(self, vector: Floats) -> Floats:
        """The matrix times `vector` (n,)."""
        return self.base.multiply(vector) + self._extra @ vector

    def factorise(self, dissect: bool = False) -> Operator:
        """The inverse among the corrections that keep the ties."""
        spread = self._ties.spread
        tied = csr_array(spread.T @ (self.base.matrix() + self._extra) @ spread)
        return self._ties.lift(Factorisation(tied, self.free & self._ties.leads, dissect))
