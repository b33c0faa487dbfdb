"""Outputs on interfaces that have no condition: traces, means and transfers."""

from itertools import product

import numpy as np
import pytest

import golsfem
from benchmarks.questions.generator import split_box
from tests.solver.reduction.bodies import heated
from tests.solver.reduction.test_points import answer
from tests.support import holds, unit_box

SQUARES = {"default": {"dirichlet": "x^2 + y^2"}}
CROSSING = {"q": {"transfer": {"from": "a", "to": "b"}}}


def tiled(rows, dimension=2, hole=""):
    """The unit box in tiles, whose regions `rows` names from the top down."""
    n, box = len(rows), unit_box(2 * len(rows), dimension)
    centres = box.points[box.cells].mean(axis=1)
    names = np.array([rows[-1 - int(n * y)][int(n * x)] for x, y, *_ in centres])
    regions = {x: names[names != hole] == x for x in set(names) - {hole}}
    groups = {"top": lambda x, y, *_: y == 1, "bottom": lambda x, y, *_: y == 0}
    return golsfem.mesh_from_arrays(box.points, box.cells[names != hole], regions, groups)


@pytest.mark.parametrize(
    ("dimension", "terms", "truth"),
    [
        (2, {"mean": {"middle": 1}}, 1 / 4 + 1 / 3),
        (2, {"trace": {"middle": "y", "east_x1": 1}}, 2 * (1 / 8 + 1 / 4) + 4 / 3),
        (3, {"mean": {"middle": 1}}, 1 / 4 + 1 / 3),
    ],
)
def test_a_trace_on_an_inner_group(dimension, terms, truth):
    mesh = split_box(np.random.default_rng(0), dimension)
    problem = golsfem.Problem(mesh, diffusion=1, source=-4, boundary=SQUARES, outputs={"q": terms})
    assert holds(answer(problem, rtol=1e-7), truth)


def on_lines(groups, terms, **changes):
    """u = 1 + y, on a box whose node 3 i + j is at (i/2, j/2)."""
    box = unit_box()
    mesh = golsfem.mesh_from_arrays(box.points, box.cells, {}, groups)
    boundary = {"default": {"dirichlet": "1 + y"}}
    return golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs={"q": terms}, **changes)


def test_a_default_spares_the_outer_facets_of_an_inner_group():
    problem = on_lines({"m": [[3, 4], [4, 5], [0, 1], [1, 2]]}, {"trace": {"m": 0, "default": 1}})
    assert holds(answer(problem), 4.5)


def test_inner_groups_must_not_overlap_under_one_trace():
    with pytest.raises(golsfem.InputError, match="two values"):
        on_lines({"m": [[3, 4], [4, 5]], "half": [[3, 4]]}, {"trace": {"m": 1, "half": 1}})


def test_a_weight_need_not_be_defined_off_its_group():
    problem = on_lines({"m": [[3, 4], [4, 5]]}, {"trace": {"m": "sqrt(0.04 - (x - 0.5)^2)"}})
    assert holds(answer(problem), 0.6)


def test_the_mean_on_a_cone_from_a_corner():
    problem = on_lines({"m": [[0, 4], [4, 8]]}, {"mean": {"m": 1}}, coordinates="axisymmetric")
    assert holds(answer(problem), 5 / 3)


def test_a_transfer_beside_an_electrode_of_one_facet():
    """u = x has the flux -1 through the interface."""
    box = unit_box(4)
    regions = {"c": lambda x, y: y > 0.5}
    regions |= {"a": lambda x, y: (x < 0.5) & (y < 0.5), "b": lambda x, y: (x > 0.5) & (y < 0.5)}
    mesh = golsfem.mesh_from_arrays(box.points, box.cells, regions, {"wall": [[10, 11]]})
    boundary = {"default": {"dirichlet": "x"}, "wall": {"dirichlet": "x"}}
    assert holds(
        answer(golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs=CROSSING)), -0.5
    )


def test_the_mean_on_a_curved_interface():
    assert holds(answer(heated("coated", outputs={"q": {"mean": {"bond": 1}}}), rtol=1e-6), 3 / 16)


