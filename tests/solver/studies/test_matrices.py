"""Matrices against closed forms and identities, with each kind of conductor."""

import pickle
from itertools import product
from math import cosh, exp, log, pi, sinh

import numpy as np
import pytest

import golsfem
from golsfem.least_squares.decoupled.solver import DecoupledSolver
from tests.support import SHAPES, box_problem, from_script, holds

RINGS = """
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 2}; Disk(3) = {0, 0, 0, 3}; Disk(4) = {0, 0, 0, 5};
BooleanFragments{Surface{1:4}; Delete;}{}
Physical Surface("core") = {1}; Physical Surface("air") = {2, 4}; Physical Surface("tube") = {3};
Physical Curve("shield") = CombinedBoundary{Surface{1:4};};
"""
NOISE = {"source": "1 + y", "flux_source": ["x", 2]}  # which no entry may see


def assert_matrix(problem, groups, truth, rtol=1e-7):
    results = golsfem.solve_all(problem, "C", rtol=rtol, max_nodes=5000)
    assert list(results) == [f"C[{a},{b}]" for a, b in product(groups, repeat=2)]
    sizes = np.sqrt(np.abs(np.outer(np.diag(truth), np.diag(truth)))).ravel()
    for result, value, size in zip(results.values(), np.ravel(truth), sizes, strict=True):
        assert result.guaranteed and result.converged and result.radius <= 1.01 * rtol * size
        assert result.lower - 1e-15 * size <= value <= result.upper + 1e-15 * size
    return results


def slab(dimension=2, **changes):
    return box_problem(2, dimension, outputs={"C": {"matrix": ["left", "right"]}}, **changes)


@pytest.mark.parametrize("dimension", [2, 3])
def test_films_and_a_reaction_give_the_conductances_of_a_fin(dimension):
    boundary = {
        "left": {"robin": {"coefficient": 3, "ambient": 20}},
        "right": {"robin": {"coefficient": 5, "ambient": 20.001}},
        "top": {"neumann": "x"},
    }
    fin = 2 / sinh(2) * np.array([[cosh(2), -1], [-1, cosh(2)]])
    truth = np.linalg.inv(np.linalg.inv(fin) + np.diag([1 / 3, 1 / 5]))
    problem = slab(dimension, reaction=4, source=7, boundary=boundary)
    assert_matrix(problem, ["left", "right"], truth, 1e-7 if dimension == 2 else 1e-4)


def test_convection_makes_the_matrix_unsymmetric():
    slope = 2 / (exp(2) - 1)
    truth = slope * np.array([[1, -1], [-exp(2), exp(2)]])
    problem = slab(convection=[2, 0], point_source={(0.3, 0.3): 1}, **NOISE)
    results = assert_matrix(problem, ["left", "right"], truth)
    assert results["C[left,right]"].evaluate([1, 0.5]) == pytest.approx(1)


@pytest.mark.parametrize("tube", [{"dirichlet": 4}, {"floating": 2}])
def test_held_regions_on_curves_and_a_floating_one_that_keeps_floating(tmp_path, tube):
    inner = 2 * pi / log(2)
    outer = 2 * pi / log(5 / 3)
    groups = ["core", "tube", "shield"]
    truth = [[inner, -inner, 0], [-inner, inner + outer, -outer], [0, -outer, outer]]
    if "floating" in tube:
        groups.remove("tube")
        truth = np.array([[1, -1], [-1, 1]]) / (1 / inner + 1 / outer)
    boundary = {"core": {"dirichlet": "x"}, "tube": tube, "shield": {"dirichlet": 0}}
    outputs = {"C": {"matrix": groups}}
    problem = from_script(tmp_path, RINGS, diffusion={"air": 1}, boundary=boundary, outputs=outputs)
    assert_matrix(pickle.loads(pickle.dumps(problem)), groups, truth)


def test_a_solid_of_revolution():
    boundary = {"bottom": {"dirichlet": 0}, "top": {"dirichlet": 0}}
    outputs = {"C": {"matrix": ["bottom", "top"]}}
    problem = box_problem(coordinates="axisymmetric", boundary=boundary, outputs=outputs)
    assert_matrix(problem, ["bottom", "top"], pi * np.array([[1, -1], [-1, 1]]))


def test_past_a_resonance_every_entry_is_an_estimate():
    results = golsfem.solve_all(slab(reaction=-16), rtol=1e-4)
    truth = 4 / np.sin(4) * np.array([np.cos(4), -1, -1, np.cos(4)])
    for result, value in zip(results.values(), truth, strict=True):
        assert result.converged and not result.guaranteed and holds(result, value)


@pytest.fixture(scope="module")
def strips():
    groups = ["a", "b", "earth"]
    return golsfem.Problem(
        golsfem.read_mesh(SHAPES / "strip_pair.geo"),
        diffusion=1,
        boundary={name: {"dirichlet": 0} for name in groups},
        outputs={"C": {"matrix": groups}},
    )


def test_all_columns_share_each_solve_and_each_row_sums_to_zero(strips, monkeypatch):
    solves = []
    solve = DecoupledSolver.solve
    monkeypatch.setattr(DecoupledSolver, "solve", lambda self: solves.append(1) or solve(self))
    results = list(golsfem.solve_all(strips, rtol=1e-5).values())
    assert len(solves) == len(results[0].history) > 1
    for row in (results[:3], results[3:6], results[6:]):
        assert sum(each.lower for each in row) <= 0 <= sum(each.upper for each in row)


def test_an_entry_that_is_asked_for_by_name_has_its_own_tolerance(strips):
    alone = golsfem.solve(strips, "c[a, b]", rtol=1e-5)
    assert alone.radius <= 1e-5 * abs(alone.value) and holds(alone, -0.26834790890730176)
    both = golsfem.solve_all(strips, ["C[a,b]", "C"], rtol=1e-5)
    assert both["C[a,b]"].radius <= 1e-5 * abs(alone.value) < both["C[b,a]"].radius


def test_a_budget_that_runs_out_leaves_every_entry_an_interval(tmp_path):
    groups = ["left", "right", "bottom", "top"]
    boundary = {name: {"robin": {"coefficient": 50}} for name in groups}
    problem = box_problem(boundary=boundary, outputs={"C": {"matrix": groups}})
    rough = golsfem.solve_all(problem, rtol=1e-9, max_nodes=12, degree=1)
    for name, fine in golsfem.solve_all(problem, rtol=1e-5).items():
        assert "budget" in rough[name].stopped and holds(rough[name], fine.value)


@pytest.mark.parametrize(
    ("groups", "boundary", "words"),
    [
        (["left", "top"], {}, "needs a value"),
        (["left", "left"], {}, "twice"),
        (["left", "Left"], {}, "one conductor"),
        (["left", "rihgt"], {}, "did you mean 'right'"),
        (["left", "right"], {"right": "floating"}, "floats"),
        (["left", "top"], {"top": {"dirichlet": 0}}, "infinite"),
        ("left", {}, "a list of groups"),
    ],
)
def test_what_is_no_matrix_is_refused(groups, boundary, words):
    boundary = {"left": {"dirichlet": 0}} | boundary
    with pytest.raises(golsfem.InputError, match=words) as caught:
        box_problem(boundary=boundary, outputs={"C": {"matrix": groups}})
    assert "outputs.C" in str(caught.value)
