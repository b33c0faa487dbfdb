"""The claims on higher degrees hold, and go red when the method is broken."""

import json
from dataclasses import replace

import pytest

from benchmarks.cases import load_experiment
from golsfem.files.results import write_csv
from golsfem.goal.integrals import Integrals
from workflow.analysis.orders import all_series
from workflow.analysis.runs import Run
from workflow.claims.orders import order_claims
from workflow.scripts import orders
from workflow.scripts.manufacture import reference_record
from workflow.settings import ORDERS

pytestmark = pytest.mark.pipeline


@pytest.fixture
def measure(tmp_path):
    def run(name, degree, unknowns=4000):
        rows = orders.history(name, load_experiment(name), ORDERS[name], degree, unknowns)
        write_csv(tmp_path / "orders.csv", list(rows))
        (tmp_path / name).mkdir(exist_ok=True)
        record = reference_record(name.partition("_j")[0], name)
        (tmp_path / name / "reference.json").write_text(json.dumps(record))
        return all_series(Run(tmp_path, name))[0]

    return run


def failures(series):
    return {x.claim.split(".")[-1] for x in order_claims(series) if not x.holds}


@pytest.mark.parametrize("name", ORDERS)
def test_the_highest_degree_passes_and_one_less_does_not(measure, name):
    assert failures(measure(name, 4)) == set()
    slow = {"product_order", "radius_order", "output_order"}
    unclaimed = {"output_order"} if name == "mommer_stevenson" else set()
    assert failures(replace(measure(name, 3), degree=4)) == slow - unclaimed


def test_levels_at_rounding_are_left_out_of_the_fit(measure):
    series = measure("interface", 4, 100_000)
    assert len(series.clear) < len(series.levels) and failures(series) == set()
    assert "radius_order" in failures(replace(series, levels=series.levels.assign(rounding=0)))


def test_uniform_meshes_lose_the_order_at_a_corner(measure, monkeypatch):
    monkeypatch.setattr(orders, "_mark", "uniform")
    assert failures(measure("lshape_j1", 2)) == {"product_order", "radius_order", "output_order"}


@pytest.mark.parametrize("name", ORDERS)
def test_an_output_of_too_low_an_order(measure, monkeypatch, name):
    def spoiled(self):
        return self.gamma0 + 0.01 / self.mesh.cell_count

    monkeypatch.setattr(Integrals, "gamma1", property(spoiled))
    red = failures(measure(name, 3))
    assert "output_bound" in red and "product_order" not in red
    assert "output_order" in red or name == "mommer_stevenson"


def test_a_narrow_or_doubted_interval(measure):
    series = measure("interface", 2)
    for change in ({"radius": series.levels.radius / 100}, {"guaranteed": False}):
        spoiled = replace(series, levels=series.levels.assign(**change))
        assert failures(spoiled) == {"interval_holds"}
