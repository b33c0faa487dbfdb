"""The minimum or the maximum of the potential over a group.

A survey refines the primal field until it knows a place whose value is close to the extreme. The
value there is guaranteed, and bounds the extreme on one side. The other side is an estimate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from golsfem.adaptivity.level import DiagnosedInterval, Level, guide
from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.announcements import announce
from golsfem.api.convergence import Limits, converge, solve_output
from golsfem.api.problem import Problem, probed, reduced
from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError, place
from golsfem.problem.output import Extreme
from golsfem.studies.places import Landscape, Simplices, Spots

# The shares of the tolerance for the gap, of which half counts in the radius, and for the value.
_GAP_SHARE = 0.5
_PROBE_SHARE = 0.7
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
# Where no value can be asked for, as at a jump, the place moves into its simplex by these shares.
_RETREATS = (0.0, 1e-8, 1e-6, 1e-4, 1e-2, 0.3)
# Failing that, as on a joint, it moves off the group and into its cell.
_DEPARTURES = (1e-7, 1e-5, 1e-3)
# A point source within this share of the domain's size lies on the group.
_ON_GROUP = 1e-7


@dataclass(frozen=True)
class ExtremeResult(Result):
    """An extreme, which is taken at about this `place`.

    The end of the interval that is `proven` is "upper" for a minimum and "lower" for a maximum. It
    is empty if the value at the place is not guaranteed, or if that place lies just off the group.
    """

    place: tuple[float, ...] = ()
    proven: str = ""


def solve_extreme(
    problem: Problem,
    output: str,
    tolerance: Tolerance,
    limits: Limits,
    progress: Callable[[Result], None],
) -> Result:
    """One extreme. `progress` receives the best result after every level of its probe."""
    extreme = problem.extremes[output]
    if reduced(problem, output).systems[0].has_gauge:
        raise InputError(
            "no value is fixed, so only differences of u are; fix one under boundary", extreme.key
        )
    survey = Survey(problem, extreme, tolerance)
    cause = converge(
        problem,
        [output],
        survey,
        limits,
        lambda: announce(f"searching for {output} on level {survey.level_count}"),
    )
    probe = _probe(problem, output, survey)

    def as_extreme(value: Result) -> ExtremeResult:
        return _widened(value, extreme, probe, tolerance, is_surveyed=survey.is_met)

    share = Tolerance(_PROBE_SHARE * tolerance.rtol, _PROBE_SHARE * tolerance.atol)
    value = solve_output(
        probe.problem, output, share, limits, lambda best: progress(as_extreme(best))
    )
    result = as_extreme(value)
    if result.converged:
        return replace(result, stopped="")
    if cause:
        return replace(result, stopped=f"its place is still in doubt: {cause}")
    if result.lower <= 0 <= result.upper and not tolerance.atol:
        cause = "the value may be zero, which needs an absolute tolerance"
    return replace(result, stopped=value.stopped or cause or "no value can be bounded at its place")


class _Probe(NamedTuple):
    """The `problem` of the value at a `position` (d,), which is within the `gap` of the extreme."""

    problem: Problem
    position: Floats
    gap: float
    is_on_group: bool


def _probe(problem: Problem, output: str, survey: "Survey") -> _Probe:
    """The one at the best place whose value can be bounded."""
    landscape = survey.landscape
    top = survey.top
    spots = [top.moved_inwards(share) for share in _RETREATS]
    spots += [landscape.off_the_group(top, share) for share in _DEPARTURES]
    refusals = []
    for turn, spot in enumerate(spots):
        (position,) = landscape.positions(spot)
        try:
            at_place = probed(problem, output, position.tolist())
        except InputError as error:
            refusals.append(error)
        else:
            descent = abs(float(landscape.heights(top)[0] - landscape.heights(spot)[0]))
            return _Probe(at_place, position, survey.gap + descent, turn < len(_RETREATS))
    first = refusals[0]
    raise InputError(f"it lies near {place(position)}, but {first.cause}", first.key)


def _widened(
    value: Result, extreme: Extreme, probe: _Probe, tolerance: Tolerance, is_surveyed: bool
) -> ExtremeResult:
    """The extreme, from the `value` of its `probe`."""
    is_maximum = extreme.sign > 0
    lower = value.lower if is_maximum and probe.is_on_group else value.lower - probe.gap
    upper = value.upper + probe.gap if is_maximum or not probe.is_on_group else value.upper
    centre = lower + (upper - lower) / 2
    side = "lower" if is_maximum else "upper"
    doubt = f"only its {side} end is proven, by the value at its place"
    if not probe.is_on_group:
        doubt = "no value on this group can be bounded, so its place lies just beside it"
    is_sound = is_surveyed and (value.guaranteed or value.converged)
    changes: dict[str, Any] = {
        "value": centre,
        "lower": lower,
        "upper": upper,
        "guaranteed": False,
        "converged": is_sound and (upper - lower) / 2 <= tolerance(centre),
        "reason": value.reason or doubt,
    }
    return ExtremeResult(
        **vars(value) | changes,
        place=tuple(probe.position.tolist()),
        proven=side if value.guaranteed and probe.is_on_group else "",
    )


class Survey:
    """A criterion on the field alone: the extreme is at most the `gap` beyond the value at `top`.

    With D = u - u(top) in the direction of the extreme, the gap is the largest D + 2 |change of D|
    over many points. The error that the points near the top have in common cancels in D.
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
        doubts = self._doubts(level, spots)
        self.gap = float((heights - heights[0] + doubts).max())
        enough = max(_GAP_SHARE * self._wanted(heights[0]), _NOISE * np.abs(level.primal).max())
        self.is_met = self._before is not None and self.gap <= enough
        self.level_count += 1
        self._before = landscape
        is_contender = heights + doubts >= heights[0]
        return self._guide(level, spots.simplices.cells[is_contender])

    def _tidy(self, top: Spots) -> Spots:
        """A spot about as high as the `top`, on any corner or side that is near to that."""
        (height,) = self.landscape.heights(top)
        lowest = height - max(_SNAP_SHARE * self._wanted(height), _NOISE * abs(height))
        snapped = (top.snapped(least) for least in _SNAPS)
        return next((spot for spot in snapped if self.landscape.heights(spot)[0] >= lowest), top)

    def _doubts(self, level: Level, spots: Spots) -> Floats:
        """How far off (n,) the difference from the first of the `spots` may be at each."""
        if self._before is None:
            return np.ptp(level.primal) * (np.arange(len(spots.weights)) > 0)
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
