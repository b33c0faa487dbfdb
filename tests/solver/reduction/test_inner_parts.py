"""Joints, walls, floating parts, held regions, transfers and fluxes alone."""

import numpy as np
import pytest

import golsfem
from benchmarks.questions.generator import split_box
from tests.solver.reduction.bodies import heated
from tests.solver.reduction.test_points import answer
from tests.support import box_problem, holds

ENDS = {"west_x0": {"dirichlet": 1}, "east_x1": {"dirichlet": 0}}
OUTFLOW = {"flux": {"east_x1": 1}}
CROSSING = {"transfer": {"from": "west", "to": "east"}}


def halves(boundary, output=OUTFLOW, dimension=2, **changes):
    mesh = split_box(np.random.default_rng(0), dimension)
    return golsfem.Problem(
        mesh, boundary=boundary, outputs={"q": output}, **{"diffusion": 1} | changes
    )


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("contact", [1e-6, 2, 1e6])
def test_a_joint_is_a_resistance_in_series(contact, dimension):
    problem = halves({**ENDS, "middle": {"contact": contact}}, CROSSING, dimension)
    assert holds(answer(problem), contact / (1 + contact))


def test_a_joint_tends_to_a_wall_and_to_perfect_contact():
    def value(**middle):
        return answer(
            halves(ENDS | middle, source={"west": "10*y", "east": "x*y"}), rtol=1e-5
        ).value

    assert value(middle={"contact": 1e-7}) == pytest.approx(value(middle="insulated"), rel=1e-4)
    assert value(middle={"contact": 1e7}) == pytest.approx(value(), rel=1e-4)


def test_a_floating_sheet_with_a_charge():
    """The unit flux that it releases leaves by two resistances of 1/2."""
    boundary = {
        "west_x0": {"dirichlet": 0},
        "east_x1": {"dirichlet": 0},
        "middle": {"floating": -1},
    }
    for output in ({"mean": {"middle": 1}}, {"point": [0.5, 0.3]}):
        assert holds(answer(halves(boundary, output)), 0.25)


def test_a_floating_core_takes_the_value_around_it():
    """In the coat, u = (1 - r^2) / 4 + log(r) / 8."""
    boundary = {"skin": {"dirichlet": 0}, "core": "floating"}
    problem = heated(
        "coated",
        diffusion={"coat": 1},
        source={"coat": 1},
        boundary=boundary,
        outputs={"q": {"mean": {"core": 1}}},
    )
    assert holds(answer(problem), 3 / 16 + np.log(0.5) / 8)


def test_a_held_region_counts_in_a_mean():
    problem = halves(
        {"west": {"dirichlet": 1}, "east_x1": {"dirichlet": 0}}, {"mean": 1}, diffusion={"east": 1}
    )
    assert holds(answer(problem), 0.75)


def test_a_transfer_whose_interface_ends_on_a_held_side():
    """u = x y has the flux -y across the middle."""
    outputs = {"q": CROSSING}
    assert holds(
        answer(box_problem(boundary={"default": {"dirichlet": "x*y"}}, outputs=outputs)), -0.5
    )


def test_a_transfer_counts_a_point_source():
    assert holds(
        answer(halves({"east_x1": {"dirichlet": 0}}, CROSSING, point_source={(0.2, 0.3): 2})), 2
    )


def test_fluxes_alone_with_a_floating_part():
    boundary = {"west_x0": {"floating": -1}, "east_x1": {"neumann": 1}}
    assert holds(answer(halves(boundary, {"mean": {"west_x0": 1, "east": -1}})), 0.75)


def test_fluxes_alone_balance_a_narrow_source():
    """The integral of the source is 1."""
    source = "1/(atan(6) + atan(14))*20/(1 + 400*(x - 0.3)^2)"
    problem = halves({"east_x1": {"neumann": 1}}, CROSSING, source=source)
    assert holds(answer(problem), (np.arctan(6) + np.arctan(4)) / (np.arctan(6) + np.arctan(14)))


@pytest.mark.parametrize(
    ("boundary", "output", "message"),
    [
        ({"west_x0": {"neumann": -1}, "east_x1": {"neumann": 0.75}}, OUTFLOW, "0.25 more enters"),
        ({"west_x0": {"neumann": -1}, "east_x1": {"neumann": 1}}, {"mean": 2}, "output 'q' by 2"),
        ({**ENDS, "middle": "insulated"}, {"point": [0.5, 0.3]}, "two sides"),
        ({**ENDS, "west_y0": "floating"}, OUTFLOW, "one conductor"),
        ({**ENDS, "west_y0": {"contact": 1}}, OUTFLOW, "outer boundary"),
        ({"west": {"neumann": 1}}, OUTFLOW, "this is a region"),
        (ENDS, {"flux": {"middle": 1}}, "only if it has a condition"),
        (ENDS, {"trace": {"middle": "y < 0.4"}}, "must be continuous"),
    ],
)
def test_refusals(boundary, output, message):
    with pytest.raises(golsfem.InputError, match=message):
        halves(boundary, output)
