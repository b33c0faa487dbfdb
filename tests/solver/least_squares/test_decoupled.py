"""The solver for self-adjoint problems, with its iteration forced on small meshes."""

import numpy as np
import pytest

import golsfem
from golsfem.linalg import limits
from tests.support import holds, unit_box

HELD = {"left": {"dirichlet": 0}}
STRETCHES = {
    "even": lambda points: points,
    "film": lambda points: points * [1, 1, 1e-3],
    "layers": lambda points: np.c_[points[:, :2], np.expm1(12 * points[:, 2]) / np.expm1(12)],
    "edge": lambda points: np.c_[points[:, 0], np.expm1(10 * points[:, 1:]) / np.expm1(10)],
}
# With the source exp(x), u is e x + 1 - exp(x), plus a constant in each half. These are the means
# of u exp(x).
PLAIN = 2 * np.e - 1 - (np.e**2 - 1) / 2
AT_JOINT = (np.e - np.e**0.5) ** 2
CONDITIONS = {
    "held": (HELD, PLAIN),
    "weak joint": (HELD | {"mid": {"contact": 1e-4}}, PLAIN + AT_JOINT / 1e-4),
    "tight joint": (HELD | {"mid": {"contact": 1e6}}, PLAIN + AT_JOINT / 1e6),
    "floating": (HELD | {"mid": {"floating": 0}, "right": {"floating": 0}}, PLAIN),
    "weak Robin": (
        {"left": {"robin": {"coefficient": 1e-5, "ambient": 0}}},
        PLAIN + (np.e - 1) ** 2 / 1e-5,
    ),
}


def bar(n, conditions, stretch="even", **changes):
    box = unit_box(n, 3)
    facets = box.facets.nodes.T
    groups = {"left": lambda x, *_: x == 0, "right": lambda x, *_: x == 1}
    if "mid" in conditions:
        groups["mid"] = facets[(box.points[facets, 0] == 0.5).all(axis=1)]
    mesh = golsfem.mesh_from_arrays(STRETCHES[stretch](box.points), box.cells, {}, groups)
    outputs = {"q": {"volume": f"exp(x)/{mesh.volumes.sum().round(9)}"}}
    content = {"diffusion": 1, "source": "exp(x)", "outputs": outputs} | changes
    return golsfem.Problem(mesh, boundary=conditions, **content)


def first_interval(problem, degree):
    result = golsfem.solve(problem, rtol=1e-13, degree=degree, max_nodes=1, threads=1)
    assert result.guaranteed
    return result


@pytest.fixture
def iterate(monkeypatch):
    def switch_over():
        monkeypatch.setitem(limits.BEATS_TWO_LEVELS, 3, (0, 0))
        monkeypatch.setitem(limits.BEATS_ALGEBRAIC_MULTIGRID, 3, 0)

    return switch_over


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    ("name", "stretch"),
    [
        *((name, "even") for name in CONDITIONS),
        ("held", "film"),
        ("held", "layers"),
        ("held", "edge"),
        ("weak joint", "layers"),
        ("weak Robin", "film"),
    ],
)
def test_the_iteration_is_as_sharp_as_a_factorisation(iterate, name, stretch, degree):
    conditions, truth = CONDITIONS[name]
    problem = bar(4, conditions, stretch)
    exact = first_interval(problem, degree)
    iterate()
    result = first_interval(problem, degree)
    assert exact.history[-1]["solver"] == "direct" and result.history[-1]["solver"] == "multigrid"
    assert holds(exact, truth) and holds(result, truth)
    assert result.radius < 1.1 * exact.radius
    assert result.history[-1]["iterations"] < 200


@pytest.mark.parametrize("name", ["weak joint", "floating", "weak Robin"])
def test_the_steps_hardly_grow_with_the_mesh(iterate, name):
    iterate()
    coarse, fine = (first_interval(bar(n, CONDITIONS[name][0]), 1).history[-1] for n in (8, 16))
    assert fine["solver"] == "multigrid" and fine["iterations"] < 1.6 * coarse["iterations"]


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("reaction", [0, 30])
def test_it_is_as_sharp_as_the_coupled_solver(degree, reaction):
    problem = bar(2, HELD, reaction=reaction, source="exp(x + y*z)")
    coupled = next(golsfem.adapt(problem, degree=degree)).interval
    result = first_interval(problem, degree)
    assert max(coupled.lower, result.lower) < min(coupled.upper, result.upper)
    assert result.radius < 1.02 * coupled.radius


def test_an_output_that_is_a_multiple_of_the_load():
    """The adjoint solution is then not solved for, but scaled. u = 3 x - 3 x^2 / 2."""
    problem = bar(2, HELD, source=3, outputs={"q": {"volume": -7}})
    result = first_interval(problem, 2)
    assert holds(result, -7) and result.radius < 1e-11


def test_the_loop_of_the_paper_iterates_across_a_joint(iterate):
    iterate()
    conditions, truth = CONDITIONS["weak joint"]
    level = next(golsfem.adapt(bar(4, conditions)))
    assert level.row()["solver"] == "multigrid" and holds(level.interval, truth)


def test_an_iteration_that_can_do_no_better_is_not_repeated(iterate):
    """The space holds the adjoint solution, so its estimator is nothing but rounding."""

    def watch(result):
        assert len(result.history) < 5

    iterate()
    problem = bar(4, HELD, "layers", outputs={"q": {"mean": 1}})
    result = golsfem.solve(problem, rtol=1e-13, degree=2, max_nodes=1, progress=watch)
    assert result.guaranteed and holds(result, 2 - np.e / 2)


@pytest.mark.parametrize(("height", "is_coupled"), [(1, True), (1e-3, False)])
def test_the_lowest_order_in_the_plane_is_coupled_on_plump_cells(height, is_coupled):
    box = unit_box(4)
    mesh = golsfem.mesh_from_arrays(
        box.points * [1, height], box.cells, {}, {"left": lambda x, y: x == 0}
    )
    outputs = {"q": {"volume": "exp(x)"}}
    problem = golsfem.Problem(mesh, diffusion=1, source="exp(x)", boundary=HELD, outputs=outputs)
    result = golsfem.solve(problem, degree=1, max_nodes=1)
    coupled = next(golsfem.adapt(problem))
    assert holds(result, height * PLAIN)
    assert np.allclose(result.level.primal, coupled.primal, rtol=1e-12, atol=0) == is_coupled
