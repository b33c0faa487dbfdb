"""Choose where to try next, in a search for the parameter at which an output meets a target.

No guarantee rests on this. A poor choice only costs another trial.
"""

from collections.abc import Sequence
from math import exp, log, prod
from typing import NamedTuple

# Interpolation takes up to so many trials, whose values differ by this many times their radii.
_MOST_POINTS = 4
_SEPARATION = 5


class Trial(NamedTuple):
    """The output's interval `at` one value of the parameter."""

    at: float
    value: float
    lower: float
    upper: float
    guaranteed: bool

    @property
    def radius(self) -> float:
        """Half the width of the interval."""
        return (self.upper - self.lower) / 2


class Forecast(NamedTuple):
    """The crossing is expected `at` this value, give or take `error`, with this `slope`."""

    at: float
    error: float
    slope: float


def forecast(trials: Sequence[Trial], ends: tuple[Trial, Trial], target: float) -> Forecast:
    """By inverse interpolation of the `trials` that are nearest, but between the `ends`."""
    low, high = ends
    points: list[Trial] = []
    for trial in sorted(trials, key=lambda each: abs(each.value - target) + each.radius):
        is_apart = all(
            abs(trial.value - other.value) > _SEPARATION * (trial.radius + other.radius)
            and (trial.value - other.value) * (trial.at - other.at) * (high.value - low.value) > 0
            for other in points
        )
        if is_apart and len(points) < _MOST_POINTS:
            points.append(trial)
    for count in range(len(points), 1, -1):
        at = _interpolated(points[:count], target)
        if low.at < at < high.at:
            first, second = points[:2]
            slope = abs((first.value - second.value) / (first.at - second.at))
            change = abs(at - _interpolated(points[: count - 1], target))
            return Forecast(at, min(change + first.radius / slope, high.at - low.at), slope)
    slope = abs(high.value - low.value) / (high.at - low.at)
    return Forecast((low.at + high.at) / 2, (high.at - low.at) / 2, slope)


def _interpolated(points: Sequence[Trial], target: float) -> float:
    """The parameter as a polynomial of the output, at the `target`.

    Numbers of one sign go by their logarithms, in which the power laws of design are straight.
    """
    places, sign = _straightened([point.at for point in points])
    (*values, goal), _ = _straightened([*(point.value for point in points), target])
    if len(set(values)) < len(values):  # their logarithms have rounded to one number
        return points[0].at
    at = sum(
        place * prod((goal - other) / (value - other) for other in values if other != value)
        for place, value in zip(places, values, strict=True)
    )
    return sign * exp(min(at, 700)) if sign else at


def _straightened(numbers: Sequence[float]) -> tuple[list[float], int]:
    """The logarithms and the common sign of the `numbers`, or else themselves and 0."""
    sign = (min(numbers) > 0) - (max(numbers) < 0)
    return [log(abs(each)) if sign else each for each in numbers], sign
