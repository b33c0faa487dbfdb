import yaml

from tests.support import ROOT
from workflow.settings import checked, sweep_points
from workflow.sweeps import as_written

DEFAULT = yaml.safe_load((ROOT / "config/config.yaml").read_text())


def entry(tmp_path, sweep, **overrides):
    (file := tmp_path / "c.yaml").write_text(
        f"problems:\n  p:\n    file: p.yaml\n    sweep: {sweep}"
    )
    config = DEFAULT | yaml.safe_load(file.read_text())
    config["problems"]["p"]["sweep"] |= overrides
    return checked(as_written(config, [ROOT / "config/config.yaml", file]))["problems"]["p"]


def test_values_read_as_in_a_problem_file(tmp_path):
    found = entry(tmp_path, "{<<: {k: [010, 8, 1:30, 0x10, 1_0, 1e-3, 2*pi]}, on: [-007]}")
    assert found["sweep"] == {"k": [10, 8, "1:30", "0x10", "1_0", 1e-3, "2*pi"], "on": [-7]}


def test_the_command_line_still_wins(tmp_path):
    assert entry(tmp_path, "{k: [010]}", k=["011"])["sweep"] == {"k": [11]}


def test_plain_numbers_keep_the_names_of_their_points(tmp_path):
    found = sweep_points(entry(tmp_path, "{k: [1, 0.5]}"))
    assert list(found) == list(sweep_points({"sweep": {"k": [1, 0.5]}}))
