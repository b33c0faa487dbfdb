"""Decide when a solve needs a closer fit of the curves, and where."""

import numpy as np

from golsfem.adaptivity.level import Level
from golsfem.adaptivity.stopping import Tolerance
from golsfem.announcements import announce
from golsfem.api.problem import Problem, aim_of, refitted
from golsfem.arrays import Floats, sum_by
from golsfem.errors import InputError
from golsfem.mesh.curved.aim import Aim
from golsfem.mesh.curved.gaps import likely_costs
from golsfem.mesh.simplicial import CurvedShape

# Once the gaps take the first share of a tolerance, they are closed until they take the second.
_HINDERING_SHARE = 0.5
_WANTED_SHARE = 0.15
# A fit is worth making if its likely cost is this many times what its aim allows.
_WORTH_A_FIT = 4
# A new fit is used only if the cost is down to this share.
_WORTHWHILE = 0.7
_MOST_FITS = 4
# A fit whose likely cost is below this is as close as fits get.
_CLOSEST_COST = 1e-10


class Fits:
    """The `problem` on the closest fit so far."""

    def __init__(self, problem: Problem, rtol: float) -> None:
        """Start with a fit for `rtol`, unless that is zero."""
        self.problem = problem
        self._fits_left = _MOST_FITS
        aim = aim_of(problem)
        if aim and 0 < rtol < aim.rtol and self._cost(problem, Aim(rtol)) > _WORTH_A_FIT:
            self._try(Aim(rtol))

    def tighten(self, level: Level, tolerance: Tolerance) -> bool:
        """Move to a closer fit if the `level` shows the need, and say whether that was done."""
        aim = aim_of(self.problem)
        shape = self.problem.shape
        interval = level.interval
        if aim is None or shape is None or not self._fits_left:
            return False
        numbers = level.straight_mesh.map_numbers
        assert numbers is not None
        likely = _likely_costs(shape)
        costs = sum_by(numbers + 1, interval.gap_costs, len(likely) + 1)[1 : len(likely) + 1]
        # A gap also shifts the data, changes the sizes in a mean, and recurs in the image of open
        # space. All that counts as rounding.
        costs += max(interval.rounding - costs.sum(), 0) * likely / (likely.sum() or 1)
        widest_goal = tolerance(abs(interval.centre) + max(interval.radius - costs.sum(), 0))
        if likely.sum() < _CLOSEST_COST or not 0 < _HINDERING_SHARE * widest_goal < costs.sum():
            return False
        allowed = _WANTED_SHARE * max(tolerance(interval.centre), _WANTED_SHARE * widest_goal)
        weights = np.divide(costs, allowed * likely, out=np.zeros_like(costs), where=likely > 0)
        centres = _centres(shape)
        return self._try(Aim(aim.rtol, centres, np.maximum(weights, aim.weights_at(centres))))

    def _try(self, aim: Aim) -> bool:
        """Take the fit for the `aim` if it is closer, and else give up fitting."""
        announce("fitting the curves more closely")
        try:
            closer = refitted(self.problem, aim)
        except InputError:  # the fit at hand has served, and still does
            closer = None
        if closer and self._cost(closer, aim) < _WORTHWHILE * self._cost(self.problem, aim):
            self.problem = closer
            self._fits_left -= 1
            return True
        self._fits_left = 0
        return False

    @staticmethod
    def _cost(problem: Problem, aim: Aim) -> float:
        """What the problem's gaps are likely to cost, over what the `aim` allows."""
        shape = problem.shape
        return float(_likely_costs(shape) @ aim.weights_at(_centres(shape))) if shape else 0.0


def _likely_costs(shape: CurvedShape) -> Floats:
    return likely_costs(shape.element_maps, float(shape.mesh.volumes.sum()))


def _centres(shape: CurvedShape) -> Floats:
    """The centres (C, d) of the straight cells that have element maps."""
    return shape.element_maps.vertices.mean(axis=1)
