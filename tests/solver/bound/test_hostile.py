"""A slice of the hostile problems has no miss, and keeps its outcomes and its widths.

`python -m tests.solver.bound.test_hostile` renews the table of those.
"""

import csv
from pathlib import Path

import pytest

from benchmarks.hostile.generator import FEATURES, hostile_problem
from benchmarks.hostile.trials import hostile_trial
from golsfem.toolkit import write_csv

TABLE = Path(__file__).with_name("hostile_outcomes.csv")
SLICE_SIZE = 60
# A run that ends at its budget may take another step on another machine.
WIDTH_FACTOR = 4

pytestmark = pytest.mark.campaign


def recorded():
    with TABLE.open() as stream:
        return list(csv.DictReader(stream))


def row_of(trial):
    lower, upper = trial.get("interval", (0, 0))
    return {
        "seed": trial["seed"],
        "outcome": "refused" if trial["refused"] else trial["outcome"],
        "converged": trial["converged"],
        "radius": f"{(upper - lower) / 2:.2g}",
    }


def covering_seeds():
    """The first seed with each feature, and then any."""
    seeds = []
    missing = set(FEATURES)
    for seed in range(2000):
        if found := missing.intersection(hostile_problem(seed).features):
            seeds.append(seed)
            missing -= found
        if not missing:
            break
    return sorted(seeds + sorted(set(range(SLICE_SIZE)) - set(seeds))[: SLICE_SIZE - len(seeds)])


def test_the_slice_has_every_feature():
    assert {
        name for row in recorded() for name in hostile_problem(int(row["seed"])).features
    } >= set(FEATURES)


@pytest.mark.parametrize(
    "expected", recorded() if TABLE.exists() else [], ids=lambda row: row["seed"]
)
def test_seed(expected):
    trial = hostile_trial(int(expected["seed"]))
    found = row_of(trial)
    assert not trial["miss"]
    assert (found["outcome"], str(found["converged"])) == (
        expected["outcome"],
        expected["converged"],
    ), trial
    if not trial["converged"]:  # or else it is within its tolerance
        assert float(found["radius"]) <= WIDTH_FACTOR * float(expected["radius"])


@pytest.mark.parametrize("seed", [3917, 9303])
def test_anisotropy_that_rounds_a_cell_to_a_singular_matrix_is_no_crash(seed):
    trial = hostile_trial(seed)
    assert trial["outcome"] != "crashed" and not trial["miss"]


if __name__ == "__main__":
    write_csv(TABLE, [row_of(hostile_trial(seed)) for seed in covering_seeds()])
