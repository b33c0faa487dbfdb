"""A config is read as carefully as a problem file."""

from copy import deepcopy
from textwrap import indent

import pytest
import yaml
from snakemake.utils import update_config

from golsfem import InputError
from golsfem.toolkit import STRATEGIES, sweep_points
from tests.support import ROOT
from workflow.configuration.checking import checked
from workflow.configuration.spelling import Source, as_written
from workflow.settings import (
    ADAPTIVE,
    BUILT_IN_STRATEGIES,
    compared_experiments,
    experiment_settings,
)

DEFAULT = yaml.safe_load((ROOT / "config/config.yaml").read_text())


def test_numbers_may_come_as_strings():
    found = checked(DEFAULT | {"nodes": "1e5", "comparison": {"nodes": "2000", "thetas": ["5e-1"]}})
    assert (found["nodes"], found["comparison"]) == (100_000, {"nodes": 2000, "thetas": [0.5]})


def test_the_config_knows_every_strategy():
    assert list(BUILT_IN_STRATEGIES) == list(STRATEGIES)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"node": 5}, "did you mean 'nodes'"),
        ({"theta": 1.5}, "theta: 1.5 is greater"),
        ({"theta": float("nan")}, "theta: 'nan' is not"),
        ({"nodes": "many"}, "nodes: 'many' is not"),
        ({"comparison": {"theta": 1}}, "comparison.theta: unknown key"),
        (
            {"experiments": DEFAULT["experiments"] | {"lshape_j5": {"nodes": 2000}}},
            "unknown experiment",
        ),
        ({"experiments": {"a": {"case": "lshap"}}}, "did you mean 'lshape'"),
        ({"problems": {"../a": {"file": "a.yaml"}}}, "does not match"),
        ({"degree": "auto"}, "degree: the degree must be a whole number from 1 up, not 'auto'"),
        ({"marking": "balance"}, "marking: unknown marking strategy .* 'balanced'"),
        ({"strategies": {"uniform": "a.py:f"}}, "a built-in strategy has this name"),
        ({"strategies": {"mine": "a.py"}}, "expected FILE.py:FUNCTION"),
        ({"strategies": {"mine": "absent.py:f"}}, "cannot read absent.py"),
        ({"strategies": {"mine": f"{__file__}:reed"}}, "unknown function 'reed'; did you mean"),
        ({"experiments": {"a": {"case": "absent.py"}}}, "needs its geometry in absent.geo"),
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
    short, long = (sweep_points({"k": values, "h": [1, 2]}) for values in ([1], [0, 1]))
    assert len(long) == 4 and short.items() < long.items()


def read(*texts, under=None):
    """The settings that Snakemake and then the workflow make of some config files."""
    config = {}
    for text in texts:
        update_config(config, yaml.safe_load(text))
    sources = [Source(f"{number}.yaml", text) for number, text in enumerate(texts)]
    given, places = as_written(config[under] if under else config, sources)
    settings = deepcopy(DEFAULT)
    update_config(settings, given)
    return checked(settings, places)


def sweep(text):
    return f"problems:\n  p:\n    file: p.yaml\n    sweep: {text}\n"


@pytest.mark.parametrize("under", [None, "golsfem"], ids=["alone", "in a module"])
def test_values_read_as_in_a_problem_file(under):
    text = sweep("{<<: {k: [010, 8, 1:30, 0x10, 1_0, 1e-3, 2*pi]}, on: [-007]}")
    text += "nodes: 010000\nfigures: 2024\nexperiments: {010: {case: lshape, compare: no}}\n"
    if under:
        text = f"threads: 1\nnodes: 1\nnodes: 2\n{under}:\n{indent(text, '  ')}"
    found = read(text, under=under)
    values = {"k": [10, 8, "1:30", "0x10", "1_0", 1e-3, "2*pi"], "on": [-7]}
    assert found["problems"]["p"]["sweep"] == values
    assert (found["nodes"], found["figures"]) == (10_000, "2024")
    assert found["experiments"]["010"] == {"case": "lshape", "compare": False}


def test_the_later_file_wins_even_if_yaml_reads_both_alike():
    assert read(sweep("{k: [010]}"), sweep("{k: [8]}"))["problems"]["p"]["sweep"] == {"k": [8]}


def test_plain_numbers_keep_the_names_of_their_points():
    found = sweep_points(read(sweep("{k: [1, 0.5, 2.0]}"))["problems"]["p"]["sweep"])
    assert list(found) == list(sweep_points({"k": [1, 0.5, 2.0]}))


@pytest.mark.parametrize("values", ["[1,2,3]", "[1,5]", "[0.1,0.2, 0.3]", "[1, 5, 2, 25]"])
def test_lists_without_decimal_commas_pass(values):
    found = read(sweep(f"{{k: {values}}}"))["problems"]["p"]["sweep"]
    assert found == {"k": yaml.safe_load(values)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sweep("{k: [1,5, 2,25]}"), r"0.yaml:4: problems.p.sweep.k: 1,5 looks like .* decimal"),
        (sweep("{k: [0,05]}"), "0,05 looks like"),
        (sweep("{k: [1], k: [2]}"), "problems.p.sweep.k: duplicate key"),
        (sweep("{on: [1], yes: [2]}"), "takes this key for the same as on"),
        (sweep("{k: [1, 1.0]}"), "non-unique"),
        ("nodes: 2000\ntheta: 0.3\nnodes: 3000\n", "0.yaml:3: nodes: duplicate key, after line 1"),
        ('{"nodes": 2000,\n"nodes": 3000}', "nodes: duplicate key"),
        ("theta: 0.3\nnodes: 1:30:00\n", "0.yaml:2: nodes: '1:30:00' is not of type"),
        ("comparison:\n  nodes: 2000\n  theta: 0,5\n", "0.yaml:3: comparison.theta: unknown key"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_defaults_may_be_saved_in_any_encoding(tmp_path, encoding):
    (file := tmp_path / "config.yaml").write_text("nodes: 2000 # Dörfler\r\n", encoding=encoding)
    assert Source.of_file(file).load() == {"nodes": 2000}


def test_a_value_in_a_legacy_encoding_is_refused(tmp_path):
    (file := tmp_path / "config.yaml").write_text("figures: Dörfler\n", encoding="cp1252")
    source = Source.of_file(file)
    with pytest.raises(InputError, match=r"config\.yaml:1: figures: this is not UTF-8"):
        as_written(source.load(), [source])


def test_a_new_experiment_is_compared_unless_it_declines():
    found = read("experiments: {a: {case: lshape}, b: {case: lshape, compare: false}}")
    assert compared_experiments(found) == [*ADAPTIVE, "a"]