@pytest.mark.parametrize("is_mirrored", [False, True])
@pytest.mark.parametrize("offset", [0, 1000])
def test_the_mean_on_a_disc_across_the_axis(is_mirrored, offset):
    """The mean of r^2 over a disc is 1/2."""
    box = unit_box(4)
    points = np.abs(box.points - [0, is_mirrored])
    line = np.flatnonzero(points[:, 1] == 0.5)
    mesh = golsfem.mesh_from_arrays(points, box.cells, {}, {"disc": np.c_[line[:-1], line[1:]]})
    problem = golsfem.Problem(
        mesh,
        coordinates="axisymmetric",
        diffusion=1,
        source=-6,
        boundary={"default": {"dirichlet": f"{offset} + x^2 + y^2"}},
        outputs={"q": {"mean": {"disc": 1}}},
    )
    assert holds(answer(problem, rtol=1e-7), offset + 3 / 4)


def test_a_mean_on_the_surface_of_a_floating_region():
    problem = heated(
        "coated",
        diffusion={"coat": 1},
        source={"coat": 1},
        boundary={"skin": {"dirichlet": 0}, "core": "floating"},
        outputs={"q": {"mean": {"bond": 1}}},
    )
    assert holds(answer(problem), 3 / 16 + np.log(0.5) / 8)


@pytest.mark.parametrize(
    ("rows", "truth"),
    [(["cc", "ab"], -1 / 2), (["ccc", "abc", "ccc"], -2 / 9), (["bcc", "abc", "ccc"], -2 / 3)],
)
def test_a_transfer_that_ends_at_a_third_region(rows, truth):
    """u = x^2 + y^2, with convection and a reaction."""
    problem = golsfem.Problem(
        tiled(rows),
        diffusion=1,
        convection=[0.5, 0],
        reaction=3,
        source="x + 3*(x^2 + y^2) - 4",
        boundary=SQUARES | {"bottom": {"robin": {"coefficient": 2, "ambient": "x^2"}}},
        outputs=CROSSING,
    )
    assert holds(answer(problem, rtol=1e-6), truth)


def test_the_transfers_out_of_a_region_add_up_to_its_sources():
    outputs = {end: {"transfer": {"from": "a", "to": end}} for end in "bc"}
    problem = golsfem.Problem(
        tiled(["cc", "ab"]),
        diffusion={"a": 1, "b": [[9, 2], [2, 3]], "c": "0.2 + x"},
        source={"a": 4},
        point_source={(0.45, 0.2): 1, (0.45, 0.48): 2, (0.55, 0.55): 5},
        boundary={"top": {"dirichlet": 0}},
        outputs=outputs,
    )
    results = [answer(problem, end, 1e-3) for end in outputs]
    assert sum(x.lower for x in results) <= 4 <= sum(x.upper for x in results)


@pytest.mark.parametrize(("dimension", "is_revolved"), [*product([2], [False, True]), (3, False)])
def test_a_transfer_in_a_ring(dimension, is_revolved):
    """The interface is x = 1/3, below a hole."""
    problem = golsfem.Problem(
        tiled(["ccc", "c.c", "abb"], dimension, hole="."),
        coordinates="axisymmetric" if is_revolved else "cartesian",
        diffusion=1,
        boundary={"top": {"dirichlet": 0}},
        source={"a": 9},
        outputs={end: {"transfer": {"from": "a", "to": end}} for end in "bc"},
    )
    results, total = [answer(problem, end, 1e-2) for end in "bc"], np.pi / 3 if is_revolved else 1
    assert sum(x.lower for x in results) <= total <= sum(x.upper for x in results)


@pytest.mark.parametrize(
    ("dimension", "sources", "message"),
    [(3, {}, "edge with a third"), (2, {(0.5, 0.2): 1}, "share"), (2, {(0.5, 0.5): 1}, "share")],
)
def test_refusals(dimension, sources, message):
    with pytest.raises(golsfem.InputError, match=message):
        golsfem.Problem(
            tiled(["cc", "ab"], dimension),
            diffusion=1,
            point_source=sources,
            boundary=SQUARES,
            outputs=CROSSING,
        )
