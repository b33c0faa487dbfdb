"""`find` against closed forms."""

import json
from math import asinh, pi, sinh, sqrt

import pytest

import golsfem
from golsfem.command.main import main
from golsfem.studies import find


def run(capsys, *flags):
    status = main(["find", "plate.yaml", "--quiet", *flags])
    return status, capsys.readouterr()


def test_a_width_is_bracketed_in_a_few_solves(plate, capsys):
    flags = "--vary width=0.1:4 --target R=3/2 --set m=2 --rtol 1e-6 --json"
    status, printed = run(capsys, *flags.split())
    found = json.loads(printed.out)
    assert status == 0 and found["guaranteed"] and found["parameter"] == "width"
    assert found["lower"] < asinh(6) / 2 < found["upper"] <= found["lower"] + 2e-6 * found["value"]
    low, high = found["ends"]
    assert low["upper"] < 1.5 < high["lower"] and found["solves"] <= 9


@pytest.mark.parametrize(
    ("formula", "target", "root"),
    [
        ("(m - 1)^3", 0.001, 1.1),  # nearly flat
        ("(m - 1)^3", 0, 1),  # with no slope at all
        ("exp(30*m)", 1e10, 0.7675283643313486),
        ("where(m < 0.3, -1, 1)", 0.5, 0.3),  # it jumps across the target
        ("1/(m - pi/3)", 0.1, pi / 3),  # and here it has a pole
        ("m^2 - 2", 0, sqrt(2)),
        ("m", 0.9, 0.9),
    ],
)
def test_awkward_shapes_are_bracketed_too(plate, monkeypatch, formula, target, root):
    mesh = golsfem.read_mesh("plate.geo")

    def load(_, overrides, rtol):  # without Gmsh, for speed
        outputs = {"f": {"formula": formula}}
        return golsfem.Problem(mesh, diffusion=1, parameters=overrides, outputs=outputs)

    monkeypatch.setattr(find.ProblemFile, "load", load)
    found = golsfem.find(plate, "m", -0.5, 2, "f", target, rtol=1e-6)
    is_continuous = formula[0] not in "w1"
    assert found.converged == found.guaranteed == is_continuous == ("jump" not in found.stopped)
    assert found.lower <= root <= found.upper <= found.lower + 2.1e-6 * root


def test_without_a_crossing_both_ends_are_shown(plate, capsys):
    status, printed = run(capsys, "--vary", "k=1:3", "--target", "q=7")
    first, last = printed.out.splitlines()[1:3]
    assert status == 1 and "below the target at both ends" in printed.out
    assert first.startswith("1.0  [0.99") and last.startswith("3.0  [2.99")


def test_a_target_at_the_end_of_the_range_is_not_pursued_to_rounding(plate):
    found = golsfem.find(plate, "m", 2, 3, "q", 4 / sinh(2), degree=1)
    assert found.value is None and "widen the range" in found.stopped
    assert found.ends[0].radius > 1e-5


def test_a_budget_that_runs_out_leaves_a_wider_bracket(plate):
    found = golsfem.find(plate, "m", 0.1, 3, "q", 1, rtol=1e-9, max_nodes=30, degree=1)
    assert found.guaranteed and not found.converged and "budget" in found.stopped
    assert found.lower < 2.1773189849653067 < found.upper < found.lower + 0.5


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary wdith=1:2 --target q=1", "did you mean 'width'"),
        ("--vary k=2:1 --target q=1", "must rise"),
        ("--vary k=1,2 --target q=1", "LOW:HIGH"),
        ("--vary k=1:2 --target p=1", "unknown output 'p'"),
        ("--vary k=1:2 --target q=1 --set k=3", "cannot be set too"),
        ("--vary k=-1:2 --target q=1", "with k = -1.0"),
    ],
)
def test_bad_searches_are_refused(plate, capsys, flags, words):
    status, printed = run(capsys, *flags.split())
    assert status == 2 and words in printed.err
