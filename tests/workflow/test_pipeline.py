"""The quick pipeline, end to end, in a copy of the sources."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ANSWERS, ROOT
from workflow.settings import PAPER

pytestmark = pytest.mark.pipeline
BASELINES = ROOT / "tests" / "baselines"
SOLVES = {f"solve {path.stem}" for path in BASELINES.glob("histories/*.csv")}
AS_IN_MAKE = ["bash", ROOT / "scripts/progress.sh"]


def snakemake(folder, *arguments, wrapper=()):
    command = [
        *wrapper,
        sys.executable,
        "-m",
        "snakemake",
        "--cores",
        "2",
        "--configfile",
        "config/quick.yaml",
        *arguments,
    ]
    return subprocess.run(
        command, cwd=folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """CI names the folder, so that it can compare the installed wheel's results with these."""
    target = Path(os.environ.get("GOLSFEM_PIPELINE_FOLDER") or tmp_path_factory.mktemp("pipeline"))
    for name in ("config", "examples", "manufactured", "profiles", "solver", "workflow"):
        shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, target)
    run = snakemake(target)
    assert run.returncode == 0, run.stdout[-5000:]
    return target


def planned(folder, *arguments):
    """The jobs that a run would start, as "rule" or "rule wildcard"."""
    text = snakemake(folder, "--dry-run", *arguments).stdout
    blocks = re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", text, re.MULTILINE)
    return {" ".join([rule, *re.findall(r"wildcards: \w+=(\w+)", body)]) for rule, body in blocks}


@contextmanager
def edited(path, change=lambda text: text + "\n"):
    text, status = path.read_text(), path.stat()
    path.write_text(change(text))
    try:
        yield
    finally:
        path.write_text(text)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_everything_is_built_and_every_claim_holds(folder):
    claims = pd.read_csv(folder / "results/claims.csv")
    assert claims.holds.all() and claims.claim.is_unique
    names = claims.groupby("kind").claim.agg(set)
    assert names["erratum"] == {"mommer_stevenson.printed_value", "lshape_j2.printed_value"}
    assert names["remark"] == {"lshape_j3.branch", "lshape_j4.third_vertex"}
    measured = claims.set_index("claim").measured
    assert measured["mommer_stevenson.enclosure"] in measured["mommer_stevenson.printed_value"]
    built = {
        x.relative_to(folder / "results/figures") for x in (folder / "results/figures").rglob("*.*")
    }
    assert built == {
        x.relative_to(ROOT / "paper_figures") for x in (ROOT / "paper_figures").rglob("*.*")
    }
    assert not (folder / "paper_figures").exists()
    assert json.loads((folder / "results/provenance.json").read_text())["config"]["nodes"] == 8000


def test_reference_values_match_the_baseline(folder):
    found, wanted = (
        pd.read_csv(x / "reference_values.csv", index_col=0).value
        for x in (folder / "results", BASELINES)
    )
    assert found.to_dict() == pytest.approx(wanted.to_dict(), rel=1e-15, abs=0)


@pytest.mark.parametrize("name", [*PAPER, "interface_3d", "fichera"])
def test_histories_match_the_baselines(folder, name):
    found, wanted = (
        pd.read_csv(folder / f"results/{name}/history.csv"),
        pd.read_csv(BASELINES / f"histories/{name}.csv"),
    )
    sizes = ["level", "nodes", "cells", "dofs"]
    assert found[sizes].equals(wanted[sizes])
    for column in wanted.filter(regex="^(eta|error)_"):
        assert found[column].tolist() == pytest.approx(wanted[column].tolist(), rel=1e-5)
    for column in ("gamma0", "gamma1"):
        assert (
            (found[column] - wanted[column]).abs() <= 1e-3 * wanted.eta_primal * wanted.eta_adjoint
        ).all()


