"""No claim survives damage to what it reads."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.workflow.quick_run import AS_IN_MAKE, ON_THE_QUICK_RUN, edited, snakemake
from workflow.analysis import runs
from workflow.analysis.reading import read_grid
from workflow.claims.collect import all_claims
from workflow.settings import claimed_experiments

pytestmark = ON_THE_QUICK_RUN


@pytest.fixture
def results(folder, tmp_path):
    ignored = shutil.ignore_patterns("figures", "problems", "logs")
    return shutil.copytree(folder / "results", tmp_path / "results", ignore=ignored)


def judged(results):
    settings = json.loads((results / "provenance.json").read_text())["config"]
    experiments = claimed_experiments(settings, list(settings["experiments"]))
    claims = all_claims(runs.Results(results), experiments, settings["orders"]["degrees"])
    return {claim.claim: claim for claim in claims}


def with_last_row(change):
    def damage(text):
        *rows, last = text.splitlines()
        return "\n".join([*rows, ",".join(change(last.split(","))), ""])

    return damage


BREAKAGES = {
    "NaN": with_last_row(lambda cells: [*cells[:4], "nan", *cells[5:]]),
    "infinite": with_last_row(lambda cells: [*cells[:4], "-inf", *cells[5:]]),
    "empty cell": with_last_row(lambda cells: [*cells[:4], "", *cells[5:]]),
    "short row": with_last_row(lambda cells: cells[:-1]),
    "cut in a row": lambda text: text[:-2],
    "a row lost": lambda text: text[: text.rindex("\n", 0, -1) + 1],
    "head alone": lambda text: text[: text.index("\n") + 1],
    "a column lost": lambda text: re.sub(r"(?m),[^,\n]*$", "", text),
    "empty": lambda text: "",
}
READERS = {
    "lshape_j1/history.csv": r"lshape_j1\.(\w+_rates|(product|gamma.)_rate|gamma._[bc]\w+)",
    "mommer_stevenson/intervals.csv": r"mommer_stevenson\.interval_\w+",
    "orders.csv": r"orders\..*",
    "two_meshes/pairs.csv": r"two_meshes\..*",
    "comparison/uniform.csv": r"lshape_j1\.singularity",
}


@pytest.mark.parametrize("breakage", [*BREAKAGES, "missing"])
def test_a_broken_table_fails_every_claim_that_reads_it_by_name(results, breakage):
    whole = judged(results)
    for file in READERS:
        if breakage == "missing":
            (results / file).unlink()
        else:
            (results / file).write_text(BREAKAGES[breakage]((results / file).read_text()))
    found = judged(results)
    assert list(found) == list(whole)
    for name, claim in found.items():
        files = [file for file, pattern in READERS.items() if re.fullmatch(pattern, name)]
        assert claim.holds == (not files), name
        assert all(file in claim.measured for file in files)


def test_no_claim_holds_or_vanishes_without_any_results(results):
    whole = judged(results)
    for path in results.rglob("*.*"):
        if path.name != "provenance.json":
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    found = judged(results)
    assert not any(claim.holds for claim in found.values())
    assert found.keys() - whole.keys() == {"mommer_stevenson.error_rates"}
    assert whole.keys() <= found.keys()


def slow(table):
    """A factor that takes half a power of the nodes or more from a rate."""
    return 1 / table.h**2 if "h" in table else table.nodes**0.7


def with_slow_errors(table, value):
    """Every estimator and error falls too slowly, the primal's slower still."""
    fields = table.filter(regex="^(eta|error|radius)").mul(slow(table), axis=0)
    return table.assign(**fields).assign(eta_primal=fields.eta_primal * slow(table))


def with_wrong_outputs(table, value):
    return table.assign(gamma0=table.gamma0 + 5, gamma1=table.gamma1 + 5, value=value + 5)


