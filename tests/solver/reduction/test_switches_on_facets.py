"""Conditionals and branch cuts that lie along facets, or that compare other conditionals."""

from math import pi

import numpy as np
import pytest

import golsfem
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.parser import parse
from tests.support import SHAPES, assert_guarantees, box_problem, from_script, unit_box


def outline_weighted_by(weight, mesh):
    """u = 1, so the output is the integral of the weight over the boundary."""
    return golsfem.Problem(
        mesh, diffusion=1, boundary={"default": {"dirichlet": 1}}, outputs={"q": {"trace": weight}}
    )


@pytest.mark.parametrize(
    ("weight", "length"),
    [
        ("y >= 1", 1),
        ("1 + (y > 1)", 4),
        ("y < 1", 3),
        ("x <= 0 or x >= 1", 2),
        ("not (x > 0 and x < 1)", 2),
        ("max(abs(x - 0.5), abs(y - 0.5)) >= 0.5", 4),
        ("2 + sign(y - 1)", 5),
    ],
)
def test_a_facet_on_the_switch_takes_its_equality(weight, length):
    assert_guarantees(outline_weighted_by(weight, unit_box()), length, rtol=1e-6)


def test_rounding_does_not_pick_the_side():
    square = unit_box(3)
    mesh = golsfem.mesh_from_arrays(square.points * (0.1 + 0.2), square.cells)
    assert mesh.points.max() > 0.3
    assert_guarantees(outline_weighted_by("y <= 0.3", mesh), 1.2)


@pytest.mark.parametrize(
    "weight", ["y > 1 - 1e-17", "y - 1 > -1e-17", "y + 1e10 > 1e10 + 1 - 1e-7"]
)
def test_a_switch_that_is_meant_to_miss_the_facet_is_not_put_on_it(weight):
    result = golsfem.solve(outline_weighted_by(weight, unit_box()), max_nodes=200)
    assert result.lower <= 1 + 2e-7 and result.upper >= 1


@pytest.mark.parametrize("weight", ["where(LID > 0, 1, 0)", "LID and x < 2", "LID*y >= 0.3"])
def test_a_test_of_a_tie_sees_the_tie_decided(weight):
    square = unit_box(3)
    mesh = golsfem.mesh_from_arrays(square.points * (0.7 - 0.4), square.cells)
    assert mesh.points.max() < 0.3
    weight = weight.replace("LID", "where(y >= 0.3, 1, 0)")
    assert_guarantees(outline_weighted_by(weight, mesh), 0.3)


def test_an_angle_about_a_point_of_the_boundary():
    problem = box_problem(
        boundary={"default": {"dirichlet": "atan2(y, x - 0.41)"}},
        outputs={"q": {"point": [0.41, 0.6]}},
    )
    assert_guarantees(problem, pi / 2, rtol=1e-5)


def test_a_switch_along_a_circle(tmp_path):
    script = (SHAPES / "unused_air.geo").read_text().replace('Physical Surface("air")', "//")
    problem = from_script(tmp_path, script, outputs={"q": {"trace": "x^2 + y^2 >= 4"}})
    assert_guarantees(problem, 4 * pi)


def test_the_lid_of_a_cube_by_formula():
    robin = {"robin": {"coefficient": 1, "ambient": "where(z >= 1, 6, 0)"}}
    problem = box_problem(dimension=3, boundary={"default": robin}, outputs={"q": {"mean": 1}})
    assert_guarantees(problem, 1, rtol=1e-3)  # six such problems add up to u = 6


@pytest.mark.parametrize(
    "test",
    [
        "not (x < 1 or (x > 2 and x < 3))",
        "(x < 1) + (x < 9) >= 1",
        "where(x < 1, 2.5, 0.3) <= 0.3",
    ],
)
def test_a_test_of_tests_is_decided_where_they_are(test):
    found = enclose(parse(test, {}), np.array([[[4.0], [5.0]]]))
    assert found.low == found.high == 1 and not found.nonsmooth.any()


def test_constants_that_round_alike_leave_a_test_open():
    found = enclose(parse("where(x < 1, 2, 1 + 1e-20) <= 1", {}), np.array([[[4.0], [5.0]]]))
    assert found.low == 0


def test_a_switch_inside_an_edge_gets_a_node():
    film = "where(x > 0.21 and x < 0.57, 2, 5)"
    problem = box_problem(
        reaction=1,
        source="y",
        boundary={
            "bottom": {"dirichlet": 0},
            "top": {"robin": {"coefficient": film, "ambient": f"1 + 1/{film}"}},
        },
    )
    assert_guarantees(problem, 0.5, rtol=1e-10, max_nodes=100)  # u = y


def test_planes_that_cross_on_a_face_get_edges():
    film = "where(x > 0.21 and x + y < 0.87, 2, 5)"
    problem = box_problem(
        dimension=3,
        reaction=1,
        source="y",
        boundary={
            "bottom": {"dirichlet": 0},
            "top": {"neumann": -1},
            "default": {"robin": {"coefficient": film, "ambient": "y"}},
        },
        outputs={"q": {"trace": "x < 0.3"}},
    )
    assert_guarantees(problem, 0.5 + 2 * 0.15 + 0.3, rtol=1e-8, max_nodes=1000)  # u = y


def test_a_branch_cut_inside_a_facet_is_a_jump():
    problem = box_problem(
        n=1,
        boundary={"default": {"dirichlet": "3 + atan2(y - 0.5, x - 0.5)"}},
        outputs={"q": {"point": [0.8, 0.5]}},
    )
    assert_guarantees(problem, 3, rtol=1e-5)  # the data less 3 are odd about y = 1/2
