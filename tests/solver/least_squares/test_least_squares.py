import numpy as np
import pytest
from scipy.integrate import quad

import golsfem
from benchmarks.cases import load_experiment
from benchmarks.random_problems import boundary_facets, random_cells, random_problem
from golsfem.elements.pattern import Pattern
from golsfem.elements.space import Space
from golsfem.least_squares.exact_error import exact_error
from golsfem.least_squares.load import assemble_load, free_unknowns
from golsfem.least_squares.matrix import assemble_matrix
from golsfem.residuals.discretisation import Approximation, Discretisation
from tests.support import box_problem


@pytest.mark.parametrize(("seed", "dimension"), [(s, d) for s in range(4) for d in (2, 3)])
def test_solutions_in_the_space_are_reproduced(seed, dimension):
    """u is linear and s is in RT0, on cells in random order and orientation."""
    rng = np.random.default_rng(seed)
    points, cells = random_cells(rng, dimension)
    facets, normals = boundary_facets(points, cells)
    tensor, slope = np.eye(dimension) + 0.4, np.arange(1.0, dimension + 1)

    def u(*x):
        return 2 + sum(k * t for k, t in zip(slope, x, strict=True))

    def outflow(normal):
        return lambda *x: sum(n * (1 + 3 * t) for n, t in zip(normal, x, strict=True))

    problem = golsfem.Problem(
        golsfem.mesh_from_arrays(
            points, cells, boundaries={str(i): [x] for i, x in enumerate(facets)}
        ),
        diffusion=tensor,
        convection=["1 + y", -2, 0][:dimension],
        reaction="x*x",
        flux_source=lambda *x: [-1 - 3 * t - k for t, k in zip(x, tensor @ slope, strict=True)],
        source=lambda *x: 3 * dimension + (1 + x[1]) - 4 + x[0] ** 2 * u(*x),
        boundary={
            str(i): {"neumann": outflow(n)} if i % 2 else {"dirichlet": u}
            for i, n in enumerate(normals)
        },
        outputs={"q": {"volume": 1}},
        exact={"solution": u},
    )
    (level,) = golsfem.adapt(problem)  # the vanishing estimator ends the loop
    assert max(level.eta_primal, level.errors["error_primal"]) < 1e-12
    integral = level.mesh.volumes @ u(*level.mesh.cell_vertices().mean(axis=1))
    assert (level.gamma0, level.gamma1) == pytest.approx((integral, integral), rel=1e-12)


@pytest.mark.parametrize("seed", [0, 2, 6, 7, 9, 22])
def test_matrix_and_load_are_the_derivatives_of_the_functional(seed):
    problem, rng = random_problem(seed).problem, np.random.default_rng(seed)
    systems = (problem.primal, problem.adjoint())
    for system, solved in zip(systems, (golsfem.adapt(problem).__next__())._pair, strict=True):
        space = Space(problem.mesh)
        level = Discretisation(
            space, systems, rng.uniform(1, 2, space.mesh.cell_count) * space.mesh.volumes
        )
        free = free_unknowns(level, system)
        linear = assemble_matrix(level, Pattern(space), system, free)
        start, step = solved.coefficients, solved.coefficients * rng.normal(size=space.size) * free
        here, there = (
            assemble_load(level, Approximation(system, space, x)) for x in (start, start + step)
        )
        predicted = here.functional - 2 * here.vector @ step + step @ linear.multiply(step)
        assert there.functional == pytest.approx(predicted, rel=1e-9)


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
