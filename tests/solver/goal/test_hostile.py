"""The solver vouches for no wrong number on a slice of the hostile problems."""

from functools import cache

import pytest

from benchmarks.hostile.generator import FEATURES, hostile_problem
from benchmarks.hostile.trials import hostile_trial

SLICE_SIZE = 60


@cache
def covering_seeds():
    """The first seed with each feature, so that a new feature joins the slice, and then any."""
    seeds, missing = [], set(FEATURES)
    for seed in range(2000):
        if found := missing.intersection(hostile_problem(seed).features):
            seeds.append(seed)
            missing -= found
        if not missing:
            return seeds + sorted(set(range(SLICE_SIZE)) - set(seeds))[: SLICE_SIZE - len(seeds)]
    pytest.fail(f"no seed has {sorted(missing)}")


def test_no_miss_and_no_crash_with_any_feature():
    trials = [hostile_trial(seed) for seed in covering_seeds()]
    assert [x for x in trials if x["miss"] or x["outcome"] == "crashed"] == []
    # Declining everything would pass the line above.
    assert sum(x["outcome"] == "guaranteed" for x in trials) >= len(trials) / 4
