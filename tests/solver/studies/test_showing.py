"""Design questions in the table, the JSON, `check` and the page."""

import json
import re
import shlex
from base64 import b64decode
from html import unescape
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

import golsfem
from golsfem.command.main import main
from golsfem.command.page.attachments import attach
from golsfem.plots.patches import outline_patches
from golsfem.plots.scenes import scene_of
from golsfem.toolkit import ProblemFile
from tests.support import ROOT, box_problem

MORE = """  G: {matrix: [left, right], unit: W/K}
  warmest: {maximum: plate, with: {width: 2}}
"""


def test_the_table_and_the_check_show_each_kind(plate, capsys):
    plate.write_text(plate.read_text() + MORE)
    assert main(["solve", "plate.yaml"]) == main(["check", "plate.yaml"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    names = [line.split()[0] for line in lines[1:8]]
    assert names == [
        "q",
        "R",
        *(f"G[{a},{b}]" for a in ("left", "right") for b in ("left", "right")),
        "warmest",
    ]
    first_row = lines[lines.index("G left right") + 1].split()
    assert [float(first_row[1]), float(first_row[4])] == pytest.approx([2, -2])
    assert any(line.startswith("warmest: its place is about (0, ") for line in lines)
    assert {"warmest with width = 2", "Constants of the script: w = 1"} <= set(lines)


def test_the_page_holds_all_that_repeats_the_run(plate, tmp_path, monkeypatch):
    Path("shapes").mkdir()
    Path("plate.geo").rename("shapes/body.geo")
    Path("shapes/plate.geo").write_text('Include "body.geo";\n')
    Path("runs").mkdir()
    text = plate.read_text().replace("plate.geo", "../shapes/plate.geo") + MORE
    Path("runs/my plate.yaml").write_text(text)
    monkeypatch.chdir("runs")
    assert main(["solve", "my plate.yaml", "--set", "k=3", "--out", "out"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    outputs = json.loads(Path("out/result.json").read_text())["outputs"]
    assert "<h1>A &lt;b&gt;plate" in page and "G, in W/K" in page and "&lt;span" not in page
    assert outputs["R"]["folder"] is None and outputs["q"]["unit"] == "=W"
    assert outputs["warmest"]["proven"] == "lower" and len(outputs["warmest"]["place"]) == 2
    assert len(list(Path("out").glob("*/solution.png"))) == 4

    (archive,) = re.findall('"data:application/zip;base64,([^"]*)"', page)
    ZipFile(BytesIO(b64decode(unescape(archive)))).extractall(tmp_path / "recipient")
    monkeypatch.chdir(tmp_path / "recipient")
    _, command = re.findall('<pre class="command">(.*)</pre>', page)
    assert main(shlex.split(unescape(command))[1:]) == 0
    assert json.loads(Path("out/result.json").read_text())["outputs"] == outputs


def test_no_file_is_packed_on_a_guess(plate):
    Path("plate.geo").rename("body.geo")
    Path("plate.geo").write_text('Include StrCat("bo", "dy.geo");\n')
    Path("secret.geo").write_text("// another design")
    files, _, (warning,) = attach(ProblemFile(plate))
    assert [file.name for file in files] == ["plate.yaml", "plate.geo"] and "computes" in warning


def scene(problem, output, probes=()):
    samples = golsfem.solve(problem, output).level.samples()
    probes = np.reshape(probes, (-1, problem.mesh.dimension))
    return scene_of(samples, outline_patches(problem).corners, probes)


def test_the_close_view_shows_a_track_large_and_a_uniform_field_has_none():
    problem = golsfem.load_problem(ROOT / "tests/cases/studies/line_impedance.yaml", {"width": 0.2})
    (left, _), (right, _) = scene(problem, "C").close
    assert -1 < left < -0.1 and 0.1 < right < 1
    assert scene(box_problem(), "q").close is None


def test_a_plane_through_a_solid_has_its_outlines_and_its_probe():
    plane = scene(box_problem(2, 3), "q", [0.2, 0.3, 0.4]).on_plane(2, 0.4)
    lengths = np.linalg.norm(plane.outlines[:, 1] - plane.outlines[:, 0], axis=1)
    assert lengths.sum() == pytest.approx(6) and plane.probes.tolist() == [[0.2, 0.3]]
