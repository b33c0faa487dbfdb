import re
import shlex
import shutil
from base64 import b64decode
from dataclasses import replace
from html import unescape
from io import BytesIO

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from golsfem import Problem, mesh_from_arrays
from golsfem.command.main import main
from golsfem.command.page.legend import chart_domain
from golsfem.command.page.recipe import command_line
from golsfem.plots import report
from golsfem.plots.domain import Mark, boundary_views
from golsfem.plots.patches import LabelledSimplices
from golsfem.plots.raster import nearest_triangles
from golsfem.studies import study
from tests.solver.seams.cells import fan
from tests.support import EXAMPLES, box_problem

NAME = "<script>$a_{$ & θ"
MARKS = {0: Mark("a", "#ff0000"), 1: Mark("b", "#0000ff")}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "motz.geo", tmp_path)
    text = (EXAMPLES / "motz.yaml").read_text().replace("current", f'"{NAME}"')
    (tmp_path / "my problem.yaml").write_text(text, encoding="utf-8")
    return tmp_path


def solved(folder, *options):
    status = main(["solve", "my problem.yaml", "--rtol=0.1", "--out", "out", *options])
    return status, (folder / "out/report.html").read_text(encoding="utf-8")


def words(page):
    return " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())


def share(png, colour):
    """The share of the pixels that have this colour, in any light."""
    pixels = imread(BytesIO(png))[..., :3]
    return (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.3).mean()


def test_the_page_is_whole_and_its_command_repeats_it(folder, capsys):
    status, page = solved(folder, "--output", NAME)
    text = words(page)
    value, radius = capsys.readouterr().out.splitlines()[1].removeprefix(NAME).split()[:2]
    assert status == 0 and f"{NAME} {value} ± {radius} guaranteed converged" in text
    assert "electrode Dirichlet: u = 500" in text and "Mesh: 2D" in text and "rests on" in text
    assert "<script" not in page and str(folder) not in page and "The run ended" not in text
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    *pictures, _ = [x.removeprefix("data:image/png;base64,") for x in links if x[0] != "#"]
    assert len(pictures) == 6 and all(b64decode(x).startswith(b"\x89PNG") for x in pictures)
    command, _ = re.findall('<pre class="command">(.*)</pre>', page)
    assert main(shlex.split(unescape(command))[1:]) == 0
    assert (folder / "out/report.html").read_text(encoding="utf-8") == page


def test_a_run_that_is_cut_short_has_its_text_first_and_no_stale_picture(folder, monkeypatch):
    def first_level_only(problem, output, tolerance, limits, progress):
        result = whole(problem, output, tolerance, limits, lambda best: None)
        progress(replace(result, converged=False, guaranteed=False, reason="of a doubt"))
        raise KeyboardInterrupt

    def interrupt(*_):
        early.append((folder / "out/report.html").read_text(encoding="utf-8"))
        raise KeyboardInterrupt

    solved(folder)  # an earlier run, whose pictures must go
    whole, early = study.solve_output, []
    monkeypatch.setattr(study, "solve_output", first_level_only)
    monkeypatch.setattr(report.Pictures, "save", interrupt)
    status, page = solved(folder)
    assert status == 1 and [x.count("<img") for x in (*early, page)] == [0, 2]
    for text in map(words, (*early, page)):
        assert "estimate stopped early" in text and "because of a doubt" in text
        assert "free_edge no result" in text and "Mesh: 2D" in text and "rests on" not in text


def test_control_characters_are_quoted_for_the_shell():
    assert command_line(["a b", "it's\x1b"]) == r"golsfem 'a b' $'it\x27s\x1b'"


@pytest.mark.parametrize(
    ("boundary", "words"),
    [
        ({"left": "floating"}, "floating: u is one unknown value"),
        ({"right": {"periodic": "left", "step": 2}}, "left moved by (1, 0), and u is higher by 2"),
        ({"right": {"periodic": "left"}}, "periodic: joined to right"),
        ({"top": {"periodic": "left"}}, "left turned by 90 degrees around (0, 1)"),
    ],
)
def test_conditions_are_named(boundary, words):
    problem = box_problem(boundary=boundary, reaction=1)
    assert any(words in row.condition for row in chart_domain(problem)[0].rows)


def test_sides_that_are_joined_share_a_colour():
    boundary = {"right": {"periodic": "left"}, "top": {"periodic": "bottom"}}
    rows = chart_domain(box_problem(boundary=boundary, reaction=1))[0].rows
    colours = {row.groups: row.mark.colour for row in rows}
    assert colours["left"] == colours["right"] != colours["top"] == colours["bottom"]


def test_joints_and_open_boundaries_are_named():
    mesh = fan(joint=[[1 + i, 2 + i] for i in range(12)])
    boundary = {"joint": {"contact": 1}, "sky": {"open": 3}, "first": {"dirichlet": 3}}
    problem = Problem(mesh, diffusion=1, boundary=boundary, outputs={"v": {"volume": 1}})
    conditions = [row.condition for row in chart_domain(problem)[0].rows]
    assert "open: beyond the circle of radius 2 around (0, 0), u tends to 3" in conditions
    assert any(condition.startswith("joint") for condition in conditions)


def test_the_axis_takes_no_condition_in_the_legend():
    mesh = mesh_from_arrays([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]])
    problem = Problem(
        mesh,
        diffusion=1,
        boundary={"default": {"dirichlet": 1}},
        outputs={"total": {"volume": 1}},
        coordinates="axisymmetric",
    )
    conditions = [row.condition for row in chart_domain(problem)[0].rows]
    assert conditions == ["Dirichlet: u = 1", "no condition"]


def test_parts_that_lie_back_to_back_are_both_seen():
    cells = LabelledSimplices(
        np.array([[[0.0, 0], [1, 0], [0, 1]], [[1, 0], [1, 1], [0, 1]]]), np.arange(2)
    )
    pair = LabelledSimplices(np.array([[[1.0, 0], [0, 1]], [[0, 1], [1, 0]]]), np.arange(2))
    (view,) = boundary_views(pair, cells, MARKS)
    assert min(share(view.png, mark.colour) for mark in MARKS.values()) > 0.004


def test_a_cavity_gets_views_of_its_own():
    corners = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    outside = corners[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]
    both = LabelledSimplices(
        np.vstack([outside, 0.1 + 0.5 * outside[:, ::-1]]), np.repeat([0, 1], 4)
    )
    seen = [share(view.png, "#0000ff") > 0.01 for view in boundary_views(both, both, MARKS)]
    assert seen == [False, False, True, True]


def test_triangles_that_cross_each_show_where_they_are_nearer():
    flat = [[0, 0, 5], [20, 0, 5], [0, 20, 5]]
    sloping = [[0, 0, 0], [20, 0, 20], [0, 20, 0]]
    shown = nearest_triangles(np.array([flat, sloping], dtype=float), 21, 21)
    assert (shown[3, 2], shown[3, 9], shown[15, 15]) == (0, 1, -1)


def test_the_page_says_what_an_effective_tensor_is(tmp_path):
    cell = EXAMPLES / "fibre_array.yaml"
    assert main(["solve", str(cell), "--rtol=0.1", "--out", str(tmp_path)]) == 0
    text = words((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert (
        "when the mean gradient is 1" in text and "flux into the domain through the row" not in text
    )
