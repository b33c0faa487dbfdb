"""A section stands for its solid, and the axis is no boundary."""

import numpy as np
import pytest
from scipy.special import jn_zeros

import golsfem
from tests.solver.reduction.bodies import assert_solves, heated
from tests.support import box_problem

BALL = 4 * np.pi / 45


def test_a_cylinder_in_3d_and_as_a_section():
    # Held on its side and its top: a Fourier-Bessel series.
    k = jn_zeros(0, 3000)
    truth = 4 * np.pi * ((1 - np.tanh(k) / k) / k**4).sum()
    boundary = {"right": {"dirichlet": 0}, "top": {"dirichlet": 0}}
    section = box_problem(coordinates="axisymmetric", source=1, boundary=boundary)
    flat = assert_solves(section, truth)
    solid = assert_solves(heated("cylinder", boundary=boundary), truth, rtol=2e-3)
    assert solid.lower <= flat.upper and flat.lower <= solid.upper


@pytest.mark.parametrize("group", ["default", "outline"])
def test_a_larger_group_ignores_the_axis(group):
    problem = heated(
        "ball",
        boundary={group: {"dirichlet": 0}},
        outputs={"q": {"volume": 1}, "loss": {"flux": {group: 1}}},
    )
    assert_solves(problem, BALL, "q")
    assert_solves(problem, 4 * np.pi / 3, "loss")


@pytest.mark.parametrize(
    "other",
    [
        {"default": {"dirichlet": 7}},
        {"axis": {"neumann": 7}},
        {"axis": {"robin": {"coefficient": 7, "ambient": 7}}},
    ],
)
def test_a_condition_that_reaches_only_the_axis_does_nothing(other):
    assert_solves(heated("ball", boundary={"skin": {"dirichlet": 0}} | other), BALL)


@pytest.mark.parametrize(
    ("name", "boundary", "key", "cause"),
    [
        ("disc", {"skin": {"dirichlet": 0}}, "coordinates", "crosses the axis"),
        ("cylinder", {"top": {"dirichlet": 0}}, "coordinates", "this one is 3D"),
        ("ball", {"axis": {"dirichlet": 0}}, "boundary.axis.dirichlet", "wholly on the axis"),
        ("ball", {"axis": {"robin": {"coefficient": 1}}}, "boundary", "Dirichlet"),
    ],
)
def test_refusals_give_the_cause(name, boundary, key, cause):
    with pytest.raises(golsfem.InputError, match=cause) as caught:
        heated(name, coordinates="axisymmetric", boundary=boundary)
    assert caught.value.key == key


def test_a_curve_that_crosses_the_axis_between_its_nodes_is_refused(tmp_path):
    (path := tmp_path / "ring.geo").write_text(
        'SetFactory("OpenCASCADE"); Circle(1) = {0.98, 0, 0, 1}; Transfinite Curve{1} = 8;\n'
        "Curve Loop(1) = {1}; Plane Surface(1) = {1};\n"
    )
    mesh = golsfem.read_mesh(path)
    assert mesh.points[:, 0].min() > 0
    with pytest.raises(golsfem.InputError, match=r"crosses.* the axis"):
        golsfem.Problem(
            mesh, coordinates="axisymmetric", diffusion=1, reaction=1, outputs={"q": {"volume": 1}}
        )