TABLE_DAMAGES = [
    ("eta_primal", with_slow_errors),
    ("gamma0", with_wrong_outputs),
    ("gamma0", lambda table, value: table.assign(gamma1=table.gamma1 + 5)),
    ("lower", lambda table, value: table.assign(lower=table.lower + 5, upper=table.upper + 5)),
    ("lower", lambda table, value: table.assign(lower=value - 1, upper=value + 1)),
    ("guaranteed", lambda table, value: table.assign(guaranteed=False)),
]


def with_other_numbers(record):
    evidence = dict.fromkeys(record.get("evidence", {}), 7)
    evidence |= {"principal_branch": 7} if "principal_branch" in evidence else {}
    return record | {"value": "7", "evidence": evidence, "lower": -1}


def uniform_like(grid, square):
    """A uniform mesh of the box around the `grid`, with the same indicators everywhere."""
    low, high = grid.points.min(axis=0), grid.points.max(axis=0)
    ones = dict.fromkeys(grid.cell_data, np.ones(len(square.cells)))
    return square._replace(points=low + (square.points + 1) / 2 * (high - low), cell_data=ones)


def test_every_claim_fails_by_its_own_criterion_on_some_wrong_numbers(results, monkeypatch):
    whole = judged(results)
    assert all(claim.holds for claim in whole.values())
    failed = set()

    def note_failures(reader, spoil):
        with monkeypatch.context() as patch:
            original = getattr(runs, reader)
            patch.setattr(runs, reader, lambda *arguments: spoil(original(*arguments)))
            for name, claim in judged(results).items():
                assert claim.criterion == whole[name].criterion, claim
                failed.update([] if claim.holds else [name])

    for column, damage in TABLE_DAMAGES:
        note_failures("read_table", lambda x, c=column, d=damage: d(x, 0) if c in x else x)
    note_failures("read_record", with_other_numbers)

    square = read_grid(results / "interface/fields.vtu")
    adapted = read_grid(results / "lshape_j3/fields.vtu")
    for spoil in (
        lambda grid: grid._replace(points=grid.points + 0.003),
        lambda grid: uniform_like(grid, square),
        lambda grid: grid._replace(points=grid.points * [1, -1]),
    ):
        with monkeypatch.context() as patch:
            fields = property(lambda run, f=spoil: f(read_grid(results / run.name / "fields.vtu")))
            patch.setattr(runs.Run, "fields", fields)
            patch.setattr(runs.Results, "primal_only_lshape", spoil(adapted))
            failed |= {name for name, claim in judged(results).items() if not claim.holds}
    monkeypatch.setattr(runs.Results, "primal_only_lshape", adapted)
    failed |= {name for name, claim in judged(results).items() if not claim.holds}
    assert whole.keys() - failed == set()


def test_the_target_paper_names_the_claims_that_a_nan_breaks(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "checkout")
    (copy / "results/paper_verdict.txt").write_text("All checks hold.\n")
    history = pd.read_csv(file := copy / "results/lshape_j2/history.csv", dtype=str)
    history.loc[len(history) - 1, "gamma0"] = "nan"
    with edited(file, lambda _: history.to_csv(index=False)):
        run = snakemake(copy, "--", "paper", wrapper=AS_IN_MAKE)
    assert run.returncode
    assert "FAILS lshape_j2.gamma0_rate" in run.stdout
    assert "history.csv: has no finite number for gamma0" in run.stdout
    assert not (copy / "results/paper_verdict.txt").exists()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace(",True\n", ",False\n", 1), "FAILS interface.routes_agree"),
        (BREAKAGES["a row lost"], "claims.csv has"),
    ],
)
def test_the_verdict_needs_every_claim(folder, tmp_path, damage, message):
    copy = shutil.copytree(folder, tmp_path / "checkout")
    with edited(copy / "results/claims.csv", damage):
        run = snakemake(copy, wrapper=AS_IN_MAKE)
    assert run.returncode
    assert message in run.stdout
    assert not (copy / "results/verdict.txt").exists()
