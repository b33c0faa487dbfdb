import numpy as np
import pandas as pd
import pytest
import yaml

from golsfem import InputError
from golsfem.adaptivity.marking import STRATEGIES
from tests.support import ROOT
from workflow.analysis.formats import Table, write_table
from workflow.analysis.rates import envelope_growth, nodes_to_reach, slope
from workflow.analysis.runs import rounded
from workflow.settings import checked, experiment_settings, sweep_points

DEFAULT = yaml.safe_load((ROOT / "config/config.yaml").read_text())


def test_numbers_may_come_as_strings():
    found = checked(DEFAULT | {"nodes": "1e5", "comparison": {"nodes": "2000", "thetas": ["5e-1"]}})
    assert (found["nodes"], found["comparison"]) == (100_000, {"nodes": 2000, "thetas": [0.5]})


def test_the_schema_knows_every_strategy():
    assert [checked(DEFAULT | {"marking": name})["marking"] for name in STRATEGIES] == list(
        STRATEGIES
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"node": 5}, "did you mean 'nodes'"),
        ({"theta": 1.5}, "theta: 1.5 is greater"),
        ({"theta": float("nan")}, "theta: 'nan' is not"),
        ({"nodes": "many"}, "nodes: 'many' is not"),
        ({"comparison": {"theta": 1}}, "comparison: unknown key 'theta'"),
        (
            {"experiments": DEFAULT["experiments"] | {"lshape_j5": {"nodes": 2000}}},
            "unknown experiment",
        ),
        ({"experiments": {"a": {"case": "lshap"}}}, "did you mean 'lshape'"),
        ({"problems": {"../a": {"file": "a.yaml"}}}, "does not match"),
        ({"degree": "auto"}, "degree: the degree must be a whole number from 1 up, not 'auto'"),
        ({"degree": 0}, "from 1 up, not 0"),
        ({"degree": 1.5}, "from 1 up, not 1.5"),
        ({"degree": True}, "from 1 up, not True"),
        ({"degree": 7}, r"degree \(for interface_3d\): .* in 3D, not 7"),
        ({"experiments": {"a": {"case": "lshape", "degree": 99}}}, "a.degree: .* in 2D, not 99"),
        ({"problems": {"a": {"file": "a", "degree": "high"}}}, "a.degree: .* 'auto' or a whole"),
        ({"problems": {"a": {"file": "a", "degree": 99}}}, "a.degree: .* not 99"),
    ],
)
def test_a_wrong_key_or_value_is_named(change, message):
    with pytest.raises(InputError, match=message):
        checked(DEFAULT | change)


def test_an_entrys_degree_wins_over_the_top_level():
    assert experiment_settings(checked(DEFAULT), "fichera")["degree"] == 1
    experiments = {"a": {"case": "lshape"}, "b": {"case": "lshape", "degree": "3"}}
    problems = {"c": {"file": "c", "degree": "4"}, "d": {"file": "d", "degree": "auto"}}
    found = checked(DEFAULT | {"degree": "2", "experiments": experiments, "problems": problems})
    assert [experiment_settings(found, name)["degree"] for name in "ab"] == [2, 3]
    assert [repr(x["degree"]) for x in found["problems"].values()] == ["4", "'auto'"]


def test_a_longer_sweep_keeps_its_earlier_points():
    short, long = (sweep_points({"sweep": {"k": values, "h": [1, 2]}}) for values in ([1], [0, 1]))
    assert len(long) == 4 and short.items() < long.items()


def test_users_text_stays_text_in_every_format(tmp_path):
    paths = [tmp_path / f"t.{suffix}" for suffix in ("csv", "md", "tex", "html")]
    write_table(Table([{"name": "=1+1", "note": r"<b>|\input{x}_$", "value": "-0.5"}]), paths)
    csv, markdown, latex, page = (path.read_text() for path in paths)
    assert csv.splitlines()[1] == r"'=1+1,<b>|\input{x}_$,-0.5"
    assert r"\<b\>\|\\input{x}\_\$" in markdown
    assert r"\textbackslash{}input\{x\}\_\$" in latex
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_greek_names_are_spelt_for_pdflatex():
    latex = Table([{"Δφ": "ροή", "k": "\N{OHM SIGN}"}]).latex()
    assert latex.isascii() and r"\ensuremath{\acute{\eta}} & \ensuremath{\Omega}" in latex


def test_rates_of_known_sequences():
    nodes = np.geomspace(10, 1e5, 30)
    history = pd.DataFrame(
        {"nodes": nodes, "good": np.abs(np.cos(np.arange(30))) / nodes, "slow": nodes**-0.75}
    )
    assert slope(history, "slow") == pytest.approx(-0.75)
    assert envelope_growth(history, "good", 1) < 1.1 < 1.5 < envelope_growth(history, "slow", 1)
    assert nodes_to_reach(history, history.slow, 1e-3) == pytest.approx(1e4)
    assert np.isnan(nodes_to_reach(history, history.slow, 1e-9))


def test_rounding_for_figures_hides_noise_and_leaves_the_settings():
    table = pd.DataFrame({"theta": 0.3, "eta_primal": [1 / 3, 1e-9 / 7, 0], "radius": 2e5 / 3})
    noisy = table.assign(eta_primal=table.eta_primal * (1 + 1e-12))
    assert rounded(noisy, 12).equals(rounded(table, 12))
    assert np.allclose(rounded(table, 12), table, rtol=2**-12, atol=0)
    assert rounded(table, 12).theta.equals(table.theta) and rounded(table, 53).equals(table)
