"""What was written for or by release 0.2.0 keeps working. Never edit the files of that release.

Both programs have run on it. It wrote the .msh files with `run_gmsh`, `signatures.json` with
signatures.py, `rules.txt` and `soils_table.csv` with config.yaml, and `saved/`, less the page and
the pictures, with `golsfem solve cable.yaml --rtol 1e-2 --degree 2 --out saved`.
"""

import json
import runpy
import shutil
import subprocess
import sys
from math import pi
from pathlib import Path

import pandas as pd
import pytest

import golsfem
from golsfem.command.main import main
from golsfem.toolkit import read_vtk
from tests.compatibility.signatures import signatures
from tests.support import ANSWERS, ROOT, holds

CAPACITANCE = ANSWERS["cable", "capacitance"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("release_0_2_0"), tmp_path / "old"))


def test_its_program_runs():
    scope = runpy.run_path("program.py")
    assert holds(scope["pipe"], ANSWERS["lagged_pipe", "heat_loss"])
    assert holds(scope["discharge"], ANSWERS["two_soils", "discharge"])
    columns = list(pd.read_csv("saved/capacitance/history.csv"))
    assert set(columns) <= scope["mass"].history[-1].keys()
    assert list(scope["row"]) == columns[: columns.index("solver") + 1]


def test_its_script_for_the_toolkit_runs():
    assert holds(runpy.run_path("toolkit_program.py")["result"], ANSWERS["two_soils", "discharge"])


def test_every_argument_keeps_its_name_place_and_default():
    today = signatures()
    for name, released in json.loads(Path("signatures.json").read_text()).items():
        positional = [argument for argument in released if argument[1] != "KEYWORD_ONLY"]
        assert today[name][: len(positional)] == positional, name
        assert all(argument in today[name] for argument in released), name
        added = [argument for argument in today[name] if argument not in released]
        assert all(default or kind.startswith("VAR_") for _, kind, default in added), name


@pytest.mark.parametrize(
    ("file", "rtol", "value"), [("cable.yaml", 1e-9, CAPACITANCE), ("ball.yaml", 1e-5, pi / 15)]
)
def test_its_saved_meshes_keep_their_fitted_shapes(file, rtol, value):
    result = golsfem.solve(golsfem.load_problem(file), rtol=rtol)
    assert result.guaranteed and result.converged and holds(result, value)


def test_its_inner_parts_and_kinds_of_output_keep_their_meaning():
    problem = golsfem.load_problem("wall.yaml")
    values = {"loss": 1, "across": 1, "probe": 2.75, "average": 1.5, "face": 3, "drop": 0.5}
    for name, value in values.items():
        result = golsfem.solve(problem, name)
        assert result.guaranteed and result.converged and holds(result, value), name


def test_its_saved_fields_open_and_certify_the_curved_shape():
    primal, adjoint = (golsfem.read_potential("saved/capacitance/fields.vtu", x) for x in "uz")
    found = golsfem.certify(golsfem.load_problem("cable.yaml"), primal, adjoint)
    assert found.guaranteed and holds(found, CAPACITANCE)
    assert found.upper - found.lower < 0.01 * CAPACITANCE


def test_its_command_takes_every_flag_and_saves_every_key_column_and_field():
    flags = "--rtol 1e-2 --atol 0 --max-nodes 9000 --degree 2 --output capacitance --threads 1"
    flags += " --set eps0=8.8541878 --json --quiet --out new"
    assert main(["solve", "cable.yaml", *flags.split()]) == 0
    assert main(["check", "cable.yaml", "--set", "eps0=1", "--quiet"]) == 0
    old, new = (json.loads(Path(x, "result.json").read_text()) for x in ("saved", "new"))
    assert old.keys() <= new.keys() and old["version"] == new["version"]
    assert old["outputs"]["capacitance"].keys() <= new["outputs"]["capacitance"].keys()
    old, new = (list(pd.read_csv(f"{x}/capacitance/history.csv")) for x in ("saved", "new"))
    assert new[: len(old)] == old
    old, new = (read_vtk(f"{x}/capacitance/fields.vtu") for x in ("saved", "new"))
    assert old.point_data.keys() <= new.point_data.keys()
    assert old.cell_data.keys() <= new.cell_data.keys()


def test_its_saved_folder_can_be_used_again():
    assert main(["solve", "cable.yaml", "--rtol", "0.1", "--quiet", "--out", "saved"]) == 0
    assert json.loads(Path("saved/result.json").read_text())["rtol"] == 0.1


def snakemake(*arguments):
    command = [sys.executable, "-m", "snakemake", *arguments, "--snakefile", ROOT / "Snakefile"]
    run = subprocess.run([*command, "--configfile", "config.yaml"], text=True, capture_output=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.pipeline
def test_its_config_and_every_rule_are_planned():
    listed = {line.split()[0] for line in snakemake("--list-rules").splitlines() if line.strip()}
    assert set(Path("rules.txt").read_text().split()) <= listed
    assert "rule experiment_another:" in snakemake("all", "paper", "gallery", "--dry-run")


@pytest.mark.pipeline
def test_its_sweep_gives_the_same_table():
    snakemake("problems", "--cores", "2")
    old = pd.read_csv("soils_table.csv", dtype={"k": str})
    new = pd.read_csv("results/problems/soils/table.csv", dtype={"k": str})
    assert list(new)[: len(old.columns)] == list(old)
    assert new[["k", "output", "converged"]].equals(old[["k", "output", "converged"]])
    assert ((new.lower <= old.upper) & (old.lower <= new.upper)).all()
