"""Nested dissection against dense linear algebra, and what it leaves of a solve."""

import numpy as np
import pytest

import golsfem
from golsfem.elements.space import Space
from golsfem.linalg.dissection import Dissection, cell_graph, halve_repeatedly
from golsfem.linalg.multifrontal import Cholesky
from tests.support import box_problem, unit_box


@pytest.mark.parametrize("leaves", ["by METIS", "at random", "one"])
def test_the_factors_invert_a_sum_of_random_matrices(leaves):
    random = np.random.default_rng(0)
    space = Space(unit_box(3, 3), 2)
    dofs = space.dofs[: space.element.skeleton].T
    free = random.random(space.skeleton) < 0.9
    roots = random.normal(size=(*dofs.shape, dofs.shape[1]))
    matrices = roots @ roots.mT + np.eye(dofs.shape[1])
    whole = np.zeros((space.skeleton,) * 2)
    np.add.at(whole, (dofs[:, :, None], dofs[:, None]), matrices)
    patches = {
        "by METIS": halve_repeatedly(cell_graph(space.mesh.facets.of_cells.T), 4 * space.skeleton),
        "at random": 32 + random.choice([0, 3, 4, 5, 17, 30], len(dofs)),  # most stay empty
        "one": np.ones(len(dofs), dtype=int),
    }[leaves]
    dissection = Dissection(patches, dofs, free)
    load = random.normal(size=space.skeleton)
    solution = Cholesky(dissection, matrices, np.arange(dofs.shape[1]))(load)
    assert np.allclose((whole @ solution)[free], load[free]) and not solution[~free].any()
    assert (dissection.operations < free.sum() ** 3 / 50) == (leaves == "by METIS")


@pytest.mark.parametrize(
    ("terms", "most_steps"),
    [({"reaction": 30}, 12), ({"diffusion": {"west": 1, "east": 1e6}}, 30), ({"reaction": -5}, 2)],
)
def test_the_factors_leave_few_steps_and_the_iterations_answer(monkeypatch, terms, most_steps):
    problem = box_problem(4, 3, source="exp(x*y)", **terms)
    direct = next(golsfem.adapt(problem, degree=3))
    monkeypatch.setattr("golsfem.least_squares.factorisation.OPERATIONS_OF_MULTIGRID", 0)
    iterated = next(golsfem.adapt(problem, degree=3))
    assert direct.row()["solver"] == "direct" != iterated.row()["solver"]
    assert direct.row()["iterations"] <= most_steps
    assert direct.eta_primal == pytest.approx(iterated.eta_primal, rel=1e-3)
