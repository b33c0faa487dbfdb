"""Features that the initial mesh cannot see are resolved, or count in the radius."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.special import erfc

import golsfem
from tests.support import box_problem, holds, levels_to

GROUNDED = {"left": {"dirichlet": 0}}
OUTFLOW = {"q": {"flux": {"left": 1}}}  # the total source, with an adjoint that is exact at once


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-6])
def test_a_narrow_bump_is_resolved(width):
    bump = f"exp(-((x - 0.31)^2 + (y - 0.57)^2)/{width}^2)/(pi*{width}^2)"
    result = golsfem.solve(box_problem(source=f"1 + {bump}", boundary=GROUNDED, outputs=OUTFLOW))
    assert result.guaranteed and result.converged and holds(result, 2)


def test_a_narrow_bump_in_boundary_data_is_resolved():
    boundary = GROUNDED | {"right": {"neumann": "-exp(-((y - 0.3)/1e-5)^2)/1e-5"}}
    result = golsfem.solve(box_problem(boundary=boundary, outputs=OUTFLOW))
    assert result.guaranteed and holds(result, math.sqrt(math.pi))


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({"source": "1e8*(hypot(x - 0.31, y - 0.57) < 1e-4)", "boundary": GROUNDED}, math.pi),
        ({"source": "exp(-x/1e-14)/1e-14", "boundary": GROUNDED}, 1),
        ({"diffusion": "where(abs(x - 0.3) < 1e-7, 1e-7, 1)"}, 1 / (3 - 2e-7)),
        ({"diffusion": "where(x < 1e-11, 1e-11, 1)"}, 1 / (2 - 1e-11)),
        ({"diffusion": "where(x < 1e-17, 1e-17, 1)"}, 0.5),
        ({"diffusion": "where(abs(y - 0.5) < 1e-13, 1e13, 1)"}, 3 - 2e-13),
        ({"diffusion": "where(x < 0.3, 1, 3)"}, 1.875),
        ({"diffusion": "where(x > 0.5, where(x < 0.50000000000000004, 4e-17, 1), 1)"}, 0.5),
        ({"source": "x + 1e16 > 1e16 + 0.5", "boundary": GROUNDED}, 0.5),
        (
            {
                "source": "where((x - min(x, 0.5))^2 > 0, 0, 1e6*(abs(x - 0.3) < 1e-6))",
                "boundary": GROUNDED,
            },
            2,
        ),
        ({"source": "(1 - cos(1e-8))*1e16", "boundary": GROUNDED}, 0.5),
        ({"source": "exp(-750 - x)*exp(700)*exp(50)", "boundary": GROUNDED}, 1 - 1 / math.e),
        ({"outputs": {"q": {"volume": "1e12*(x < 1e-13) + 1e6*(abs(x - 0.3) < 1e-6)"}}}, 0.6),
        ({"outputs": {"q": {"trace": {"top": "1e6*(abs(x - 0.3) < 1e-6)"}}}}, 0.6),
    ],
)
def test_what_is_not_resolved_counts_in_the_radius(changes, value):
    result = golsfem.solve(box_problem(**({"outputs": OUTFLOW} | changes)), max_nodes=300)
    assert all(x["guaranteed"] and x["lower"] <= value <= x["upper"] for x in result.history)


def test_the_rough_datum_is_named_when_it_keeps_the_interval_wide():
    result = golsfem.solve(box_problem(diffusion="where(x < 0.3, 1, 30)"), max_nodes=300)
    assert (
        "equation.diffusion, which jumps" in result.stopped
        and "near (0.3" in result.stopped.replace("0.29", "0.3")
    )


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("miss", [0, 1e-15, -1e-12, 1e-11])
@pytest.mark.parametrize(
    ("diffusion", "value"),
    [
        ("where(x < at, 1, 3)", 1.5),
        ("1e6*(x < at) + (x >= at)", 2 / (1 + 1e-6)),
        ([["where(x < at, 1, 3)", 0], [0, "where(x < at, 100, 1)"]], 1.5),
    ],
)
def test_a_jump_along_the_mesh_keeps_the_guarantee(dimension, miss, diffusion, value):
    if isinstance(diffusion, list) and dimension == 3:
        diffusion = [[*diffusion[0], 0], [*diffusion[1], 0], [0, 0, 1]]
    parameters = {"at": f"0.5 + {miss}"}
    problem = box_problem(2, dimension, diffusion=diffusion, parameters=parameters, outputs=OUTFLOW)
    result = golsfem.solve(problem, rtol=1e-2)
    assert result.guaranteed and result.converged and result.nodes < 30
    assert result.lower - 10 * abs(miss) <= value <= result.upper + 10 * abs(miss)


def test_the_sliver_counts():
    problem = box_problem(source="1e11*(x < 1e-11)", boundary=GROUNDED, outputs=OUTFLOW)
    assert holds(next(golsfem.adapt(problem)).interval, 1)


@pytest.mark.parametrize(
    ("data", "value"),
    [
        ("min(y/0.6, 1)", 0.7),
        ("sqrt(y)", 2 / 3),
        ("1e5 + exp(-((y - 0.3)/1e-6)^2)", 1e5 + 1e-6 * math.sqrt(math.pi)),
    ],
)
def test_rough_dirichlet_data_keep_the_guarantee(data, value):
    boundary = {"left": {"dirichlet": data}, "right": {"dirichlet": 0}}
    problem = box_problem(boundary=boundary, outputs={"q": {"flux": {"right": 1}}})
    result, coarse = golsfem.solve(problem), next(golsfem.adapt(problem)).interval
    assert result.guaranteed and result.converged and holds(result, value)
    assert holds(coarse, value)


def test_the_plain_loop_covers_a_bump_that_its_mesh_hides():
    source = "1e8*exp(-1e8*((x - 0.31)^2 + (y - 0.57)^2))"
    level = next(golsfem.adapt(box_problem(source=source, boundary=GROUNDED, outputs=OUTFLOW)))
    assert abs(level.gamma0) < 1e-9 and holds(level.interval, math.pi)


def test_an_interval_does_not_depend_on_what_was_asked_before():
    problem = box_problem(source="exp(-1e3*((x - 0.31)^2 + (y - 0.57)^2))")
    forward, backward = (list(levels_to(4000, problem, marking="uniform")) for _ in range(2))
    radii = [level.interval.radius for level in reversed(backward)]
    assert [level.interval.radius for level in forward] == radii[::-1]


def test_an_unbounded_source_gives_an_estimate():
    result = golsfem.solve(box_problem(source="1/hypot(x, y)", boundary=GROUNDED, outputs=OUTFLOW))
    assert result.converged and holds(result, 2 * math.asinh(1))
    assert not result.guaranteed and "equation.source may be unbounded" in result.reason


@pytest.mark.parametrize(
    ("source", "value"),
    [
        (lambda x, y: math.exp(x), math.e - 1),
        (lambda x, y: 1e4 * math.exp(-1e4 * math.pi * ((x - 0.3) ** 2 + (y - 0.6) ** 2)), 1),
        (lambda x, y: x if x < 0.5 else 1 - x, 0.25),
        (partial(lambda k, x, y: math.exp(k * x), 1), math.e - 1),
        (lambda x, y: np.interp(x, [0.1, 0.5, 0.9], [0, 1, 0]), 0.4),
    ],
)
def test_a_callable_that_can_be_imitated_converges_without_a_guarantee(source, value):
    result = golsfem.solve(box_problem(source=source, boundary=GROUNDED, outputs=OUTFLOW))
    assert result.converged and holds(result, value)
    assert not result.guaranteed and "equation.source" in result.reason


def test_a_callable_that_can_only_be_sampled_never_converges():
    def spike(x, y):
        return 1 + 1e7 * erfc(np.abs(x - 0.37) * 1e7)

    result = golsfem.solve(box_problem(source=spike, boundary=GROUNDED, outputs=OUTFLOW))
    assert not result.converged and not result.guaranteed and result.nodes < 10_000
    assert "equation.source could go unseen" in result.stopped


def test_a_pole_that_hardly_has_an_integral_does_not_converge():
    problem = box_problem(source="1 + 1e-5*hypot(x, y)^-1.99", boundary=GROUNDED, outputs=OUTFLOW)
    assert "unbounded" in golsfem.solve(problem).stopped