def test_only_what_depends_on_a_change_reruns(folder):
    def solves(jobs):
        return {job for job in jobs if job.startswith("solve ")}

    assert planned(folder) == set()
    with edited(folder / "manufactured/boundary_layers.py"):
        jobs = planned(folder)
        assert (
            solves(jobs) == {"solve boundary_layers"}
            and "figure_3" in jobs
            and "figure_2" not in jobs
        )
    with edited(folder / "manufactured/corner_triangles.geo"):
        assert solves(planned(folder)) == {"solve interface", "solve mommer_stevenson"}
    with edited(folder / "workflow/figures/paper.py"):
        assert planned(folder) == {"all", "verdict", *(f"figure_{i}" for i in "12345")}
    with edited(folder / "solver/golsfem/plots/style.py"):
        assert not solves(jobs := planned(folder)) and "figure_1" in jobs
    with edited(folder / "solver/golsfem/guards/balls.py"):
        assert planned(folder) >= SOLVES | {"orders", "enclose"}
    with edited(folder / "solver/golsfem/linalg/krylov.py"):
        assert solves(jobs := planned(folder)) == SOLVES and "manufacture interface" not in jobs
    assert solves(planned(folder, "--config", "experiments={lshape_j2: {theta: 0.4}}")) == {
        "solve lshape_j2"
    }


def test_the_target_paper_needs_and_judges_only_the_papers_experiments(folder):
    rules = {job.split()[0] for job in planned(folder, "--forceall", "paper")}
    stages = {"manufacture", "mesh", "solve", "controls", "table_1", "paper_claims", "paper"}
    assert rules == stages | {f"figure_{i}" for i in "12345"}
    run = snakemake(folder, "--", "paper", wrapper=AS_IN_MAKE)
    assert run.returncode == 0, run.stdout[-3000:]
    assert [line.split()[-1] for line in run.stdout.splitlines()] == ["paper_claims", "paper"]
    some, every = (pd.read_csv(folder / f"results/{x}.csv") for x in ("paper_claims", "claims"))
    wanted = every[(every.kind != "beyond") & ~every.claim.str.startswith("orders.")]
    assert some.claim.tolist() == wanted.claim.tolist()


def test_a_wrong_key_stops_the_run_before_any_job(folder):
    run = snakemake(folder, "--config", "thetta=0.3")
    assert run.returncode and "did you mean 'theta'" in run.stdout and "rule " not in run.stdout


def test_the_report_opens_on_the_verdicts(folder):
    assert snakemake(folder, "--report", "report.html").returncode == 0
    page = (folder / "report.html").read_text()
    assert "errata are confirmed" in page and "Figure 5. The L-shape" in page
    assert "Orders add at every degree" in page and "The orders at each degree" in page
    assert not re.search(r"<(script|link|img)[^>]* (src|href)=.https?:", page)


def test_a_users_sweep_is_tabulated(folder):
    run = snakemake(folder, "examples/sweep.yaml", "--", "problems")
    assert run.returncode == 0, run.stdout[-3000:]
    table = pd.read_csv(folder / "results/problems/soils/table.csv", index_col=["k", "output"])
    assert len(table) == 6 and table.converged.all() and table.value.is_unique
    assert (table.degree > 1).all() and (table.unknowns > table.nodes).all()
    row = table.loc[0.3, "discharge"]
    assert row.lower <= ANSWERS["two_soils", "discharge"] <= row.upper


def test_a_problem_may_fix_its_degree(folder):
    entry = "problems={fixed: {file: examples/lshape_mm.yaml, degree: 5}}"
    run = snakemake(folder, "--config", entry, "--", "problems")
    assert run.returncode == 0, run.stdout[-3000:]
    assert set(pd.read_csv(folder / "results/problems/fixed/table.csv").degree) == {5}


def test_a_claim_that_stops_holding_fails_the_run(folder):
    with edited(folder / "results/claims.csv", lambda text: text.replace(",True\n", ",False\n", 1)):
        run = snakemake(folder, "--forcerun", "verdict", wrapper=AS_IN_MAKE)
    assert run.returncode and "FAILS" in run.stdout
    assert not (folder / "results/verdict.txt").exists()
