import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from golsfem.adaptivity.stopping import StoppingCriterion
from golsfem.command.interrupts import Supervisor
from golsfem.command.main import main
from tests.support import ANSWERS, EXAMPLES

pytestmark = pytest.mark.processes
MOTZ, CURRENT = str(EXAMPLES / "motz.yaml"), ANSWERS["motz", "current"]
# The command, in which one function becomes hours of C on each of two threads.
STUCK = """
import hashlib, pkgutil, sys
from golsfem.command.main import main
from golsfem.parallel import parallel_map, using_threads

def stuck(*_):
    with using_threads(2):
        parallel_map(lambda _: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1), range(2))

owner, name = sys.argv.pop(1).rsplit(".", 1)
setattr(pkgutil.resolve_name(owner), name, stuck)
sys.exit(main())
"""
# On one thread the call is made by the worker's main thread, which then cannot hear a signal.
DEAF = STUCK.replace("using_threads(2)", "using_threads(1)")


def interrupted(arguments, stage, number, scratch):
    """Signal a command once it shows this stage. Returns its output, and its children then."""
    scratch.mkdir()
    with subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        (guard := threading.Timer(120, process.kill)).start()
        try:
            next(line for line in process.stderr if line.startswith(f"{stage} ... "))
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(number)
            out, err = process.communicate()
        finally:
            guard.cancel()
            process.kill()
    assert process.returncode == 1 and "interrupted" in err and "Traceback" not in err
    return out, children


@pytest.mark.parametrize(
    ("command", "number"), [("solve", signal.SIGTERM), ("check", signal.SIGINT)]
)
def test_interrupted_meshing_leaves_nothing(tmp_path, command, number):
    (tmp_path / "motz.geo").write_text("Sleep 600;\n")
    (tmp_path / "p.yaml").write_text((EXAMPLES / "motz.yaml").read_text())
    arguments = ["-m", "golsfem", command, tmp_path / "p.yaml"]
    out, children = interrupted(arguments, "meshing motz.geo", number, tmp_path / "scratch")
    assert children and not psutil.wait_procs(children, timeout=60)[1]
    assert not out and not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize("script", [STUCK, DEAF], ids=["other threads", "own thread"])
def test_long_calls_into_c_do_not_hold_up_the_result(tmp_path, script):
    arguments = [
        "-c",
        script,
        "golsfem.adaptivity.steering.AdaptiveStrategy.advance",
        "solve",
        MOTZ,
    ]
    arguments += ["--json", "--rtol=1e-9"]
    scratch = tmp_path / "scratch"
    out, _ = interrupted(arguments, "computing level 1 of current", signal.SIGTERM, scratch)
    (folder,) = scratch.iterdir()
    for text in (out, (folder / "result.json").read_text()):
        found = json.loads(text)["outputs"]["current"]
        assert found["stopped"] == "interrupted" and found["lower"] < CURRENT < found["upper"]


def test_an_interrupt_saves_the_numbers_although_nobody_reads_the_streams(tmp_path):
    arguments = ["golsfem.adaptivity.steering.AdaptiveStrategy.advance", "solve", MOTZ]
    command = [sys.executable, "-c", STUCK, *arguments, "--rtol=1e-9", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        next(line for line in process.stdout if line.startswith(b"computing level 1"))
        process.stdout.close()
        process.terminate()
    found = json.loads((tmp_path / "result.json").read_text())["outputs"]["current"]
    assert found["stopped"] == "interrupted" and found["lower"] < CURRENT < found["upper"]


def test_a_worker_that_is_killed_for_its_memory_leaves_its_numbers(tmp_path):
    script = STUCK.replace(
        "def stuck(*_):", "def stuck(*_):\n    import os; os.kill(os.getpid(), 9)"
    )
    arguments = ["golsfem.adaptivity.steering.AdaptiveStrategy.advance", "solve", MOTZ]
    arguments += ["--rtol=1e-9", "--out", tmp_path]
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert run.returncode == 1 and "stopped early: the memory ran out" in run.stdout
    found = json.loads((tmp_path / "result.json").read_text())["outputs"]["current"]
    assert found["lower"] < CURRENT < found["upper"]
    assert "the memory ran out" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("script", [STUCK, DEAF], ids=["other threads", "own thread"])
def test_interrupted_saving_leaves_no_partial_or_stale_file(tmp_path, script):
    folder = tmp_path / "out" / "current"
    assert main(["solve", str(MOTZ), "--rtol=0.1", "--out", str(folder.parent)]) == 0
    arguments = ["-c", script.replace("def stuck(*_):", "def stuck(path, _):\n    open(path, 'w')")]
    arguments += ["meshio.vtu.write", "solve", MOTZ, "--rtol=0.1", "--out", folder.parent]
    interrupted(arguments, "saving the fields of current", signal.SIGINT, tmp_path / "scratch")
    assert [path.name for path in folder.iterdir()] == ["history.csv"]


def test_a_caller_survives_an_interrupt_and_the_work_ends(monkeypatch, capsys):
    ended, handler = threading.Event(), signal.getsignal(signal.SIGTERM)

    def endless(*_):
        try:
            os.kill(os.getpid(), signal.SIGTERM)
            while True:
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setattr("golsfem.api.meshes.MeshFile.read", endless)
    assert main(["check", MOTZ]) == 1 and "interrupted" in capsys.readouterr().err
    assert ended.wait(60) and signal.getsignal(signal.SIGTERM) == handler


@pytest.mark.parametrize("is_quiet", [False, True])
def test_a_stage_has_a_heartbeat_unless_quiet(tmp_path, capsys, is_quiet):
    script = Path(MOTZ).with_suffix(".geo").read_text()
    (tmp_path / "motz.geo").write_text(script + "\nSleep 1.5;\n")
    problem = shutil.copy(MOTZ, tmp_path)
    assert main(["check", problem, *["--quiet"] * is_quiet]) == 0
    err = capsys.readouterr().err
    assert not err if is_quiet else "meshing motz.geo ... " in err


def test_a_cancellation_in_a_finaliser_prints_no_traceback(monkeypatch):
    class Doomed:
        def __init__(self, error):
            self.error = error

        def __del__(self):
            raise self.error

    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda event: reported.append(event.exc_type))
    with Supervisor(quiet=True):
        Doomed(KeyboardInterrupt), Doomed(ValueError)
    assert reported == [ValueError]


def fail(*_, **__):
    raise MemoryError("std::bad_alloc")


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_lack_of_memory_is_named_with_its_stage(monkeypatch, capsys, command):
    monkeypatch.setattr("golsfem.api.problem.Problem", fail)
    assert main([command, MOTZ]) == 1
    assert "the memory ran out while checking the problem" in capsys.readouterr().err


def test_a_lack_of_memory_keeps_the_outputs_before_it(monkeypatch, capsys, tmp_path):
    starts = iter([StoppingCriterion.__init__, fail])
    monkeypatch.setattr(StoppingCriterion, "__init__", lambda *given: next(starts)(*given))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert main(["solve", MOTZ, "--json", "--rtol=0.1"]) == 1
    captured = capsys.readouterr()
    first, second = json.loads(captured.out)["outputs"].values()
    assert first["converged"] and second["value"] is None and "memory ran out" in captured.err
