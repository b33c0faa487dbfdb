"""The stopping criterion: hold each level against the tolerance, and keep the best."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from golsfem.adaptivity.level import Level
from golsfem.arrays import Floats
from golsfem.errors import InputError, PrecisionError

# A radius within this factor of the part that no refinement removes is as narrow as it gets,
# unless that part is under this share of the tolerance, which is then still within reach.
_STAGNATION_FACTOR = 3
_REACHABLE_SHARE = 0.7
MAY_BE_ZERO = "the value may be zero, which needs an absolute tolerance"


@dataclass(frozen=True)
class Result:
    """An output with its interval.

    The result of a minimum or a maximum also has its `place`, and under `proven` the name of the
    end that is guaranteed, or else an empty text.

    Attributes:
        value: The centre of the interval.
        lower: Its lower end.
        upper: Its upper end.
        guaranteed: Whether the hypotheses of the bound hold.
        reason: Why they do not, or else empty.
        converged: Whether the tolerance is met.
        stopped: Why it is not, or else empty.
        nodes: The number of the mesh's vertices.
        degree: The polynomial degree.
        unknowns: The size of one side's system.
        level: The `Level` with the mesh and the fields. A formula has None.
        history: A dictionary for each level, with the columns of history.csv. A formula has none.
    """

    value: float
    lower: float
    upper: float
    guaranteed: bool
    converged: bool
    nodes: int
    reason: str
    stopped: str
    level: Level = field(repr=False)
    history: list[dict[str, Any]] = field(repr=False)
    degree: int = 1
    unknowns: int = 0

    @property
    def radius(self) -> float:
        """Half the width of the interval."""
        return (self.upper - self.lower) / 2

    def evaluate(self, points: ArrayLike, field: str = "primal") -> Floats:
        """The "primal" or "adjoint" potential (...), or the "flux" (..., d), at `points` (..., d).

        It is NaN outside the domain. On a wall or an interface it is that of one side, and at a
        point source it is a finite value from close by. These values carry no guarantee.
        """
        if self.level is None:
            raise InputError("a formula has no field; take the result of one of its inputs")
        return self.level.evaluate(points, field)

    def summary(self) -> dict[str, Any]:
        """The plain values, as `--json` prints them."""
        return {
            name: value for name, value in vars(self).items() if name not in ("level", "history")
        }


@dataclass(frozen=True)
class Tolerance:
    """An interval is narrow enough if its radius is at most max(atol, rtol * |value|)."""

    rtol: float
    atol: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, Real) and 0 <= float(value) < inf):
                raise InputError(f"{name} must be zero or a positive number, not {value!r}")

    def __call__(self, value: float) -> float:
        """The radius that will do for this value."""
        return max(self.atol, self.rtol * abs(value))


class StoppingCriterion:
    """Takes the levels in turn. `best` is the result so far, and `ending` why it is the last."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._limit = ""
        self.tolerance = tolerance
        self._history: list[dict[str, Any]] = []
        self.ending = ""
        self.best: Result | None = None

    @property
    def level_count(self) -> int:
        """The number of levels so far."""
        return len(self._history)

    def start(self, limit: str) -> None:
        """Expect levels of a new problem, whose interval the `limit` keeps from ever closing."""
        self._limit = limit
        self.ending = ""

    @property
    def is_met(self) -> bool:
        """Whether the best result has converged."""
        return self.best is not None and self.best.converged

    def assess(self, levels: Sequence[Level]) -> Level:
        """Take the only one of the `levels`, which is the guide to the next mesh too."""
        (level,) = levels
        self.take(level)
        return level

    def take(self, level: Level) -> Result:
        """Assess a level, and return the best result."""
        latest = self._assess(level)
        best = self.best
        can_compare = best is not None and best.guaranteed and latest.guaranteed
        if best is None or not can_compare or latest.converged or latest.radius <= best.radius:
            best = latest
        self.best = best
        if self._is_settled(latest):
            if latest.stopped and latest.radius <= self.tolerance(latest.value):
                self.ending = latest.stopped
            elif self._has_stagnated(latest):
                self.ending = f"the interval is as narrow as {self._limit} allows"
        return best

    def _has_stagnated(self, result: Result) -> bool:
        """Whether rounding makes up much of the radius, and leaves the tolerance no room."""
        interval = result.level.interval
        is_reachable = interval.rounding < _REACHABLE_SHARE * self.tolerance(interval.centre)
        return result.radius <= _STAGNATION_FACTOR * interval.rounding and not is_reachable

    def stopped(self, cause: str) -> Result:
        """The best result, when the levels have ended for this `cause` before one converged."""
        best = self.best
        assert best is not None
        if best.converged:
            return best
        advice = best.stopped or best.level.interval.advice
        if best.lower <= 0 <= best.upper and not (advice or self.tolerance.atol):
            advice = MAY_BE_ZERO
        distinct = dict.fromkeys(text for text in (cause, advice) if text)
        return replace(best, stopped="; ".join(distinct))

    def _is_settled(self, result: Result) -> bool:
        """Whether the interval needs no more levels to be believed."""
        return result.guaranteed or result.unknowns >= 2 * self._history[0]["unknowns"]

    def _assess(self, level: Level) -> Result:
        """The level's result, which is added to the history.

        Its `stopped` says what is still unsettled, if anything.
        """
        interval = level.interval
        history = self._history
        if not isfinite(interval.centre + interval.radius):
            raise PrecisionError("the numbers overflow double precision")
        value = interval.centre
        radius = interval.radius
        doubt = interval.doubt
        unsettled = interval.unsettled
        proven = [row for row in history if row["guaranteed"]]
        if any(row["upper"] < interval.lower or interval.upper < row["lower"] for row in proven):
            doubt = "the intervals of two levels are disjoint, so something has been missed"
            unsettled = doubt
        earlier = [row for row in history if 2 * row["unknowns"] <= level.unknowns]
        if doubt and earlier:
            # An estimate must also cover the change since a level of half the size. At the rate
            # 1/N, that change equals the error which is left.
            radius = max(radius, abs(value - earlier[-1]["value"]))
        result = Result(
            value=value,
            lower=value - radius,
            upper=value + radius,
            guaranteed=not doubt,
            converged=False,
            nodes=level.straight_mesh.node_count,
            reason=doubt,
            stopped=unsettled,
            level=level,
            history=history,
            degree=level.degree,
            unknowns=level.unknowns,
        )
        history.append(_history_row(result))
        is_narrow = result.radius <= self.tolerance(value)
        return replace(result, converged=is_narrow and self._is_settled(result) and not unsettled)


def _history_row(result: Result) -> dict[str, Any]:
    return {
        **result.level.row(),
        **result.level.errors,
        "value": result.value,
        "lower": result.lower,
        "upper": result.upper,
        "guaranteed": result.guaranteed,
        "degree": result.degree,
        "unknowns": result.unknowns,
    }
