"""`golsfem prove` and `golsfem verify`, on files such as a user writes."""

import json
import re
from fractions import Fraction

import pytest

from benchmarks.proofs.trials import trial
from golsfem import checker
from golsfem.command.main import main
from golsfem.studies.study import Study
from tests.solver.proofs.slab import FILE, SCRIPT, written
from tests.support import ANSWERS, EXAMPLES

pytestmark = pytest.mark.processes

ENDS = "mesh: slab.geo\nboundary: {left: {dirichlet: 0}, right: {dirichlet: 1}}\n"
WALL = SCRIPT + 'Physical Curve("wall") = {7}; Physical Curve("top") = {4, 5};'


def proven(capsys, path, folder, *options, status=0):
    proof = str(folder / "proof.json.gz")
    assert main(["prove", str(path), "--out", proof, "--json", "--quiet", *options]) == status
    first = json.loads(capsys.readouterr().out)
    return first | {"ends": [Fraction(end) for end in first["exact"]]}


@pytest.mark.parametrize(
    ("name", "output", "rtol"),
    [
        ("lshape_mm", "energy", 1e-5),
        ("roof", "heat_loss", 1e-2),
        ("cube", "torsion", 1e-1),
        ("stripline", "capacitance", 1e-2),
        ("checkerboard", "conductance", 1e-1),
    ],
)
def test_examples_are_proven_as_narrowly_as_they_are_solved(capsys, tmp_path, name, output, rtol):
    found = proven(capsys, EXAMPLES / f"{name}.yaml", tmp_path, f"--rtol={rtol}")
    own = found["solver"]
    assert found["lower"] <= ANSWERS[name, output] <= found["upper"]
    assert found["upper"] - found["lower"] <= 1.5 * (own["upper"] - own["lower"])
    assert main(["verify", str(tmp_path / "proof.json.gz")]) == 0
    *statement, last = capsys.readouterr().out.splitlines()
    assert statement == found["problem"] and all(end in last for end in found["exact"])


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 7, 10, 13, 15, 16, 18, 19])
def test_random_problems(seed):
    found = trial(seed)
    assert found["outcome"] == "proven" and found["ratio"] <= 1.5, found


@pytest.mark.parametrize(
    ("text", "options", "truth"),
    [
        (
            "parameters: {k: 1}\nequation: {diffusion: {thin: k, thick: 0.7}}\n"
            "outputs: {C: {matrix: [left, right]}}",
            ["--output=C[left,right]", "--set=k=0.1"],
            Fraction(-1, 8),
        ),
        (
            "scale: 0.001\nequation: {diffusion: 1}\noutputs: {m: {mean: {thick: x, top: -1}}}",
            [],
            Fraction(139, 300_000) - Fraction(1, 2),
        ),
        (
            "parameters: {f: 0}\nequation: {diffusion: 1, source: f}\n"
            "outputs: {v: {volume: 1, with: {f: 0.3}}}",
            [],
            Fraction(21, 80),
        ),
    ],
)
def test_with_other_features(capsys, tmp_path, text, options, truth):
    path = written(tmp_path, ENDS + text, WALL)
    lower, upper = proven(capsys, path, tmp_path, "--degree=2", *options)["ends"]
    assert lower <= truth <= upper < lower + Fraction(1, 10**15)


def test_tiny_numbers_and_a_slight_kink_are_kept(capsys, tmp_path):
    text = FILE.replace("thin: 1, thick: 0.5", "thin: 1e-60")
    text = re.sub(r"(2|-1|1\.5)(?=[,}])", r"\1e-60", text)
    path = written(tmp_path, text, SCRIPT.replace("{1, 0.5, 0}", "{1, 0.500000000004, 0}"))
    found = proven(capsys, path, tmp_path)
    assert "(1, 0.500000000004)" in "".join(found["problem"])
    assert 0 < found["lower"] < found["upper"] < 1.01 * found["lower"]


def test_a_run_that_stops_early_still_has_its_proof(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(checker, "MOST_CELLS", 150)
    found = proven(capsys, EXAMPLES / "lshape_mm.yaml", tmp_path, "--degree=1", status=1)
    assert found["lower"] <= ANSWERS["lshape_mm", "energy"] <= found["upper"]
    assert "too large" in found["solver"]["stopped"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("thin: 2,", "thin: sin(x),", "equation.source.thin: a proof cannot have a datum"),
        ("thin: 2,", "thin: abs(x - 0.1),", "no polynomial"),
        ("thin: 2,", "thin: x^13,", "degree 12 or less"),
        ("thin: 2,", "thin: pi*x,", "3.141592654, which is not known as a fraction"),
        ("thin: 0.1", "thin: 1 + x", "equation.diffusion.thin: .* varies"),
        ("  source", "  reaction: -0.1\n  source", "reaction is negative"),
        ("  source", "  convection: [0, 0.1]\n  source", "feeds energy in through"),
        ("  source", "  convection: {thick: [0.1, 0]}\n  source", "between two regions"),
        (
            "boundary:\n  left: {dirichlet: 1.5}\n",
            "coordinates: axisymmetric\nboundary:\n",
            "revolution",
        ),
        ("  left", "  wall: {contact: 1}\n  left", "a contact"),
        ("  left", "  wall: floating\n  left", "a floating part"),
        ("  left: ", "  thin: ", "a region that is held"),
        ("  left", "  top: {dirichlet: 1}\n  left", r"jump near \(0, 0.5\)"),
        ("  left", "  top: {dirichlet: 1.5 + 1e-30}\n  left", "jump near"),
        ("{volume: {thin: 1, thick: 0.5}}", "{point: [0.5, 0.2]}", "at a point"),
        ("{volume: {thin: 1, thick: 0.5}}", "{transfer: {from: thin, to: thick}}", "a transfer"),
        ("{volume: {thin: 1, thick: 0.5}}", "{trace: {wall: 1}}", "inner group"),
        ("{volume: {thin: 1, thick: 0.5}}", "{mean: {wall: 1}}", "inner facets"),
        ("{volume: {thin: 1, thick: 0.5}}", "{maximum: all}", "is a maximum"),
    ],
)
def test_what_is_outside_the_class_is_refused_before_the_solve(
    capsys, tmp_path, monkeypatch, old, new, words
):
    monkeypatch.delattr(Study, "run")
    path = written(tmp_path, FILE.replace(old, new), WALL)
    assert main(["prove", str(path), "--out", str(tmp_path / "proof.json.gz")]) == 2
    assert re.search(words, capsys.readouterr().err) and not list(tmp_path.glob("*proof*"))


def test_curves_are_refused_with_the_way_out(capsys, tmp_path):
    assert main(["prove", str(EXAMPLES / "cable.yaml"), "--out", str(tmp_path / "p.json")]) == 2
    assert "curves: straight" in capsys.readouterr().err


def test_a_slip_of_the_name_overwrites_nothing(capsys, tmp_path):
    path = written(tmp_path)
    assert main(["prove", str(path), "--out", str(path)]) == 2
    assert main(["prove", str(path), "--out", str(path / "proof.json")]) == 2
    assert main(["verify", str(path)]) == main(["verify", str(tmp_path / "none")]) == 2
    assert path.read_text() == FILE and not capsys.readouterr().out
