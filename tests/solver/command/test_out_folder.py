"""The folder of --out holds one run, and the user's own files are safe in it."""

import ctypes
import json
import shutil

import pytest

from golsfem.command import solve
from golsfem.command.main import main
from golsfem.command.out_folder import claimed
from golsfem.plots import report
from golsfem.studies import study
from tests.support import EXAMPLES, ROOT

SOILS = EXAMPLES / "two_soils.yaml"


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(report.Pictures, "save", lambda *_: None)
    monkeypatch.setattr(solve.Page, "draw", lambda *_: None)


def run(folder, output, *flags):
    return main(
        ["solve", str(SOILS), "--rtol=0.1", "--output", output, "--out", str(folder), *flags]
    )


def listing(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_a_run_replaces_all_of_an_earlier_one_and_nothing_else(tmp_path):
    shutil.copytree(ROOT / "tests/compatibility/release_0_1_0/saved", tmp_path, dirs_exist_ok=True)
    (tmp_path / "energy/mesh.png").write_text("the user's own")
    assert run(tmp_path, "moment") == run(tmp_path, "discharge") == 0
    assert listing(tmp_path) == [
        "discharge/fields.vtu",
        "discharge/history.csv",
        "energy/mesh.png",
        "report.html",
        "result.json",
    ]


def test_a_rerun_that_ends_before_its_first_result_leaves_no_old_one(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    assert run(tmp_path, "moment") == 0
    monkeypatch.setattr(study, "solve_output", interrupt)
    assert run(tmp_path, "moment") == 1
    assert listing(tmp_path) == ["report.html", "result.json"]


@pytest.mark.parametrize(
    "name", ["report.html", "result.json", "moment", "moment/history.csv", "moment/mesh.png"]
)
def test_a_file_of_the_user_is_not_overwritten(tmp_path, capsys, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"outputs": {}}')
    assert run(tmp_path, "moment") == 2
    assert f"did not write {tmp_path / name}" in capsys.readouterr().err
    assert listing(tmp_path) == [name] and (tmp_path / name).read_text() == '{"outputs": {}}'


def test_two_runs_at_once_do_not_share_a_folder(tmp_path, capsys):
    with claimed(tmp_path, []):
        assert run(tmp_path, "moment") == 2
    assert "another run" in capsys.readouterr().err


def test_what_a_library_prints_stays_out_of_the_json(tmp_path, monkeypatch, capfd):
    def noisy(*arguments, **options):
        ctypes.CDLL(None).puts(b"Can't expand MemType 0")
        return quiet(*arguments, **options)

    quiet = study.solve_output
    monkeypatch.setattr(study, "solve_output", noisy)
    assert run(tmp_path, "moment", "--json") == 0
    printed = capfd.readouterr()
    assert json.loads(printed.out)["outputs"]["moment"]["converged"] and "MemType" in printed.err
