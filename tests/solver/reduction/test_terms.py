"""Every term, condition and output, on curved shapes and on solids of revolution."""

from functools import cache

import numpy as np
import pytest
import sympy
from numpy.polynomial.legendre import leggauss
from scipy.special import j0, j1

import golsfem
from manufactured.symbols import divergence, gradient, written, x, y
from tests.solver.reduction.bodies import REVOLVED, assert_solves, body, heated
from tests.support import box_problem, unit_box

U = 1 + x**2 / 4 + y + x**2 * y / 8
WEIGHTS = {"volume": 1 + y, "gradient": sympy.Matrix([x, 1]), "trace": 2 + y, "flux": 1 + y / 2}
ROUND = {"disc": (0, np.pi), "ball": (0, np.pi / 2), "torus": (2, np.pi)}  # centre, largest angle
BOXES = {"rod": 0, "ring": 1}  # the inner radius


def integral(formula, first, second, place):
    """By Gauss, over two ranges. `place` maps their variables to x, y and the measure."""
    nodes, masses = leggauss(40)
    s, t = np.meshgrid(*(a + (b - a) * (nodes + 1) / 2 for a, b in (first, second)))
    *point, measure = place(s, t)
    values = sympy.lambdify((x, y), formula)(*point) * measure + 0 * s
    return masses @ values @ masses * np.ptp(first) * np.ptp(second) / 4


def round_parts(name):
    """The mesh, the normals by group, and the ranges and maps of the body and of its skin."""
    c, angle = ROUND[name]
    normal, turn = sympy.Matrix([x - c, y]), (-angle, angle)
    inside = (0, 1), turn, lambda r, t: (c + r * np.cos(t), r * np.sin(t), r)
    skin = (0, 1), turn, lambda _, t: (c + np.cos(t), np.sin(t), 1)
    return body(name), dict.fromkeys(("north", "east", "south"), normal), inside, [(normal, skin)]


def box_parts(name):
    a, square, unit = BOXES[name], unit_box(), (0, 1)
    groups = {
        "north": lambda x, y: y == 1,
        "east": lambda x, y: x == a + 1,
        "south": lambda x, y: y == 0,
        "west": lambda x, y: x == a,
    }
    mesh = golsfem.mesh_from_arrays(square.points + np.array([a, 0]), square.cells, None, groups)
    normals = dict(zip(groups, map(sympy.Matrix, ([0, 1], [1, 0], [0, -1], [-1, 0])), strict=True))
    places = (
        lambda s, _: (a + s, 1, 1),
        lambda s, _: (a + 1, s, 1),
        lambda s, _: (a + s, 0, 1),
        lambda s, _: (a, s, 1),
    )
    skin = [(n, (unit, unit, f)) for n, f in zip(normals.values(), places, strict=True)]
    return mesh, normals, (unit, unit, lambda s, t: (a + s, t, 1)), skin


@cache
def manufactured(name):
    """A problem with the solution U and inflow through its Neumann part, and its true outputs."""
    mesh, normals, inside, skin = (round_parts if name in ROUND else box_parts)(name)
    weight = 1 if name == "disc" else 2 * sympy.pi * x
    tensor = sympy.Matrix([[2 + y**2, x / 4], [x / 4, 1]])
    b, c, f2 = sympy.Matrix([x / 8, 0.5]), 1 + y / 2, sympy.Matrix([x * y, x**2 / 4])
    s = -tensor * gradient(U) - f2
    outflows = {group: s.dot(normal) for group, normal in normals.items()}
    boundary = {group: {"neumann": outflow} for group, outflow in outflows.items()} | {
        "north": {"dirichlet": U},
        "east": {"robin": {"coefficient": 3, "ambient": U - outflows["east"] / 3}},
    }
    content = written({
        "diffusion": tensor, "convection": b, "reaction": c, "flux_source": f2,
        "source": sympy.expand(divergence(weight * s) / weight + b.dot(gradient(U)) + c * U),
        "boundary": boundary,
        "outputs": {term: {term: w} for term, w in WEIGHTS.items()},
    })  # fmt: skip
    truths = {
        "volume": integral(weight * WEIGHTS["volume"] * U, *inside),
        "gradient": integral(weight * WEIGHTS["gradient"].dot(gradient(U)), *inside),
        "trace": sum(integral(weight * WEIGHTS["trace"] * U, *part) for _, part in skin),
        "flux": sum(integral(weight * WEIGHTS["flux"] * s.dot(n), *part) for n, part in skin),
    }
    coordinates = "cartesian" if name == "disc" else "axisymmetric"
    return golsfem.Problem(mesh, coordinates=coordinates, **content), truths


@pytest.mark.parametrize("output", WEIGHTS)
@pytest.mark.parametrize("name", [*ROUND, *BOXES])
def test_each_output_of_a_problem_with_every_term_and_condition(name, output):
    problem, truths = manufactured(name)
    assert_solves(problem, truths[output], output, rtol=1e-4)


@pytest.mark.parametrize("degree", [1, 2, 5, 8])
def test_a_ball_at_any_degree(degree):
    assert_solves(heated("ball"), 4 * np.pi / 45, rtol=1e-2 ** min(degree, 4), degree=degree)


@pytest.mark.parametrize("name", REVOLVED)
def test_all_heat_leaves_through_the_skin(name):
    problem = heated(name, outputs={"q": {"flux": {"skin": 1}}})
    assert_solves(problem, {"ball": 4 * np.pi / 3, "torus": 4 * np.pi**2}[name], rtol=1e-9)


def test_a_negative_reaction_below_the_first_eigenvalue():
    in_disc = np.pi / 4 * (j1(2) / j0(2) - 1)
    rod = box_problem(
        coordinates="axisymmetric", reaction=-4, source=1, boundary={"right": {"dirichlet": 0}}
    )
    assert_solves(rod, in_disc)
    assert_solves(heated("disc", reaction=-4), in_disc)
    assert_solves(heated("ball", reaction=-4), np.pi * ((1 - 2 / np.tan(2)) / 4 - 1 / 3))


@pytest.mark.parametrize(("name", "eigenvalue"), [("disc", 5.7832), ("ball", np.pi**2)])
def test_no_guarantee_just_above_the_first_eigenvalue(name, eigenvalue):
    result = golsfem.solve(heated(name, reaction=-1.01 * eigenvalue), max_nodes=60, threads=1)
    assert not result.guaranteed and result.reason


def test_inflow_through_the_insulated_end_of_a_rod():
    # u' = 1 - exp(y)
    problem = box_problem(
        coordinates="axisymmetric",
        convection=[0, 1],
        source=1,
        boundary={"top": {"dirichlet": 0}},
        outputs={"q": {"trace": {"bottom": 1}}},
    )
    assert_solves(problem, np.pi * (np.e - 2))
