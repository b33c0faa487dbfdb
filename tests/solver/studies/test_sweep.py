"""`sweep`: its table and page, a row that fails, and a run that goes on."""

import csv
import json
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import golsfem
from golsfem.command.main import main
from tests.support import ROOT

pytestmark = pytest.mark.processes


def table():
    with Path("out/table.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def written_at():
    return {path: path.stat().st_mtime_ns for path in Path("out").glob("*/result.json")}


def test_a_row_that_fails_loses_no_other(plate, capsys):
    flags = ["--set", "width=0.5,max(1, 2)", "--set", "k=3,-1", "--out", "out"]
    assert main(["sweep", "plate.yaml", *flags]) == 1
    rows = [row for row in table() if row["output"] == "q"]
    assert [row["width"] for row in rows] == ["0.5", "0.5", "max(1, 2)", "max(1, 2)"]
    for row, truth in zip(rows[::2], (6, 1.5), strict=True):
        assert float(row["lower"]) <= truth <= float(row["upper"]) and row["unit"] == "'=W"
    assert all(not row["value"] and "not positive" in row["remarks"] for row in rows[1::2])
    printed = capsys.readouterr()
    assert "Rows 3, 4, 7, 8" in printed.out and "2 of 4 points, 2 failed" in printed.err
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2 and "A &lt;b&gt;plate" in page and "DefineConstant" in page


def test_only_what_is_new_changed_or_damaged_is_solved_again(plate):
    golsfem.sweep(plate, {"k": [1, 2]}, "out")
    (kept, time), (damaged, _) = written_at().items()
    damaged.write_text('{"outputs": {"q": {}}}')
    rows = golsfem.sweep(plate, {"k": [1, 2, 3]}, "out", cores=1)
    assert written_at()[kept] == time and all(row["converged"] for row in rows)
    script = plate.with_suffix(".geo")
    script.write_text(script.read_text().replace("{w,", "{2*w,"))
    rows = golsfem.sweep(plate, {"k": [1, 2]}, "out")
    assert [row["value"] for row in rows[::2]] == pytest.approx([0.5, 1])


@pytest.mark.parametrize("victim", ["command", "worker"])
def test_a_sweep_goes_on_after_an_interrupt_or_a_killed_worker(plate, victim):
    script = plate.with_suffix(".geo")
    script.write_text(
        script.read_text() + 'If (w == 2 && !FileExists(StrCat("g", "o"))) Sleep 60; EndIf\n'
    )
    arguments = ["sweep", "plate.yaml", "--set=width=1,2,3", "--cores=1", "--out=out", "--json"]
    command = [sys.executable, "-m", "golsfem", *arguments]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # In a background job, the signal would be ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert any("1 of 3" in line for line in run.stderr)
        family = psutil.Process(run.pid).children(recursive=True)
        if victim == "command":
            run.send_signal(signal.SIGINT)
        else:
            next(each for each in family if "workers.py" in each.cmdline()[-1]).kill()
        rows = json.loads(run.stdout.read())["rows"]
    assert run.returncode == 1 and not psutil.wait_procs(family, 20)[1]
    assert [row["converged"] for row in rows[::2]] == [True, False, victim == "worker"]
    before = written_at()
    Path("go").touch()
    assert main(arguments) == 0 and before.items() < written_at().items()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "n=1,2"], "unknown parameter 'n'"),
        (["--set", "k=1,,2"], "missing"),
        (["--set", "k=1", "--set", "k=2"], "twice"),
        (["--set", "k=1", "--output", "p"], "unknown output"),
        (["--set", "k=1,2", "--degree", "11"], "every point has failed"),
    ],
)
def test_bad_sweeps_are_refused(plate, capsys, flags, words):
    assert main(["sweep", "plate.yaml", "--out", "out", *flags]) == 2
    assert words in capsys.readouterr().err


def test_a_table_of_the_user_is_not_overwritten(plate, capsys):
    Path("table.csv").write_text("mine")
    assert main(["sweep", "plate.yaml", "--set", "k=1", "--out", "."]) == 2
    with pytest.raises(golsfem.InputError, match="did not write"):
        golsfem.sweep(plate, {"k": [1]}, ".")
    assert Path("table.csv").read_text() == "mine" and "did not write" in capsys.readouterr().err


def test_a_formula_without_a_value_loses_no_other_output_of_its_point(plate):
    plate.write_text(plate.read_text().replace("1/q", "1/(q - k)"))
    flow, inverse = golsfem.sweep(plate, {"k": [3]}, "out", max_nodes=200)
    assert flow["converged"] and flow["value"] == pytest.approx(3)
    assert inverse["value"] is None and "holds zero" in inverse["remarks"]


def test_the_pipeline_writes_the_same_table(plate):
    more = "  G: {matrix: [left, right]}\n  hot: {maximum: plate}\n"
    plate.write_text(plate.read_text() + more)
    Path("mine.yaml").write_text("problems: {p: {file: plate.yaml, sweep: {width: [0.5, 2]}}}")
    command = [sys.executable, "-m", "snakemake", "problems", "--cores", "1"]
    command += ["--snakefile", ROOT / "Snakefile", "--configfile", "mine.yaml"]
    subprocess.run(command, check=True, capture_output=True)
    assert main(["sweep", "plate.yaml", "--set", "width=0.5,2", "--out", "out"]) == 0
    assert Path("out/table.csv").read_text() == Path("results/problems/p/table.csv").read_text()
    entries = [float(row["value"]) for row in table() if row["output"] == "G[left,left]"]
    assert entries == pytest.approx([4, 1])
