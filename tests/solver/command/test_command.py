import json
import shutil
import signal
import subprocess
import sys

import meshio
import pytest
from matplotlib.image import imread

from golsfem.command.main import main
from tests.support import ANSWERS, EXAMPLES

MOTZ, CURRENT = str(EXAMPLES / "motz.yaml"), ANSWERS["motz", "current"]


def test_json_is_all_that_goes_to_standard_output(capfd):
    assert main(["solve", MOTZ, "--json", "--output", "current", "--rtol", "1e-2"]) == 0
    captured = capfd.readouterr()
    ((name, found),) = json.loads(captured.out)["outputs"].items()
    assert name == "current" and found["guaranteed"] and found["converged"]
    assert found["lower"] < CURRENT < found["upper"] < found["lower"] + 0.02 * CURRENT
    assert "current: level 0" in captured.err and "\r" not in captured.err


@pytest.mark.parametrize("name", ["motz", "iron_bar"])
def test_stopping_at_the_budget_saves_everything(tmp_path, capsys, name):
    file = str(EXAMPLES / f"{name}.yaml")
    assert main(["solve", file, "--max-nodes", "6e2", "--degree", "1", "--out", str(tmp_path)]) == 1
    assert "budget of 600 nodes" in capsys.readouterr().out
    for output, found in json.loads((tmp_path / "result.json").read_text())["outputs"].items():
        folder = tmp_path / found["folder"]
        assert found["lower"] < ANSWERS[name, output] < found["upper"]
        assert len(meshio.read(folder / "fields.vtu").point_data["u"]) == found["nodes"]
        assert repr(found["value"]) in (folder / "history.csv").read_text()
        for picture in ("mesh", "solution", "adjoint", "convergence"):
            assert imread(folder / f"{picture}.png").std() > 0.03


@pytest.mark.processes
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_best_result(tmp_path, number):
    command = [
        sys.executable,
        "-m",
        "golsfem",
        "solve",
        MOTZ,
        "--json",
        "--rtol",
        "1e-9",
        "--degree=1",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "level 8" in line)
        process.send_signal(number)
        out, err = process.communicate(timeout=120)
    assert process.returncode == 1 and "Traceback" not in err
    for text in (out, (tmp_path / "result.json").read_text()):
        first, second = json.loads(text)["outputs"].values()
        assert first["stopped"] == "interrupted" and first["lower"] < CURRENT < first["upper"]
        assert second["value"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gone.yaml"], "gone.yaml: cannot read"),
        ([MOTZ, "--output", "curent"], "did you mean 'current'"),
        ([MOTZ, "--set", "k=1"], "unknown parameter 'k'"),
        ([MOTZ, "--rtol", "-1"], "rtol must be"),
        ([MOTZ, "--out", MOTZ], "--out: cannot write"),
    ],
)
def test_bad_input_exits_with_2(capsys, arguments, message):
    assert main(["solve", "--json", *arguments]) == 2
    captured = capsys.readouterr()
    assert message in captured.err and "level" not in captured.err and not captured.out


def test_an_outputs_name_stays_text(tmp_path, capsys):
    shutil.copy(EXAMPLES / "motz.geo", tmp_path)
    text = (EXAMPLES / "motz.yaml").read_text().replace("current", r'"../$\\oops{$\e[31m"')
    (tmp_path / "p.yaml").write_text(text)
    assert (
        main(["solve", str(tmp_path / "p.yaml"), "--rtol", "0.5", "--out", str(tmp_path / "out")])
        == 0
    )
    captured = capsys.readouterr()
    assert r"../$\oops{$\x1b[31m" in captured.out and "\x1b" not in captured.out + captured.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["motz.geo", "out", "p.yaml"]


def test_check_shows_groups_and_conditions(capsys):
    assert main(["check", str(EXAMPLES / "two_soils.yaml"), "--set", "k=0.7"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {
        "clay (2) 1 diffusion = 0.7",
        "bottom (3) 2 insulated",
        "top (5) 2 Neumann: s.n = x / 4",
        "slope guaranteed",
    } <= set(lines)
