"""A slice of the random CAD parts."""

import pytest

from benchmarks.parts.campaign import trial


@pytest.mark.campaign
@pytest.mark.parametrize("seed", [0, 1, 2, 63])  # the last has a corner that touches a face
def test_a_random_part_is_guaranteed_and_holds_its_truth(seed, tmp_path):
    assert trial(seed, tmp_path)["outcome"] == "guaranteed"
