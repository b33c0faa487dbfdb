"""The features of each seed, drawn so that every compatible pair occurs often."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import combinations
from random import Random

from benchmarks.front_door.features import FEATURES, GROUPS, conflict, with_requirements

Pair = tuple[str, str]

CAMPAIGN = 3000
TIMES_EACH_PAIR = 10


def _extended(names: frozenset[str], more: Iterable[str]) -> frozenset[str] | None:
    """The features with `more` and their requirements, or None if those conflict."""
    added = with_requirements(more) - names
    return None if conflict(names | added, added) else names | added


def _completed(names: frozenset[str], titles: list[str], random: Random) -> frozenset[str] | None:
    """The features with one from each of the groups `titles`, found by backtracking."""
    if not titles:
        return names
    rates = GROUPS[titles[0]].rates
    if not names.isdisjoint(rates):
        return _completed(names, titles[1:], random)
    # The order in which exponential clocks ring is a weighted shuffle.
    for name in sorted(rates, key=lambda name: random.expovariate(rates[name])):
        larger = _extended(names, [name])
        if larger and (complete := _completed(larger, titles[1:], random)):
            return complete
    return None


def _least_case(names: frozenset[str], random: Random) -> frozenset[str] | None:
    return _completed(names, [title for title, group in GROUPS.items() if group.least], random)


@cache
def compatible_pairs() -> list[Pair]:
    """The pairs of features that some case has, each in alphabetical order."""
    random = Random(0)
    return [
        pair
        for pair in combinations(sorted(FEATURES), 2)
        if (names := _extended(frozenset(), pair)) and _least_case(names, random)
    ]


def _drawn(rare_pairs: list[Pair], random: Random) -> frozenset[str]:
    """A case with as many of the pairs as fit, and other features at their rates."""
    names: frozenset[str] = frozenset()
    for pair in rare_pairs:
        larger = _extended(names, pair)
        if larger and _least_case(larger, random):
            names = larger
    names = _least_case(names, random) or names
    optional = [
        name
        for group in GROUPS.values()
        if group.most > group.least
        for name, rate in group.rates.items()
        if random.random() < rate
    ]
    random.shuffle(optional)
    for name in optional:
        names = _extended(names, [name]) or names
    return names


@cache
def _campaign(number: int) -> list[frozenset[str]]:
    """The features of 3,000 seeds. Each starts from pairs that have fallen behind their quota."""
    random = Random(number)
    counts = dict.fromkeys(compatible_pairs(), 0)
    unfinished = list(counts)
    cases = []
    for index in range(CAMPAIGN):
        # The quota is full somewhat early, which leaves room for the stragglers.
        quota = TIMES_EACH_PAIR * (index / (0.9 * CAMPAIGN)) ** 2
        unfinished = [pair for pair in unfinished if counts[pair] < TIMES_EACH_PAIR]
        behind = [pair for pair in unfinished if counts[pair] + 1 < quota]
        cases.append(_drawn(random.sample(behind, min(len(behind), 3)), random))
        for pair in combinations(sorted(cases[-1]), 2):
            counts[pair] += 1
    random.shuffle(cases)  # so that any range of seeds is a fair sample
    return cases


def features_of(seed: int) -> frozenset[str]:
    """The features of a seed."""
    number, index = divmod(seed, CAMPAIGN)
    return _campaign(number)[index]


def pair_counts(seeds: Iterable[int]) -> dict[Pair, int]:
    """How many of the seeds have each compatible pair."""
    counts = Counter(pair for seed in seeds for pair in combinations(sorted(features_of(seed)), 2))
    return {pair: counts[pair] for pair in compatible_pairs()}
