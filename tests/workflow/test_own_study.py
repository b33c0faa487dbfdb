"""A researcher's strategy and experiment, as the manual shows them."""

import shutil

import pandas as pd
import pytest

from manual.snippets import save_files
from tests.support import ROOT
from tests.workflow.quick_run import ON_THE_QUICK_RUN, edited, planned, snakemake
from workflow.settings import ADAPTIVE

pytestmark = ON_THE_QUICK_RUN
PAGE = ROOT / "docs/how-to/new-experiment.md"
CONFIG = "study/config.yaml"


@pytest.fixture(scope="module")
def study(folder, tmp_path_factory):
    target = shutil.copytree(folder, tmp_path_factory.mktemp("study") / "checkout")
    save_files(PAGE, target)
    # That is the command which `snakemake` runs below.
    assert f"snakemake --cores 2 --configfile config/quick.yaml {CONFIG}\n" in PAGE.read_text()
    run = snakemake(target, CONFIG)
    assert run.returncode == 0, run.stdout[-5000:]
    return target


def test_both_appear_in_the_comparisons_and_the_experiment_is_judged(study):
    table = pd.read_csv(study / "results/figures/extras/nodes_needed.csv")
    assert list(table.experiment.unique()) == [*ADAPTIVE, "vortex"]
    assert (table["maximum (own)"].astype(str) != table["balanced"].astype(str)).any()
    claims = pd.read_csv(study / "results/claims.csv", index_col="claim")
    assert claims.holds[["vortex.gamma1_rate", "vortex.interval_holds"]].all()
    solved = pd.read_csv(study / "results/vortex/history.csv").nodes
    compared = pd.read_csv(study / "results/comparison/vortex/own/maximum.csv").nodes
    assert solved[: len(compared)].equals(compared)


def test_an_edit_to_the_strategy_reruns_only_what_used_it(study):
    with edited(study / "study/marking.py"):
        jobs = planned(study, "--configfile", "config/quick.yaml", CONFIG)
    expected = {"solve vortex", *(f"compare_own {name}" for name in [*ADAPTIVE, "vortex"])}
    assert {job for job in jobs if " " in job} == expected


def test_a_strategy_that_marks_nothing_is_an_error(study):
    with edited(study / "study/marking.py", lambda text: text.replace(">=", "> 9 *")):
        run = snakemake(study, CONFIG, "--", "results/comparison/vortex/own/maximum.csv")
    assert run.returncode
    assert "the strategy marks no cell" in run.stdout
