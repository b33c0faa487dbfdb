"""Minima and maxima against closed forms, with their places."""

from math import cosh, pi

import numpy as np
import pytest
import sympy

import golsfem
from tests.support import box_problem, from_script, holds

COLD = {"default": {"dirichlet": 0}}
HALVES = """
Point(1) = {0, 0, 0}; Point(2) = {0.4, 0, 0}; Point(3) = {1, 0, 0};
Point(4) = {1, 1, 0}; Point(5) = {0.4, 1, 0}; Point(6) = {0, 1, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Surface("west") = {1}; Physical Surface("east") = {2};
Physical Curve("seam") = {7}; Physical Curve("left") = {6}; Physical Curve("right") = {3};
"""


def assert_extreme(problem, truth, place, proven, output=None, rtol=1e-6):
    result = golsfem.solve(problem, output, rtol=rtol, max_nodes=20_000)
    assert result.converged and not result.guaranteed and result.proven == proven
    assert result.lower - 1e-14 <= truth <= result.upper + 1e-14
    assert result.radius <= rtol * abs(result.value)
    assert np.linalg.norm(np.subtract(result.place[: len(place)], place)) < 3 * rtol**0.5
    return result


def manufactured(text):
    """The data for which u is the formula `text`."""
    u = sympy.sympify(text)
    source = -sum(u.diff(axis, 2) for axis in sympy.symbols("x y"))
    return {"source": str(source), "boundary": {"default": {"dirichlet": text}}}


def test_the_middle_of_a_heated_square():
    series = sum((-1) ** k / (2 * k + 1) ** 3 / cosh((2 * k + 1) * pi / 2) for k in range(20))
    problem = box_problem(3, source=1, boundary=COLD, outputs={"hot": {"maximum": "all"}})
    assert_extreme(problem, 1 / 8 - 4 / pi**3 * series, (0.5, 0.5), "lower", rtol=1e-8)


def test_the_middle_of_a_heated_cube():
    problem = box_problem(2, 3, source=1, boundary=COLD, outputs={"hot": {"maximum": "all"}})
    assert_extreme(problem, 0.0562128328, (0.5, 0.5, 0.5), "lower", rtol=1e-3)


def test_of_two_peaks_the_narrow_one_is_higher_by_a_little():
    wide = "exp(-100*((x - 0.25)**2 + (y - 0.3)**2))"
    narrow = "1.0001*exp(-3000*((x - 0.77)**2 + (y - 0.71)**2))"
    outputs = {"both": {"maximum": "all"}, "west": {"maximum": "west"}}
    problem = box_problem(**manufactured(f"{wide} + {narrow}"), outputs=outputs)
    assert_extreme(problem, 1.0001, (0.77, 0.71), "lower", "both", rtol=1e-5)
    assert_extreme(problem, 1, (0.25, 0.3), "lower", "west", rtol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_hot_spot_in_the_boundary_data(seed):
    rng = np.random.default_rng(seed)
    middle = round(rng.uniform(0.1, 0.9), 3)
    spot = f"20 + 80*exp(-{rng.uniform(3, 60):.1f}*(y - {middle})^2)"
    group = ("left", "all")[seed % 2]
    boundary = {"left": {"dirichlet": spot}, "right": {"dirichlet": 20}}
    problem = box_problem(boundary=boundary, outputs={"hot": {"maximum": group}})
    assert_extreme(problem, 100, (0, middle), "lower", rtol=10.0 ** -(3 + seed // 2))


def test_a_curved_boundary_that_is_cooled(tmp_path):
    """u = 5 + (3 x + 4 y) / 5 on the unit circle."""
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Physical Curve("rim") = {1};'
    boundary = {"rim": {"robin": {"coefficient": 1, "ambient": "5 + 1.2*x + 1.6*y"}}}
    problem = from_script(tmp_path, disc, boundary=boundary, outputs={"cold": {"minimum": "rim"}})
    assert_extreme(problem, 4, (-0.6, -0.8), "upper")


def test_an_interface_without_a_condition(tmp_path):
    data = manufactured("2 + x + cos(3*(y - 0.45))")
    problem = from_script(tmp_path, HALVES, **data, outputs={"hot": {"maximum": "seam"}})
    assert_extreme(problem, 3.4, (0.4, 0.45), "lower")


def test_each_side_of_a_joint(tmp_path):
    """The flux is 1/2, so u rises to 0.2, jumps to 0.7, and rises to 1."""
    boundary = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "seam": {"contact": 1}}
    outputs = {"west": {"maximum": "west"}, "east": {"minimum": "east"}, "on": {"minimum": "seam"}}
    problem = from_script(tmp_path, HALVES, boundary=boundary, outputs=outputs)
    assert_extreme(problem, 0.2, (0.4,), "lower", "west", rtol=1e-3)
    assert_extreme(problem, 0.7, (0.4,), "upper", "east", rtol=1e-3)
    assert "beside it" in assert_extreme(problem, 0.2, (0.4,), "", "on", rtol=1e-3).reason


def test_a_hot_lid_and_a_formula_of_its_extremes():
    boundary = {"top": {"dirichlet": 3}, "default": {"dirichlet": 1}}
    outputs = {
        "hot": {"maximum": "all"},
        "cold": {"minimum": "all"},
        "f": {"formula": "hot - cold"},
    }
    results = golsfem.solve_all(box_problem(boundary=boundary, outputs=outputs), max_nodes=5000)
    for result, truth in zip(results.values(), (3, 1, 2), strict=True):
        assert result.converged and holds(result, truth) and not result.guaranteed


def test_a_survey_that_runs_out_has_not_converged_but_keeps_its_proven_end():
    problem = box_problem(source=1, boundary=COLD, outputs={"hot": {"maximum": "all"}})
    result = golsfem.solve(problem, max_nodes=9, degree=1)
    assert not result.converged and "in doubt" in result.stopped and result.lower < 0.0736


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"point_source": {(0.3, 0.4): 1}}, "infinite"),
        ({"boundary": {"left": {"neumann": 1}, "right": {"neumann": -1}}}, "free constant"),
        ({"outputs": {"hot": {"maximum": "wets"}}}, "did you mean 'west'"),
    ],
)
def test_an_extreme_that_does_not_exist_is_refused(changes, words):
    with pytest.raises(golsfem.InputError, match=words):
        golsfem.solve(box_problem(**{"outputs": {"hot": {"maximum": "west"}}} | changes))


def test_a_point_source_elsewhere_does_no_harm():
    u = "-log(hypot(x - 0.3, y - 0.4))/(2*pi)"
    problem = box_problem(
        point_source={(0.3, 0.4): 1},
        boundary={"default": {"dirichlet": u}},
        outputs={"hot": {"maximum": "east"}},
    )
    assert_extreme(problem, -np.log(0.2) / (2 * pi), (0.5, 0.4), "lower", rtol=1e-5)
