"""The claims on higher degrees hold, and go red when the method is broken."""

import json

import pytest

from benchmarks.cases import load_experiment
from golsfem.bound.integrals import Integrals
from workflow.analysis.runs import Run
from workflow.claims.orders import order_claims
from workflow.manifests import write_with_manifest
from workflow.scripts import orders
from workflow.scripts.manufacture import reference_record
from workflow.settings import ORDERS

pytestmark = pytest.mark.pipeline


@pytest.fixture
def measure(tmp_path):
    """Gives the rows of a history."""

    def run(name, degree, unknowns=4000):
        (tmp_path / name).mkdir(exist_ok=True)
        record = reference_record(name.partition("_j")[0], name)
        (tmp_path / name / "reference.json").write_text(json.dumps(record))
        return list(orders.history(name, load_experiment(name), ORDERS[name], degree, unknowns))

    return run


@pytest.fixture
def failures(tmp_path):
    def judge(rows, **changes):
        rows = [row | changes for row in rows]
        write_with_manifest(tmp_path / "orders.csv", rows)
        claims = order_claims(Run(tmp_path, rows[0]["experiment"]), rows[0]["degree"])
        return {claim.claim.split(".")[-1] for claim in claims if not claim.holds}

    return judge


@pytest.mark.parametrize("name", ORDERS)
def test_the_highest_degree_passes_and_one_less_does_not(measure, failures, name):
    assert failures(measure(name, 4)) == set()
    slow = {"product_order", "radius_order", "output_order"}
    unclaimed = {"output_order"} if name == "mommer_stevenson" else set()
    assert failures(measure(name, 3), degree=4) == slow - unclaimed


def test_levels_at_rounding_are_left_out_of_the_fit(measure, failures):
    rows = measure("interface", 4, 100_000)
    assert rows[-1]["radius"] < 10 * rows[-1]["rounding"]
    assert failures(rows) == set()
    assert "radius_order" in failures(rows, rounding=0)


def test_uniform_meshes_lose_the_order_at_a_corner(measure, failures, monkeypatch):
    monkeypatch.setattr(orders, "_mark", "uniform")
    assert failures(measure("lshape_j1", 2)) == {"product_order", "radius_order", "output_order"}


@pytest.mark.parametrize("name", ORDERS)
def test_an_output_of_too_low_an_order(measure, failures, monkeypatch, name):
    def spoiled(self):
        return self.gamma0 + 0.01 / self.mesh.cell_count

    monkeypatch.setattr(Integrals, "gamma1", property(spoiled))
    red = failures(measure(name, 3))
    assert "output_bound" in red and "product_order" not in red
    assert "output_order" in red or name == "mommer_stevenson"


def test_a_narrow_or_doubted_interval(measure, failures):
    rows = measure("interface", 2)
    narrow = [row | {"radius": row["radius"] / 100} for row in rows]
    assert failures(narrow) == failures(rows, guaranteed=False) == {"interval_holds"}
