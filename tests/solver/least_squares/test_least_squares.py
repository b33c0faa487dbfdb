import numpy as np
import pytest
import sympy
from scipy.integrate import quad

import golsfem
from benchmarks.cases import load_experiment
from benchmarks.random_problems import (
    boundary_facets,
    random_cells,
    random_problem,
    simplex_integral,
)
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.least_squares.assembly.load import assemble_load
from golsfem.least_squares.assembly.matrix import assemble_matrix
from golsfem.least_squares.assembly.pattern import Pattern
from golsfem.least_squares.exact_error import exact_error
from golsfem.least_squares.unknowns import constrain
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Weights
from manufactured.symbols import AXES, divergence, gradient, written
from tests.support import box_problem


@pytest.mark.parametrize(
    ("dimension", "degree"), [*((2, p) for p in range(1, 11)), *((3, p) for p in range(1, 6))]
)
def test_solutions_in_the_space_are_reproduced(dimension, degree):
    """u has the degree and s is a Raviart-Thomas field, on cells in random order and
    orientation."""
    rng, x = np.random.default_rng(degree), sympy.Matrix(AXES[:dimension])
    points, cells = random_cells(rng, dimension)
    facets, normals = boundary_facets(points, cells)

    def power(exponent):
        return (0.4 + x.dot(rng.uniform(-0.4, 0.4, dimension).tolist())) ** exponent

    u, tensor = 2 + power(degree), sympy.Matrix(np.eye(dimension) + 0.4)
    s = sympy.Matrix([power(degree - 1) for _ in x]) + x * power(degree - 1)
    b, du = sympy.Matrix([1 + x[1], -2, 0][:dimension]), gradient(u, dimension)
    conditions = [
        (
            {"dirichlet": u},
            {"neumann": flux},
            {"robin": {"coefficient": 9, "ambient": u - flux / 9}},
        )[i % 3]
        for i, flux in enumerate(s.dot(normal.tolist()) for normal in normals)
    ]
    content = written({
        "diffusion": tensor,
        "convection": b,
        "reaction": x[0] ** 2,
        "flux_source": -s - tensor * du,
        "source": divergence(s) + b.dot(du) + x[0] ** 2 * u,
        "boundary": {str(i): condition for i, condition in enumerate(conditions)},
        "exact": {"solution": u},
    })  # fmt: skip
    mesh = golsfem.mesh_from_arrays(
        points, cells, boundaries={str(i): [x] for i, x in enumerate(facets)}
    )
    level = next(
        golsfem.adapt(golsfem.Problem(mesh, outputs={"q": {"volume": 1}}, **content), degree=degree)
    )
    assert max(level.eta_primal, level.errors["error_primal"] / 100) < 1e-12
    integral = simplex_integral(u, points[cells])
    assert (level.gamma0, level.gamma1) == pytest.approx((integral, integral), rel=1e-12)


def test_a_vanishing_estimator_ends_the_loop():
    assert len(list(golsfem.adapt(box_problem(source=2), degree=2))) == 1


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("seed", [0, 2, 6, 7, 9, 22])
def test_matrix_and_load_are_the_derivatives_of_the_functional(seed, degree):
    problem, rng = random_problem(seed).problem, np.random.default_rng(seed)
    for side in next(golsfem.adapt(problem, degree=degree))._pair:
        system, space, start = side.system, side.space, side.coefficients
        mesh, quadrature = (
            space.mesh,
            Quadrature.for_residuals(space, system.residual_degree(degree)),
        )
        mean, varying = rng.uniform(1, 2, (2, mesh.cell_count)) * mesh.volumes
        weights = Weights(mean, mean if degree == 1 else varying)
        unknowns = constrain(EnergyNorm(mesh, system), quadrature, None)
        free = unknowns.free
        linear = assemble_matrix(
            quadrature, weights, system, unknowns, Pattern(mesh, is_coupled=True)
        )
        moved = start * (1 + rng.normal(size=space.size) * free)
        here = assemble_load(quadrature, weights, Approximation(system, space, moved))
        load, gain = linear.condense(here.vector)
        step = (start * rng.normal(size=space.size) * free)[: space.skeleton]
        there = assemble_load(
            quadrature,
            weights,
            Approximation(system, space, moved + linear.expand(step, here.vector)),
        )
        predicted = here.functional - gain - 2 * load @ step + step @ linear.multiply(step)
        assert there.functional == pytest.approx(predicted, rel=1e-7)


def norm_of_exact_solution(problem):
    space = Space(problem.mesh)
    return exact_error(Approximation(problem.primal, space, np.zeros(space.size)))


def test_the_error_is_integrated_accurately_at_the_corner():
    def ray(angle):  # of u^2 + |grad u|^2 + |s|^2, from the corner to the square's side
        reach = 1 / max(abs(np.cos(angle)), abs(np.sin(angle)))
        return 0.3 * reach ** (10 / 3) * np.sin(2 * angle / 3) ** 2 + 2 / 3 * reach ** (4 / 3)

    exact = quad(ray, 0, 1.5 * np.pi, points=np.pi / 4 * np.arange(1, 6))[0]
    assert norm_of_exact_solution(load_experiment("lshape_j1")) ** 2 == pytest.approx(
        exact, rel=1e-6
    )


def test_the_error_is_integrated_accurately_in_a_layer():
    problem = box_problem(source="-900*exp(-30*x)", exact={"solution": "exp(-30*x)"})
    assert norm_of_exact_solution(problem) ** 2 == pytest.approx(
        (1 + 2 * 30**2 + 30**4) / 60, rel=1e-6
    )
