"""Very thin layers take few cells, without being told. All truths are closed forms."""

import numpy as np
import pytest
from scipy.special import ive

import golsfem
from tests.support import SHAPES, assert_guarantees, box_problem

WARM = {"default": {"dirichlet": 1}}


@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-8])
def test_the_cost_of_a_layer_along_one_side_hardly_depends_on_its_width(width):
    problem = box_problem(
        diffusion=width**2,
        reaction=1,
        boundary={"left": {"dirichlet": 1}},
        outputs={"q": {"flux": {"left": -1}}},
    )
    assert_guarantees(problem, width, rtol=1e-6, max_nodes=300)


def test_layers_that_meet_in_corners():
    """Each right angle takes 4 / pi times the squared width off what the perimeter gives."""
    width = 1e-4
    problem = box_problem(diffusion=width**2, reaction=1, boundary=WARM)
    assert_guarantees(problem, 4 * width - 16 / np.pi * width**2, rtol=1e-6, max_nodes=300)


def test_a_layer_along_a_circle():
    width = 1e-6
    mesh = golsfem.read_mesh(SHAPES / "disc.geo")
    problem = golsfem.Problem(
        mesh, diffusion=width**2, reaction=1, boundary=WARM, outputs={"q": {"volume": 1}}
    )
    truth = 2 * np.pi * width * ive(1, 1 / width) / ive(0, 1 / width)
    assert_guarantees(problem, truth, rtol=1e-6, max_nodes=2000)


def test_a_layer_behind_an_interface():
    """The west is a resistance of 1/2, and the east one of width / diffusion = 1."""
    problem = box_problem(
        diffusion={"west": 1, "east": 1e-6},
        reaction={"west": 0, "east": 1e6},
        boundary={"left": {"dirichlet": 1}},
        outputs={"q": {"flux": {"left": -1}}},
    )
    assert_guarantees(problem, 2 / 3, rtol=1e-6, max_nodes=300)


def test_a_layer_at_an_outflow():
    width = 1e-6
    cold = {"dirichlet": 0}
    problem = box_problem(
        diffusion=width, convection=[1, 0], source=1, boundary={"left": cold, "right": cold}
    )
    assert_guarantees(problem, 0.5 - width, rtol=1e-6, max_nodes=1000)


def test_a_layer_in_a_solid():
    problem = box_problem(1, 3, diffusion=1e-12, reaction=1, boundary={"left": {"dirichlet": 1}})
    assert_guarantees(problem, 1e-6, rtol=1e-2, max_nodes=600)


def test_a_layer_at_the_outflow_of_a_solid_stays_small():
    width = 1e-3
    cold = {"dirichlet": 0}
    problem = box_problem(
        dimension=3,
        diffusion=width,
        convection=[1, 0, 0],
        source=1,
        boundary={"left": cold, "right": cold},
    )
    assert_guarantees(problem, 0.5 - width, rtol=1e-3, max_nodes=600)
