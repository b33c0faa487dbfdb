"""The quick pipeline, end to end, in a copy of the sources."""

import json
import re
from importlib import import_module

import pandas as pd
import pytest

from tests.support import ANSWERS, ROOT
from tests.workflow.quick_run import AS_IN_MAKE, ON_THE_QUICK_RUN, planned, snakemake
from workflow.settings import PAPER

pytestmark = ON_THE_QUICK_RUN
BASELINES = ROOT / "tests" / "baselines"


def test_everything_is_built_and_every_claim_holds(folder):
    claims = pd.read_csv(folder / "results/claims.csv")
    assert claims.holds.all() and claims.claim.is_unique
    names = claims.groupby("kind").claim.agg(set)
    assert names["erratum"] == {"mommer_stevenson.printed_value", "lshape_j2.printed_value"}
    assert names["remark"] == {"lshape_j3.branch", "lshape_j4.third_vertex"}
    measured = claims.set_index("claim").measured
    assert measured["mommer_stevenson.proof"] in measured["mommer_stevenson.printed_value"]
    built = {
        x.relative_to(folder / "results/figures") for x in (folder / "results/figures").rglob("*.*")
    }
    assert built == {
        x.relative_to(ROOT / "paper_figures") for x in (ROOT / "paper_figures").rglob("*.*")
    }
    assert not (folder / "paper_figures").exists()


def test_the_provenance_names_the_libraries_that_each_job_saw(folder):
    record = json.loads((folder / "results/provenance.json").read_text())
    assert record["config"]["nodes"] == 8000
    assert record["unrecorded"] == []
    for name in ("basix", "pyamg", "numpy", "scipy", "sympy", "pandas", "matplotlib", "gmsh"):
        assert record["versions"][name] == import_module(name).__version__
    solve = record["jobs"]["solve/interface"]
    assert "basix" in solve["versions"]
    assert "matplotlib" not in solve["versions"]
    assert solve["blas"] and all(blas in record["blas"] for blas in solve["blas"])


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


def test_a_sweep_keeps_the_problems_notes(folder):
    text = (folder / "examples/cable.yaml").read_text()
    (folder / "examples/polygon.yaml").write_text(text + "curves: straight\n")
    entry = "problems={polygon: {file: examples/polygon.yaml}}"
    assert snakemake(folder, "--config", entry, "--", "problems").returncode == 0
    remarks = pd.read_csv(folder / "results/problems/polygon/table.csv").remarks
    assert remarks.str.contains("straight").all()


@pytest.mark.parametrize(
    ("sweep", "message"),
    [("{k: [1], K: [2]}", "both set the parameter"), ("{k: [1,5, 2,25]}", "decimal comma")],
)
def test_a_doubtful_sweep_stops_the_run_before_any_job(folder, sweep, message):
    entry = f"problems={{soils: {{file: examples/two_soils.yaml, sweep: {sweep}}}}}"
    run = snakemake(folder, "--config", entry, "--", "problems")
    assert run.returncode
    assert message in run.stdout
    assert "Traceback" not in run.stdout
