from dataclasses import replace

import numpy as np
import pytest

import golsfem
from golsfem import InputError, Potential
from golsfem.mesh.search.locate import barycentric, locate
from tests.support import EXAMPLES, levels_to, random_mesh, random_refinements, unit_box

STORES = {
    "single": lambda x: x.astype(np.float32),
    "11 digits": lambda x: np.char.mod("%.11g", x).astype(float),
    "single as text": lambda x: np.char.mod("%.9g", x.astype(np.float32)).astype(float),
    "8 decimals": lambda x: np.round(x, 8),
    "6 digits": lambda x: np.char.mod("%g", x).astype(float),
}


@pytest.mark.parametrize(("degree", "nodes"), [(1, 0), (1, 1500), (3, 1010)])
def test_the_roof_gives_the_same_interval_however_it_was_stored(degree, nodes):
    problem = golsfem.load_problem(EXAMPLES / "roof.yaml")
    levels = list(levels_to(nodes, problem, degree=degree))
    pair = levels[-1].potentials()[0], levels[len(levels) // 2].potentials()[1]
    exact = golsfem.certify(problem, *pair)
    for store in STORES.values():
        found = golsfem.certify(problem, *(replace(x, points=store(x.points)) for x in pair))
        assert found.guaranteed and found.notes == ()
        assert (found.lower, found.upper) == pytest.approx((exact.lower, exact.upper), rel=1e-8)


def far_problem(origin, dimension):
    """u = x - origin, on a skew mesh whose coordinates are not round."""
    mesh = random_mesh(1, dimension)
    mesh = golsfem.mesh_from_arrays(mesh.points + origin, mesh.cells)
    boundary = {"default": {"dirichlet": f"x - {origin}"}}
    return golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs={"q": {"volume": 1}})


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("store", "origin"), [("single", 300), ("11 digits", 5e6)])
def test_far_origins(store, origin, dimension):
    problem = far_problem(origin, dimension)
    *_, step = random_refinements(problem.mesh, 0, 3)
    mesh, x = step.fine, step.fine.points[:, 0] - origin
    order = np.random.default_rng(0).permutation(mesh.cell_count)
    given = Potential(x, STORES[store](mesh.points), mesh.cells[order])
    found = golsfem.certify(problem, given, replace(given, values=0 * x))
    assert found.value == pytest.approx(mesh.volumes @ x[mesh.cells].mean(axis=1), rel=1e-5)
    assert found.mesh.volumes.sum() == pytest.approx(problem.mesh.volumes.sum(), rel=1e-8)
    with pytest.raises(InputError, match="misses the Dirichlet data"):
        golsfem.certify(problem, replace(given, values=x + 0.01), replace(given, values=0 * x))


def test_too_few_digits_are_named_unless_the_mesh_is_the_problems_own():
    problem = far_problem(5e6, 2)
    mesh, fine = problem.mesh, next(random_refinements(problem.mesh, 0, 1)).fine
    own, refined = (
        Potential(x.points[:, 0] - 5e6, x.points.astype(np.float32), x.cells) for x in (mesh, fine)
    )
    assert golsfem.certify(problem, own, np.zeros(mesh.node_count)).eta_primal < 1e-6
    with pytest.raises(InputError, match="save them in double precision"):
        golsfem.certify(problem, refined, np.zeros(mesh.node_count))


@pytest.mark.parametrize("dimension", [2, 3])
def test_points_are_found_among_equally_near_centres(dimension):
    *_, step = random_refinements(unit_box(4, dimension), 0, 4)
    points = np.indices((17,) * dimension).reshape(dimension, -1) / 16
    cells = locate(step.fine, points)
    assert cells.min() >= 0 and barycentric(step.fine, cells, points).min() > -1e-9
