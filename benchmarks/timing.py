"""Timed calls of `solve`, and fair repetition."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import Any, TypeVar

import golsfem

Name = TypeVar("Name")
Outcome = TypeVar("Outcome")


@dataclass
class Run:
    """The best guaranteed relative radius after each level, and the seconds since the start."""

    seconds: list[float] = field(default_factory=list)
    radii: list[float] = field(default_factory=list)
    degree: int = 0
    unknowns: int = 0
    converged: bool = False
    stopped: str = "cut off"

    @property
    def seconds_to_converge(self) -> float:
        """Infinite if it did not."""
        return self.seconds[-1] if self.converged else inf

    @property
    def seconds_to_last_radius(self) -> float:
        """Later levels brought no gain."""
        return self.seconds[self.radii.index(self.radii[-1])]

    def summary(self) -> dict[str, Any]:
        """How far it got. The radius is None without a guarantee."""
        return {
            "seconds": self.seconds[-1],
            "relative_radius": self.radii[-1] if self.radii[-1] < inf else None,
            "converged": self.converged,
            "stopped": self.stopped,
            "degree": self.degree,
            "unknowns": self.unknowns,
        }

    def curve(self) -> dict[str, list[float]]:
        """The levels that have a guarantee."""
        kept = [level for level, radius in enumerate(self.radii) if radius < inf]
        return {
            "seconds": [self.seconds[level] for level in kept],
            "relative_radius": [self.radii[level] for level in kept],
        }


class _CutOffError(Exception):
    """Leaves `solve` through its `progress` callback."""


def timed_solve(
    problem: golsfem.Problem,
    output: str | None,
    rtol: float,
    degree: int | str = "auto",
    cap: float = inf,
    to_beat: float = inf,
) -> Run:
    """Solve, but give up after `to_beat` seconds, or when one more level would pass the `cap`.

    Only a guaranteed result counts as converged.
    """
    run = Run()
    solve = golsfem.solve

    def record(best: golsfem.Result) -> None:
        elapsed = perf_counter() - start
        level_seconds = elapsed - (run.seconds[-1] if run.seconds else 0)
        run.seconds.append(elapsed)
        run.radii.append(best.radius / abs(best.value) if best.guaranteed and best.value else inf)
        run.degree = best.degree
        run.unknowns = best.unknowns
        if not best.converged and (elapsed > to_beat or elapsed + level_seconds > cap):
            raise _CutOffError

    start = perf_counter()
    with suppress(_CutOffError):
        result = solve(problem, output, rtol=rtol, degree=degree, progress=record)
        run.converged = result.converged and result.guaranteed
        run.stopped = result.stopped or result.reason
    return run


def interleaved(
    contestants: Mapping[Name, Callable[[], Outcome]], rounds: int, enough_seconds: float = inf
) -> dict[Name, list[Outcome]]:
    """Call each in turn, in alternating order. No round starts after `enough_seconds`."""
    found: dict[Name, list[Outcome]] = {name: [] for name in contestants}
    order = list(contestants)
    start = perf_counter()
    for _ in range(rounds):
        for name in order:
            found[name].append(contestants[name]())
        if perf_counter() - start > enough_seconds:
            break
        order.reverse()
    return found


def fastest(runs: list[Run]) -> Run:
    """The first to converge, or else the one that got furthest."""
    return min(runs, key=lambda run: (run.seconds_to_converge, run.radii[-1]))
