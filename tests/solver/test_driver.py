"""A pipeline's script and the command save the same numbers."""

import json

import pytest

from golsfem import InputError
from golsfem.command.main import main
from golsfem.toolkit import solve_file
from tests.support import EXAMPLES


def test_solve_file_saves_what_the_command_saves(tmp_path):
    text = (EXAMPLES / "cable.yaml").read_text().replace("mesh: ", f"mesh: {EXAMPLES}/")
    file = tmp_path / "cable.yaml"
    file.write_text(text + "curves: straight\n")
    results = solve_file(file, tmp_path / "script", rtol=0.01, threads=1)
    arguments = ["solve", str(file), "--rtol", "0.01", "--threads", "1"]
    assert main([*arguments, "--out", str(tmp_path / "command")]) == 0
    saved = [path.relative_to(tmp_path / "script") for path in tmp_path.glob("script/**/*.*")]
    assert len(saved) == len(results) + 1
    for path in saved:
        assert (tmp_path / "script" / path).read_text() == (tmp_path / "command" / path).read_text()
    for output in json.loads((tmp_path / "script/result.json").read_text())["outputs"].values():
        assert "straight" in " ".join(output["notes"])


def test_two_spellings_cannot_both_set_one_parameter(tmp_path):
    with pytest.raises(InputError, match="'k' and 'K' both set the parameter 'k'"):
        solve_file(EXAMPLES / "two_soils.yaml", tmp_path, {"k": 1, "K": 2})
