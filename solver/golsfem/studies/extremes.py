"""The minimum or the maximum of the potential over a group.

A survey refines the primal field until it knows a place whose value is close to the extreme. The
value there is guaranteed, and bounds the extreme on one side. The other side is an estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from golsfem.adaptivity.stopping import MAY_BE_ZERO, Result, Tolerance
from golsfem.announcements import announce
from golsfem.api.convergence import Limits, converge, solve_output
from golsfem.api.problem import Problem, probed, reduced
from golsfem.arrays import Floats
from golsfem.errors import InputError, place
from golsfem.problem.output import Extreme
from golsfem.studies.survey import Survey

# The share of the tolerance for the value. Half of the survey's gap adds to that.
_PROBE_SHARE = 0.7
# Where no value can be asked for, as at a jump, the place moves into its simplex by these shares.
_RETREATS = (0.0, 1e-8, 1e-6, 1e-4, 1e-2, 0.3)
# Failing that, as on a joint, it moves off the group and into its cell.
_DEPARTURES = (1e-7, 1e-5, 1e-3)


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
            "a piece of the domain has no fixed value, so u has a free constant there", extreme.key
        )
    survey = Survey(problem, extreme, tolerance)

    def say_level() -> None:
        announce(f"searching for {output} on level {survey.level_count}")

    # The survey judges its error by raising the degree.
    cause = converge(
        problem, [output], survey, limits._replace(degree="auto"), say_level, survey.advance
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
        cause = MAY_BE_ZERO
    return replace(result, stopped=value.stopped or cause or "no value can be bounded at its place")


class _Probe(NamedTuple):
    """The `problem` of the value at a `position` (d,), which is within the `gap` of the extreme."""

    problem: Problem
    position: Floats
    gap: float
    is_on_group: bool


def _probe(problem: Problem, output: str, survey: Survey) -> _Probe:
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
    doubt = f"only its {side} end is guaranteed, by the value at its place"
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
