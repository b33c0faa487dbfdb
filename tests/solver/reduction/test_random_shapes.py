"""A slice of the benchmark's random problems on curved and revolved shapes."""

import pytest

from benchmarks.bent.trials import summarise, trial


@pytest.mark.campaign
def test_every_interval_is_guaranteed_and_holds_the_truth():
    trials = [trial(seed) for seed in range(8, 20)]
    found = summarise(trials)
    assert found["seeds_with_a_miss"] == found["seeds_not_guaranteed"] == []
    assert len(found["by_feature"]) == 6
    # Wide intervals would hold anything.
    assert sum(x["relative_radius"] < 0.05 for x in trials) > len(trials) / 2
