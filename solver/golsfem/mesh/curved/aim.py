"""How closely, and where, a curved shape is to be fitted."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats

# The gaps may take this share of a tolerance, if the energy is spread evenly.
_SHARE = 0.05
# No first fit is for a tolerance outside this range. A tighter one may not be affordable, and a
# looser one saves no time.
TIGHTEST = 2e-6
_LOOSEST = 1e-2


class Aim(NamedTuple):
    """A fit for the relative tolerance `rtol`, which is the closest one if that is zero.

    The likely costs of its gaps, each times a weight, are to sum to at most 1. A solve that has
    found the energy to be uneven adds `weights` (n,), which hold around their `centres` (n, d).
    """

    rtol: float
    centres: Floats = np.zeros((0, 0))
    weights: Floats = np.zeros(0)

    @property
    def is_even(self) -> bool:
        """Whether nothing is known yet of where the energy lies."""
        return not len(self.weights)

    def is_like(self, other: "Aim") -> bool:
        """Whether the two are known to give one fit."""
        return self is other or (self.rtol == other.rtol and self.is_even and other.is_even)

    def weights_at(self, points: Floats) -> Floats:
        """The weights (m,) of cells with the centres `points` (m, d)."""
        even = np.full(len(points), 1 / (_SHARE * np.clip(self.rtol, TIGHTEST, _LOOSEST)))
        if self.is_even:
            return even
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        # Pieces of a cell may lie nearer to the centre of a neighbour than to their own cell's.
        _, nearest = KDTree(self.centres).query(points, [1, 2])
        return np.maximum(even, np.append(self.weights, 0)[nearest].max(axis=1))


CLOSEST = Aim(0.0)
USUAL = Aim(1e-3)
