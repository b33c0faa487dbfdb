"""Curves cost no order: with N unknowns at degree p, the radius falls like N^-p."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import i0, i1

import golsfem
from tests.solver.reduction.bodies import heated

CASES = {
    # u = (1 - I0(2r) / I0(2)) / 4
    "disc": ({"reaction": 4}, np.pi / 4 * (1 - i1(2) / i0(2))),
    # The radial flux is r / 2, and the output is its energy.
    "coated": ({"diffusion": {"core": 10, "coat": 1}}, np.pi / 8 * (1 / 160 + 15 / 16)),
}


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("name", CASES)
def test_the_radius_falls_at_the_full_rate(name, degree):
    changes, truth = CASES[name]
    loop = golsfem.adapt(heated(name, **changes), marking="uniform", degree=degree, threads=1)
    levels = list(islice(loop, 3))
    for found in (level.interval for level in levels):
        assert not found.doubt and found.lower <= truth <= found.upper
    # Refinement leaves the floor that the fit of the shape sets.
    coarse, fine = (x.interval.radius - x.interval.rounding for x in levels[1:])
    rate = np.log(coarse / fine) / np.log(levels[2].unknowns / levels[1].unknowns)
    assert degree - 0.15 < rate < degree + 0.5
