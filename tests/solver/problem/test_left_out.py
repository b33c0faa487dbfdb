"""Regions that are left out, and the notes on whatever else is ignored."""

from math import log, pi

import pytest

import golsfem
from tests.support import SHAPES, assert_guarantees, box_problem, has_note, unit_box

WEST = {"west": 2, "east": 0}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("zero", [0, "0.0", "1 - 1"])
def test_its_side_becomes_outer_boundary(dimension, zero):
    problem = box_problem(
        dimension=dimension,
        diffusion={"west": 2, "east": zero},
        source=16,
        boundary={"left": {"dirichlet": 0}, "right": {"dirichlet": 5}},
        outputs={"q": {"mean": 1}},
    )
    assert_guarantees(problem, 2 / 3)  # u = 4 x (1 - x) on (0, 1/2)
    assert has_note(problem, "0 in 'east'", "left out")
    assert has_note(problem, "boundary.right has no effect on all")


def test_a_default_reaches_the_new_boundary_and_follows_its_curve():
    problem = golsfem.Problem(
        golsfem.read_mesh(SHAPES / "unused_air.geo"),
        diffusion={"wire": [[0, 0], [0, 0]], "sleeve": 3, "air": 0},
        boundary={"skin": {"dirichlet": 0}, "default": {"dirichlet": 1}},
        outputs={"q": {"flux": {"skin": 1}}},
    )
    assert_guarantees(problem, 6 * pi / log(2))


def test_regions_that_meet_at_a_corner_are_apart():
    square = unit_box(2)
    mesh = golsfem.mesh_from_arrays(
        square.points,
        square.cells,
        {
            "black": lambda x, y: (x < 0.5) == (y < 0.5),
            "white": lambda x, y: (x < 0.5) != (y < 0.5),
        },
        {"left": lambda x, y: x == 0, "right": lambda x, y: x == 1},
    )
    problem = golsfem.Problem(
        mesh,
        diffusion={"black": 1, "white": 0},
        boundary={"left": {"dirichlet": 1}, "right": {"dirichlet": 3}},
        outputs={"q": {"volume": "x"}},
    )
    assert_guarantees(problem, (0.25 + 3 * 0.75) / 4, rtol=1e-10, max_nodes=20)


def test_a_held_region_may_have_no_diffusion():
    boundary = {"left": {"dirichlet": 0}, "east": {"dirichlet": 1}}
    assert_guarantees(box_problem(diffusion=WEST, boundary=boundary), 0.75)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"source": {"east": 1}}, "no source"),
        ({"flux_source": {"east": [1, 0]}}, "no source"),
        ({"outputs": {"q": {"volume": {"east": 1}}}}, "no output"),
        ({"outputs": {"q": {"mean": {"east": 1}}}}, "no output"),
        ({"outputs": {"q": {"mean": {"right": 1}}}}, "no output"),
        ({"outputs": {"q": {"flux": {"right": 1}}}}, "no output"),
        ({"outputs": {"q": {"transfer": {"from": "west", "to": "east"}}}}, "no output"),
        ({"outputs": {"q": {"point": [0.8, 0.5]}}}, "outside the domain"),
        ({"diffusion": {"west": 0, "east": 0}}, "nothing is left"),
        ({"diffusion": {"west": 1, "east": "max(0, x - 0.75)"}}, "not positive"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(golsfem.InputError, match=cause):
        box_problem(**{"diffusion": WEST} | changes)


HELD = {"left": {"dirichlet": 0}, "east": {"dirichlet": 1}}
TURNED = {"coordinates": "axisymmetric"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boundary": HELD | {"top": {"neumann": 1}}}, "boundary.top is ignored where it bounds"),
        ({"boundary": HELD, "source": 1}, "equation.source is ignored in 'east'"),
        ({"boundary": HELD, "outputs": {"q": {"flux": {"top": 1}}}}, "leaves out the facets"),
        ({"diffusion": WEST, "reaction": {"east": 1}}, "equation.reaction.east has no effect"),
        (TURNED | {"boundary": {"default": {"dirichlet": 1}}}, "is ignored on the axis"),
        (
            TURNED
            | {"boundary": {"left": {"robin": {"coefficient": 1}}, "right": {"dirichlet": 1}}},
            "wholly on the axis",
        ),
        (
            TURNED
            | {"boundary": {"right": {"dirichlet": 1}}, "outputs": {"q": {"trace": {"left": 1}}}},
            "wholly on the axis",
        ),
    ],
)
def test_what_is_ignored_is_said(changes, words):
    assert has_note(box_problem(**changes), words)


def test_nothing_is_said_of_a_plain_problem():
    assert box_problem().notes == ()


def test_names_that_differ_in_case_alone():
    mesh = golsfem.read_mesh(SHAPES / "named_halves.geo")

    def posed(boundary, output):
        boundary = {"left": {"dirichlet": 0}} | boundary
        return golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs={"q": output})

    assert_guarantees(posed({"Right": {"dirichlet": 1}}, {"volume": 1}), 0.75)
    assert_guarantees(posed({"right": {"dirichlet": 1}}, {"mean": {"right": 1}}), 1)
    assert has_note(posed({}, {"trace": {"Right": 1}}), "taken for the boundary group 'right'")
    with pytest.raises(golsfem.InputError, match="could mean the region 'Right' or"):
        posed({}, {"mean": {"RIGHT": 1}})
