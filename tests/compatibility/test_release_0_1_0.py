"""What was written for or by release 0.1.0 keeps working. Never edit the files of that release.

`saved/` is from its `golsfem solve lshape_mm.yaml --rtol 0.1 --out saved`, less the pictures.
"""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import golsfem
from golsfem.command.main import main
from tests.support import ANSWERS, ROOT, holds

ENERGY = ANSWERS["lshape_mm", "energy"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("release_0_1_0"), tmp_path / "old"))


def test_its_program_runs():
    scope = runpy.run_path("program.py")
    assert holds(scope["result"], ANSWERS["two_soils", "discharge"])
    assert holds(scope["certificate"], ENERGY)


def test_its_saved_fields_open_and_certify():
    primal, adjoint = (golsfem.read_potential("saved/energy/fields.vtu", name) for name in "uz")
    found = golsfem.certify(golsfem.load_problem("lshape_mm.yaml"), primal, adjoint)
    assert found.guaranteed and holds(found, ENERGY) and found.upper - found.lower < 0.2 * ENERGY


def test_its_command_saves_every_key_and_column_that_it_did():
    assert main(["solve", "lshape_mm.yaml", "--rtol", "0.1", "--out", "new"]) == 0
    old, new = (json.loads(Path(x, "result.json").read_text()) for x in ("saved", "new"))
    assert old.keys() <= new.keys() and old["version"] == new["version"]
    assert old["outputs"]["energy"].keys() <= new["outputs"]["energy"].keys()
    old, new = (Path(x, "energy/history.csv").read_text().split()[0] for x in ("saved", "new"))
    assert set(old.split(",")) <= set(new.split(","))


@pytest.mark.pipeline
def test_its_config_and_targets_are_planned():
    targets = ["all", "problems", "tables", "claims", "verdict", "figure_2", "figure_marking"]
    command = [sys.executable, "-m", "snakemake", *targets, "--snakefile", ROOT / "Snakefile"]
    run = subprocess.run(
        [*command, "--dry-run", "--configfile", "config.yaml"], text=True, capture_output=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("rule solve_problem:") == 3
