"""Seeds of the front-door campaign, with each feature twice, end guaranteed and converged."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.front_door.features import FEATURES
from benchmarks.front_door.plan import features_of
from benchmarks.front_door.seams.multipoles import effective_tensor
from benchmarks.front_door.trials import SEAMS, STUDIES, front_door_trial
from tests.solver.seams.cells import rayleigh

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


@pytest.mark.parametrize("seed", [0, 15, 20, 31, 35, 53, 54, 58, 67, 74, 85, 98, 107, 203])
def test_seed_with_seams(seed):
    trial = front_door_trial(seed, limit=LIMIT_SECONDS, kind=SEAMS)
    assert trial["outcome"] == "passed", trial


def test_the_multipoles_give_rayleighs_series_on_any_basis_of_the_square_lattice():
    share = 0.1
    for basis in (np.eye(2), np.array([[1.0, 0.0], [1.0, 1.0]])):
        found = effective_tensor(basis, np.sqrt(share / np.pi), lambda orders: 0.8 + 0 * orders)
        assert found == pytest.approx(rayleigh(share, 0.8) * np.eye(2), abs=1e-9)
