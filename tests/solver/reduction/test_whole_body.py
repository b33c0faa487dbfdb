"""Green's function is taken off a whole solid. The truths are manufactured or classical."""

import numpy as np
import pytest

import golsfem
from tests.support import assert_guarantees, box_problem

COLD = {"default": {"dirichlet": 0}}
TENSOR = [[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]]


def probe(*position):
    return {"q": {"point": position}}


def test_the_centre_of_a_heated_cube():
    odd = np.arange(1, 60, 2)
    signs = (-1.0) ** (odd // 2) / odd
    rates = np.pi * np.hypot(odd, odd[:, None])
    ends = 16 / np.pi**2 * signs @ (1 / (rates**2 * np.cosh(rates / 2))) @ signs
    truth = 0.0736713532815138 - ends  # the first term is for an endless square bar
    problem = box_problem(2, 3, source=1, boundary=COLD, outputs=probe(0.5, 0.5, 0.5))
    assert assert_guarantees(problem, truth, rtol=1e-4).unknowns < 60_000


@pytest.mark.parametrize(
    "position", [(0.31, 0.47, 0.62), (1e-4, 0.4, 0.3), (0.999, 0.6, 0.3), (0.4, 0.3, 1)]
)
def test_a_probe_among_all_kinds_of_side(position):
    """u = exp(x) + y z, whose flux is minus the tensor times (exp(x), z, y)."""
    x, y, z = position
    formula = "exp(x) + y*z"
    boundary = {
        "right": {"robin": {"coefficient": 2, "ambient": f"{formula} + exp(x) + 0.25*z"}},
        "default": {"neumann": "(1 - 2*z)*(0.2*z + y)"},
    } | {side: {"dirichlet": formula} for side in ("left", "bottom", "top")}
    problem = box_problem(
        2,
        3,
        diffusion=TENSOR,
        source="-2*exp(x) - 0.4",
        boundary=boundary,
        outputs=probe(*position),
    )
    assert_guarantees(problem, np.exp(x) + y * z, rtol=1e-3)


@pytest.mark.parametrize("contrast", [0.2, 10, 1000])
def test_a_probe_beside_another_material(contrast):
    """The last contrast is too large for the whole solid, and gets a cutoff."""
    problem = box_problem(
        2, 3, diffusion={"west": 1, "east": contrast}, source=1, outputs=probe(0.3, 0.4, 0.6)
    )
    # The flux at the left side makes u rise by 1 in all.
    inflow = (1 + 1 / 8 + 3 / (8 * contrast)) / (1 / 2 + 1 / (2 * contrast))
    assert_guarantees(problem, 0.3 * inflow - 0.3**2 / 2, rtol=1e-2)


def test_a_source_and_a_probe_may_change_places():
    first, second = (0.3, 0.4, 0.55), (0.7, 0.5, 0.98)
    boundary = {"left": {"dirichlet": 0}, "top": {"robin": {"coefficient": 3, "ambient": 0}}}
    results = [
        golsfem.solve(
            box_problem(2, 3, boundary=boundary, point_source={one: 1}, outputs=probe(*other)),
            rtol=1e-3,
            threads=1,
        )
        for one, other in ((first, second), (second, first))
    ]
    assert all(result.guaranteed and result.converged for result in results)
    assert max(x.lower for x in results) <= min(x.upper for x in results)
