"""Reduce a finding to a case from which no single feature can be dropped."""

from collections.abc import Callable, Iterator

from benchmarks.front_door.features import GROUPS, is_complete
from benchmarks.front_door.judging import cause
from benchmarks.front_door.trials import LIMIT_SECONDS, Trial, front_door_trial


def _simpler(features: frozenset[str]) -> Iterator[frozenset[str]]:
    """The sets with one feature dropped, or replaced by the first of its group."""
    for group in reversed(GROUPS.values()):
        for name in sorted(features.intersection(group.rates)):
            fewer = features - {name}
            if group.least and fewer.isdisjoint(group.rates):
                fewer |= {next(iter(group.rates))}
            if fewer != features and is_complete(fewer):
                yield fewer


def shrunk(features: frozenset[str], persists: Callable[[frozenset[str]], bool]) -> frozenset[str]:
    """Simplify the features while the finding persists. A step that failed is tried again last."""
    failed: set[frozenset[str]] = set()
    while True:
        for fewer in sorted(_simpler(features), key=lambda fewer: features - fewer in failed):
            if persists(fewer):
                features = fewer
                break
            failed.add(features - fewer)
        else:
            return features


def shrink(seed: int, limit: float = LIMIT_SECONDS) -> Trial:
    """The trial of the simplest case that has the seed's outcome, for the same cause."""
    first = front_door_trial(seed, limit=limit)
    if first["outcome"] == "passed":
        return first
    trials = {frozenset(first["features"]): first}

    def finding(trial: Trial) -> tuple[str, str]:
        return trial["outcome"], cause(trial["outcome"], trial["message"])

    def persists(features: frozenset[str]) -> bool:
        trials[features] = front_door_trial(seed, features, limit)
        return finding(trials[features]) == finding(first)

    return trials[shrunk(frozenset(first["features"]), persists)]
