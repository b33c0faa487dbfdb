"""Refine a field until it is known where its extreme lies, and how much a place may miss it by."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from golsfem.adaptivity.level import DiagnosedInterval, Level, guide
from golsfem.adaptivity.loop import Step
from golsfem.adaptivity.stopping import Tolerance
from golsfem.api.problem import Problem
from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError, place
from golsfem.problem.output import Extreme
from golsfem.studies.places import Landscape, Simplices, Spots

if TYPE_CHECKING:
    from golsfem.adaptivity.steering import AdaptiveStrategy

# The share of the tolerance that the gap may take.
_GAP_SHARE = 0.5
# A step that is to confirm the gap splits no more than so many cells.
_MOST_SPLIT = 40
# The error of a field is taken to be at most this many times its change since the last level.
_CHANGE_FACTOR = 2
# Each level of the survey aims to lower the squared estimator by this factor.
_GAIN_BY_LEVEL = 100
# Two levels are compared at so many of the highest samples.
_MOST_COMPARED = 3000
# A value very close to a side is costly, and one on it is not. So the place moves onto the sides
# within the largest of these weights that costs no more than this share of the tolerance.
_SNAPS = (0.2, 0.05, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_SNAP_SHARE = 0.05
# A gap below this share of the field's size is rounding.
_NOISE = 1e-13
# A point source within this share of the domain's size lies on the group.
_ON_GROUP = 1e-7


class Survey:
    """A criterion on the field alone: the extreme is at most the `gap` beyond the value at `top`.

    With D = u - u(top) in the direction of the extreme, the gap is the largest D + 2 |change of D|
    over many points. The error that the points near the top have in common cancels in D.

    An ordinary step may leave a boundary facet as it is, and then the change says nothing of its
    error. So a small gap counts only after a step that has raised the degree everywhere, and has
    halved all edges near the top.
    """

    top: Spots
    landscape: Landscape

    def __init__(self, problem: Problem, extreme: Extreme, tolerance: Tolerance) -> None:
        self._problem = problem
        self._extreme = extreme
        self._wanted = tolerance
        # The steering needs a relative one, from which it chooses the degree.
        self.tolerance = Tolerance(min(tolerance.rtol or 1e-4, 1e-3), 0.0)
        self._before: Landscape | None = None
        self.level_count = 0
        self.is_met = False
        self.ending = ""
        self.gap = 0.0
        self._is_enriched = False
        self._to_enrich: Integers | None = None

    def start(self, limit: str) -> None:
        """Expect levels of a new problem, which do not refine the earlier ones."""
        self._before = None

    def assess(self, levels: Sequence[Level]) -> Level:
        """Search the only one of the `levels`. Returns a guide to a better field."""
        (level,) = levels
        self.landscape = landscape = Landscape(self._problem, self._extreme, level)
        if self._before is None:
            self._refuse_poles()
        samples, trails = landscape.peaks()
        self.top = self._tidy(trails.only(landscape.heights(trails).argmax(axis=0, keepdims=True)))
        highest = np.argsort(-landscape.heights(samples), kind="stable")[:_MOST_COMPARED]
        spots = _joined([self.top, trails, samples.only(highest)])
        heights = landscape.heights(spots)
        doubts = self._doubts(spots)
        self.gap = float((heights - heights[0] + doubts).max())
        enough = max(_GAP_SHARE * self._wanted(heights[0]), _NOISE * np.abs(level.primal).max())
        self.is_met = self._is_enriched and self._before is not None and self.gap <= enough
        ranked = np.argsort(-(heights + doubts), kind="stable")
        contenders = spots.simplices.cells[ranked[(heights + doubts)[ranked] >= heights[0]]]
        is_promising = self._before is None or self.gap <= enough
        first = list(dict.fromkeys([*self.top.simplices.cells, *contenders]))[:_MOST_SPLIT]
        numbers = np.arange(level.straight_mesh.cell_count)[level.drawn]
        self._to_enrich = numbers[first] if is_promising else None
        if self._before is None:  # nothing is known of the error yet
            self.gap = float(np.ptp(level.primal))
        self.level_count += 1
        self._before = landscape
        return self._guide(level, numbers[contenders])

    def advance(self, strategy: "AdaptiveStrategy", level: Level) -> Step | None:
        """The step that could confirm a gap which looks small enough, or else an ordinary one."""
        self._is_enriched = self._to_enrich is not None
        if self._to_enrich is None:
            return strategy.advance(level)
        return strategy.enrich(level, self._to_enrich)

    def _tidy(self, top: Spots) -> Spots:
        """A spot about as high as the `top`, on any corner or side that is near to that."""
        (height,) = self.landscape.heights(top)
        lowest = height - max(_SNAP_SHARE * self._wanted(height), _NOISE * abs(height))
        snapped = (top.snapped(least) for least in _SNAPS)
        return next((spot for spot in snapped if self.landscape.heights(spot)[0] >= lowest), top)

    def _doubts(self, spots: Spots) -> Floats:
        """How far off (n,) the difference from the first of the `spots` may be at each."""
        if self._before is None:
            return np.zeros(len(spots.weights))
        changes = self.landscape.heights(spots) - self.landscape.heights_on(self._before, spots)
        return _CHANGE_FACTOR * np.abs(changes - changes[0])

    def _guide(self, level: Level, contenders: Integers) -> Level:
        """Half the indicators go to the cells that may hold the extreme.

        Those must be refined, or else their error would not show in the next change.
        """
        indicators = level.squared_estimators[0].copy()
        cells = np.unique(contenders)
        indicators[cells] += (indicators.sum() or 1.0) / len(cells)
        radius = float(indicators.sum())
        interval = DiagnosedInterval(
            centre=radius / (_GAIN_BY_LEVEL * self.tolerance.rtol),
            radius=radius,
            doubt="",
            unsettled="",
            indicators=indicators,
            rounding=0.0,
            advice="",
            gap_costs=np.zeros_like(indicators),
        )
        return guide([level], interval, [0])

    def _refuse_poles(self) -> None:
        reach = _ON_GROUP * self._problem.mesh.extent
        for source in self._problem.sources:
            is_towards = self._extreme.sign * source.strength.value > 0
            if is_towards and self.landscape.distance_to(np.array(source.position)) <= reach:
                raise InputError(
                    f"it is infinite, at the point source at {place(source.position)}; draw that "
                    "source as a small region, or choose a group away from it",
                    self._extreme.key,
                )


def _joined(several: Sequence[Spots]) -> Spots:
    cells, corners = zip(*(spots.simplices for spots in several), strict=True)
    simplices = Simplices(np.concatenate(cells), np.concatenate(corners))
    return Spots(simplices, np.concatenate([spots.weights for spots in several]))
