"""The drawing, running and judging of the front-door campaign."""

import json
import os
import signal

import pytest

from benchmarks.case_files import CaseFile
from benchmarks.front_door import features
from benchmarks.front_door.cases import Variant, case_of
from benchmarks.front_door.judging import disagreements, verdicts
from benchmarks.front_door.plan import CAMPAIGN, TIMES_EACH_PAIR, features_of, pair_counts
from benchmarks.front_door.problem import Estimate
from benchmarks.front_door.running import Run, run_forked
from benchmarks.front_door.shrinking import shrunk
from benchmarks.front_door.trials import read_log

SIMPLEST = frozenset({"manufactured", "plane", "plate", "built_in", "volume"})


def variant_with(unit=1.0, **truths):
    return Variant("case", "", "", 1e-3, 1e-9, {"mass": unit}, truths)


def run_with(lower, upper, was_stopped=False, **changes):
    found = {"value": (lower + upper) / 2, "lower": lower, "upper": upper}
    found |= {"guaranteed": True, "converged": True, "reason": None, "stopped": None} | changes
    return Run(0, "", json.dumps({"outputs": {"mass": found}}), "", 1.0, was_stopped)


def test_every_compatible_pair_is_drawn_ten_times():
    assert min(pair_counts(range(CAMPAIGN)).values()) >= TIMES_EACH_PAIR
    assert all(features.is_complete(features_of(seed)) for seed in range(CAMPAIGN))


def test_the_incompatible_sets_name_only_features():
    assert frozenset().union(*features.incompatible()) <= set(features.FEATURES)


def test_a_feature_of_the_script_leaves_the_truth_as_it_is():
    (plain,) = case_of(3, SIMPLEST | {"joint", "arc"})
    (other,) = case_of(3, SIMPLEST | {"joint", "arc", "renumbered", "scaling_factor"})
    assert other.script != plain.script
    unscaled = other.truths["volume"].value / other.units["volume"]
    assert unscaled == pytest.approx(plain.truths["volume"].value, rel=1e-14)


@pytest.mark.parametrize("seed", [seed for seed in range(40) if "ngsolve" not in features_of(seed)])
def test_a_case_is_a_case_file(seed, tmp_path):
    for variant in case_of(seed):
        case = CaseFile.read(variant.write(tmp_path))
        assert case.flags == variant.flags
        written = {name: float(truth.value) for name, truth in case.truths.items()}
        assert written == {name: truth.value for name, truth in variant.truths.items()}


@pytest.mark.parametrize(
    ("run", "outcome"),
    [
        (run_with(0.999, 1.001), "passed"),
        (run_with(1.001, 1.002), "miss"),
        (run_with(1.001, 1.002, guaranteed=False), "miss"),
        (run_with(1.001, 1.002, guaranteed=False, converged=False), "estimated"),
        (run_with(0, 2, converged=False), "wide"),
        (run_with(0, 2, was_stopped=True, converged=False), "stalled"),
        (Run(2, "", "", "the fluxes do not balance", 1.0, False), "refused"),
        (Run(None, "Traceback\nIndexError", "", "", 1.0, False), "crash"),
    ],
)
def test_the_outcome_of_a_well_posed_problem(run, outcome):
    (verdict,) = verdicts(variant_with(mass=Estimate(1.0, 1e-9)), run, True).values()
    assert verdict.outcome == outcome


def test_an_ill_posed_problem_must_be_refused_for_its_balance():
    runs = [Run(2, "", "", text, 1.0, False) for text in ("do not balance", "cells fold")]
    found = [verdicts(variant_with(), run, False)[""] for run in [*runs, run_with(0, 1)]]
    assert [verdict.outcome for verdict in found] == ["passed", "refused", "miss"]


@pytest.mark.parametrize(("lower", "misses"), [(7.9, 0), (8.1, 1)])
def test_copies_are_compared_in_the_same_units(lower, misses):
    variants = [variant_with(), variant_with(unit=4.0)]
    runs = [run_with(1, 2), run_with(lower, 9)]
    found = [verdicts(variant, run, True) for variant, run in zip(variants, runs, strict=True)]
    assert len(disagreements(variants, found)) == misses


def test_a_child_returns_raises_dies_or_is_stopped():
    assert run_forked(lambda: print("said") or 7, 5)[:3] == (7, "", "said\n")
    assert "ZeroDivisionError" in run_forked(lambda: 1 / 0, 5).failure
    assert "-9" in run_forked(lambda: os.kill(os.getpid(), signal.SIGKILL), 5).failure
    assert run_forked(signal.pause, 0.02).was_stopped


def test_a_child_that_holds_too_much_memory_is_killed():
    run = run_forked(signal.pause, 5, memory=1)
    assert "-9" in run.failure
    assert not run.was_stopped


def test_shrinking_keeps_only_what_the_finding_needs():
    needed = {"joint", "rings"}
    found = {"ngsolve", "on_axis", "opencascade", "flux", "point", "wall", "moved"} | needed
    assert shrunk(frozenset(found), needed.issubset) == SIMPLEST - {"plate"} | needed


def test_a_log_gives_the_last_whole_line_of_each_seed(tmp_path):
    log = tmp_path / "log.jsonl"
    log.write_text('{"seed": 1, "outcome": "miss"}\n{"seed": 1, "outcome": "passed"}\n{"seed": 2')
    assert read_log(log) == {1: {"seed": 1, "outcome": "passed"}}
