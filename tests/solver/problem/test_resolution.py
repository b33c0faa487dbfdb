"""Features that the initial mesh cannot see are resolved, or void the guarantee."""

import math

import pytest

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
    ("changes", "key"),
    [
        ({"source": "1e8*(hypot(x - 0.31, y - 0.57) < 1e-4)"}, "source"),
        ({"diffusion": "where(abs(x - 0.3) < 1e-7, 1e-7, 1)"}, "diffusion"),
        ({"diffusion": "where(x < 1e-11, 1e-11, 1)"}, "diffusion"),
        ({"source": "exp(-x/1e-14)/1e-14"}, "source"),
        ({"source": "(" * 12 + "(1 - (x - 0.3)^2)" + "^4)" * 12}, "source"),
        ({"source": lambda x, y: math.exp(x)}, "source"),
        ({"diffusion": lambda x, y: math.exp(x)}, "diffusion"),
    ],
)
def test_what_cannot_be_resolved_voids_the_guarantee(changes, key):
    result = golsfem.solve(box_problem(**changes), max_nodes=2500)
    assert not result.guaranteed and f"equation.{key}" in result.reason


def test_a_jump_along_the_mesh_keeps_the_guarantee():
    result = golsfem.solve(box_problem(diffusion="where(x < 0.5, 1, 3)", outputs=OUTFLOW))
    assert result.guaranteed and holds(result, 1.5)


def test_the_plain_loop_gives_no_guarantee_on_a_mesh_that_hides_a_bump():
    level = next(golsfem.adapt(box_problem(source="exp(-1e8*((x - 0.31)^2 + (y - 0.57)^2))")))
    assert "equation.source" in level.interval.doubt


def test_a_fine_level_does_not_vouch_for_a_coarse_one():
    problem = box_problem(source="exp(-1e3*((x - 0.31)^2 + (y - 0.57)^2))")
    coarse, *_, fine = levels_to(4000, problem, marking="uniform")
    assert not fine.interval.doubt and coarse.interval.doubt
