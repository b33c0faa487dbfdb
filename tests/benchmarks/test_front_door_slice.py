"""Seeds of the front-door campaign, with each feature twice, end guaranteed and converged."""

from collections import Counter

import pytest

from benchmarks.front_door.features import FEATURES
from benchmarks.front_door.plan import features_of
from benchmarks.front_door.trials import STUDIES, front_door_trial

SEEDS = [
    *(153, 160, 162, 166, 168, 179, 186, 191, 193, 208, 219, 234, 237, 239, 248, 251, 267, 285),
    *(313, 319, 322, 326, 336, 369, 370, 375, 394, 403, 413, 415, 425, 439, 446, 447, 450),
    *(249, 334, 362, 383),
]
# This only ends a run that hangs. Times are the benchmark's business.
LIMIT_SECONDS = 120

pytestmark = pytest.mark.campaign


def test_the_slice_has_every_feature_but_the_peer():
    counts = Counter(name for seed in SEEDS for name in features_of(seed))
    assert {name for name in FEATURES if counts[name] < 2} == {"ngsolve"}


@pytest.mark.parametrize("seed", SEEDS)
def test_seed(seed):
    trial = front_door_trial(seed, limit=LIMIT_SECONDS)
    assert trial["outcome"] == "passed", trial


@pytest.mark.parametrize("seed", [6, 12, 22, 78, 98, 146, 170])
def test_seed_with_design_questions(seed):
    trial = front_door_trial(seed, limit=LIMIT_SECONDS, kind=STUDIES)
    assert trial["outcome"] == "passed" and "cancelled" in trial["truths"], trial
