"""`find`: bracket the parameter at which an output meets a target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from math import floor, inf, isfinite, log10
from numbers import Real
from pathlib import Path
from typing import Any

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.api.convergence import Limits
from golsfem.api.problem import Problem
from golsfem.api.problem_file import ProblemFile
from golsfem.errors import InputError
from golsfem.studies.crossing import Trial, forecast
from golsfem.studies.solve import DEFAULT_RTOL
from golsfem.studies.study import Study

# The ends of the range are first solved to this share of their value, or of the target.
_LOOSE_RTOL = 1e-2
# A trial that must fall on one side is solved again with a radius that is smaller by this factor.
_TIGHTENING = 30
# With h the half width that will do, the last two trials lie this share of h from the crossing,
# and their intervals are as wide as the output's change over the second share.
_LAST_STEP = 0.9
_LAST_RADIUS = 0.5
# They are tried once the forecast's error, which is that of a lower order, is below so many h.
_NEAR = 10
# Before that, a trial is solved to this share of the forecast's error.
_RADIUS_SHARE = 0.01
# After so many trials that have not halved the bracket, the next one does.
_PATIENCE = 4
_MOST_TRIALS = 120
# The output jumps if the last bracket has this share of its change across one that is much wider.
_JUMP_SHARE = 0.7
_MUCH_WIDER = 8
# A bracket below this share of the range is as narrow as it gets.
_NARROWEST = 1e-14


@dataclass(frozen=True)
class Bracket:
    """Two values of a parameter, between which an output crosses its target.

    Attributes:
        parameter: Its name.
        value: The middle of the bracket. It and the two ends are None if no crossing is known.
        lower: The lower end.
        upper: The upper end.
        guaranteed: Whether the intervals at both ends are, and no jump shows between them.
        converged: Whether the bracket is as narrow as was asked.
        stopped: Why it is not, or else empty.
        ends: For each end of the bracket, or else of the range: where it is `at`, and the output's
            `value`, `lower`, `upper` and `guaranteed`.
        solves: The number of trials.
        notes: Those of the problem.
    """

    parameter: str
    value: float | None
    lower: float | None
    upper: float | None
    guaranteed: bool
    converged: bool
    stopped: str
    ends: tuple[Trial, ...]
    solves: int
    notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """The plain values, as `--json` prints them."""
        return asdict(self) | {"ends": [end._asdict() for end in self.ends]}


class Search:
    """Tries values of one `parameter` of a problem file, until the `output` is bracketed."""

    def __init__(
        self,
        file: ProblemFile,
        parameter: str,
        output: str,
        target: float,
        overrides: Mapping[str, Any],
        tolerance: Tolerance,
        limits: Limits,
    ) -> None:
        file.parameters({parameter: 0})  # refuses an unknown name
        if parameter in overrides:
            raise InputError(f"{parameter!r} is varied, so it cannot be set too")
        self._file = file
        self._parameter = parameter
        self._output = output
        self._target = target
        self._overrides = overrides
        self._tolerance = tolerance
        self._limits = limits
        self._trials: list[Trial] = []
        self._ends: list[Trial] = []
        self._notes: dict[float, tuple[str, ...]] = {}
        self._low_side = 0  # the side of the target at the lower end, once there is a bracket
        self._has_jump = False
        self._hindrance = ""  # why the last solve that left the side in doubt has stopped
        self._loaded: tuple[float, Problem] | None = None
        self._progress: Callable[[Trial], None] = lambda trial: None
        self.unit = ""

    def run(self, low: float, high: float, progress: Callable[[Trial], None]) -> Bracket:
        """Search the range from `low` to `high`. `progress` receives each trial."""
        _check_range(low, high, self._target)
        low = float(low)
        high = float(high)
        self._progress = progress
        loose = Tolerance(_LOOSE_RTOL, _LOOSE_RTOL * abs(self._target))
        sides = []
        for at in (low, high):
            sides.append(self._decide(at, loose, least_radius=inf))
            self._ends.append(self._trials[-1])
        first, last = self._ends
        slope = (abs(last.value - first.value) + first.radius + last.radius) / (high - low)
        for index, end in enumerate(self._ends):
            if not sides[index] and end.radius:
                # To tell more would place the crossing more closely than was asked.
                half = self._tolerance(end.at) or self._tolerance(high - low)
                finest = _LAST_RADIUS * half * slope
                radius = max(end.radius / _TIGHTENING, finest)
                sides[index] = self._decide(end.at, _reaching(radius, self._target), finest)
                self._ends[index] = self._trials[-1]
        if not all(sides):
            at = (low, high)[sides.index(0)]
            return self.bracket(f"at {self._parameter} = {at:g}, {self._doubt()}; widen the range")
        if sides[0] == sides[1]:
            side = "above" if sides[0] > 0 else "below"
            return self.bracket(f"the output is {side} the target at both ends of the range")
        self._low_side = sides[0]
        return self.bracket(self._narrow(_NARROWEST * (high - low)))

    def _narrow(self, narrowest: float) -> str:
        """Close the bracket. Returns why it is still too wide, if it is."""
        widths: list[float] = []
        brackets = []
        blur = 0.0  # how far from the crossing a solve has failed to tell the side
        for _ in range(_MOST_TRIALS):
            low, high = self._ends
            widths.append(high.at - low.at)
            brackets.append((low, high))
            expected = forecast(self._trials, (low, high), self._target)
            half = max(self._tolerance(expected.at), blur, narrowest)
            if self._is_narrow or widths[-1] <= 2 * max(blur, narrowest):
                break
            finest = _LAST_RADIUS * half * expected.slope
            if len(widths) > _PATIENCE and widths[-1] > widths[-1 - _PATIENCE] / 2:
                # Off the middle, lest the same value be tried again and again.
                at = low.at + widths[-1] * (0.45 if len(widths) % 2 else 0.55)
                radius = max(finest, _RADIUS_SHARE * widths[-1] * expected.slope)
                finest = 0.0
            elif expected.error > _NEAR * half:
                at = expected.at
                radius = finest = max(finest, _RADIUS_SHARE * expected.error * expected.slope)
            else:
                is_low_done = expected.at - low.at < high.at - expected.at
                at = expected.at + _LAST_STEP * half * (1 if is_low_done else -1)
                radius = finest
            at = _rounded(at, half)
            if not low.at < at < high.at:
                at = (low.at + high.at) / 2
            side = self._decide(at, _reaching(radius, self._target), finest)
            if side:
                self._ends[side != self._low_side] = self._trials[-1]
            elif self._hindrance:
                blur = max(2 * blur, 3 * self._trials[-1].radius / expected.slope)
        self._has_jump = _jumps(brackets)
        if self._has_jump:
            return "the output passes the target without coming near it, as at a jump or a pole"
        if self._is_narrow:
            return ""
        if self._ends[0].at <= 0 <= self._ends[1].at and not self._tolerance.atol:
            return "the parameter may be zero, which needs an absolute tolerance"
        return f"closer to the crossing, {self._doubt()}"

    def _doubt(self) -> str:
        cause = f" ({self._hindrance})" if self._hindrance else ""
        return f"the output cannot be told from the target{cause}"

    def _decide(self, at: float, tolerance: Tolerance, least_radius: float) -> int:
        """1 if the output is above the target `at` this value, -1 if below, and else 0.

        While that is in doubt, it is solved again, but not below the `least_radius`.
        """
        while True:
            result = self._solve(at, tolerance)
            side = (result.lower > self._target) - (result.upper < self._target)
            if side and (result.guaranteed or result.converged):
                return side
            if not result.converged:
                self._hindrance = result.stopped
            if not result.converged or result.radius <= 1.01 * least_radius:
                return 0
            tolerance = _reaching(max(result.radius / _TIGHTENING, least_radius), self._target)

    def _solve(self, at: float, tolerance: Tolerance) -> Result:
        try:
            if self._loaded is None or self._loaded[0] != at:
                overrides = {**self._overrides, self._parameter: repr(at)}
                self._loaded = at, self._file.load(overrides, min(tolerance.rtol, _LOOSE_RTOL))
            problem = self._loaded[1]
            name = problem.find_output(self._output, "target")
            result = Study(problem, [name], tolerance, self._limits).run()[name]
        except InputError as error:
            cause = f"with {self._parameter} = {at!r}: {error.cause}"
            raise InputError(
                cause, error.key, error.file or self._file.locate(error).file
            ) from None
        self.unit = problem.questions.statements[name].unit
        self._notes[at] = problem.notes
        self._trials.append(Trial(at, result.value, result.lower, result.upper, result.guaranteed))
        self._progress(self._trials[-1])
        return result

    @property
    def _is_narrow(self) -> bool:
        low, high = self._ends
        return (high.at - low.at) / 2 <= self._tolerance((low.at + high.at) / 2)

    def bracket(self, stopped: str) -> Bracket:
        """What is known so far. `stopped` says why the search has ended, unless it is done."""
        is_found = bool(self._low_side)
        lower, upper = (end.at for end in self._ends) if is_found else (None, None)
        notes = (note for end in self._ends for note in self._notes[end.at])
        return Bracket(
            parameter=self._parameter,
            value=sum(end.at for end in self._ends) / 2 if is_found else None,
            lower=lower,
            upper=upper,
            guaranteed=is_found
            and not self._has_jump
            and all(end.guaranteed for end in self._ends),
            converged=is_found and not stopped,
            stopped=stopped,
            ends=tuple(self._ends),
            solves=len(self._trials),
            notes=tuple(dict.fromkeys(notes)),
        )


def _jumps(brackets: Sequence[tuple[Trial, Trial]]) -> bool:
    """Whether the output changes as much across the last bracket as across a wider one."""
    low, high = brackets[-1]
    least_change = abs(high.value - low.value) - high.radius - low.radius
    for start, end in reversed(brackets):
        if end.at - start.at > _MUCH_WIDER * (high.at - low.at):
            change = abs(end.value - start.value) + end.radius + start.radius
            return least_change > _JUMP_SHARE * change
    return False


def _reaching(radius: float, size: float) -> Tolerance:
    """The tolerance of this `radius`, also as a share of a value of this `size`."""
    return Tolerance(min(radius / abs(size), _LOOSE_RTOL) if size else 0.0, radius)


def _rounded(value: float, half: float) -> float:
    """The `value` without the digits that lie far below `half`."""
    return round(value, 2 - floor(log10(half)))


def _check_range(low: float, high: float, target: float) -> None:
    """Refuse a range or a target that makes no sense."""
    for number in (low, high, target):
        if not (isinstance(number, Real) and isfinite(number)):
            raise InputError(f"the range and the target must be finite numbers, not {number!r}")
    if not low < high:
        raise InputError(f"the range must rise, but goes from {low} to {high}")


def find(
    path: str | Path,
    parameter: str,
    low: float,
    high: float,
    output: str,
    target: float,
    *,
    parameters: Mapping[str, Any] | None = None,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0.0,
    max_nodes: int | None = None,
    degree: int | str = "auto",
    threads: int | None = None,
) -> Bracket:
    """Bracket the value of a parameter at which an output meets a target.

    The tolerances are for the parameter. The last three arguments are those of `solve`.

    Args:
        path: The problem file.
        parameter: The name of the parameter that varies.
        low: The lower end of its range.
        high: The upper end. The output must lie on different sides of the target at the two.
        output: The name of the output.
        target: The value that it should have.
        parameters: Other values for some further parameters.

    Returns:
        A `Bracket`.
    """
    tolerance = Tolerance(rtol, atol)
    limits = Limits(max_nodes, degree, threads)
    search = Search(
        ProblemFile(path), parameter, output, target, parameters or {}, tolerance, limits
    )
    return search.run(low, high, lambda trial: None)
