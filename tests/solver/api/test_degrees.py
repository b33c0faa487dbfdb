"""Higher degrees, as users meet them."""

import json
from math import pi

import meshio
import numpy as np
import pytest
import skfem
from skfem.models.poisson import laplace, unit_load

import golsfem
from golsfem.command.main import main
from golsfem.linalg import limits
from golsfem.toolkit import write_vtu
from tests.support import EXAMPLES, box_problem, holds, levels_to

L_ENERGY, L_SLACK = 0.2140758026865, 3e-13


@pytest.fixture(scope="module")
def lshape():
    return golsfem.load_problem(EXAMPLES / "lshape_mm.yaml")


def smooth_problem(dimension):
    """u = exp(x) sin(pi y) with every kind of term and condition; the output is its integral."""
    u = "exp(x)*sin(pi*y)"
    return box_problem(
        2,
        dimension,
        diffusion="1 + x",
        convection=[1, 0, 0][:dimension],
        reaction=2,
        source=f"(pi^2*(1 + x) - x + 1)*{u}",
        boundary={
            "left": {"dirichlet": u},
            "right": {"robin": {"coefficient": 2, "ambient": f"2*{u}"}},
            "bottom": {"neumann": "(1 + x)*pi*exp(x)"},
            "top": {"dirichlet": 0},
        },
    ), 2 * (np.e - 1) / pi


@pytest.mark.parametrize(("dimension", "degree"), [(2, 2), (2, 3), (2, 4), (3, 2), (3, 3)])
def test_the_radius_falls_at_the_full_rate(dimension, degree):
    """The adjoint is singular enough at the corners that only adaptivity gets there."""
    problem, value = smooth_problem(dimension)
    levels = list(levels_to(300 if dimension == 2 else 220, problem, degree=degree))
    assert all(holds(x.interval, value) and not x.interval.doubt for x in levels)
    sizes, radii = np.log([(x.unknowns, x.interval.radius) for x in levels[len(levels) // 3 :]]).T
    assert np.polyfit(sizes, radii, 1)[0] < -0.85 * 2 * degree / dimension


def test_ten_digits_take_a_few_levels(lshape):
    result = golsfem.solve(lshape, rtol=1e-10)
    assert result.guaranteed and result.converged and len(result.history) <= 6
    assert result.lower <= L_ENERGY + L_SLACK and result.upper >= L_ENERGY - L_SLACK
    assert result.degree == result.history[-1]["degree"] > 4
    assert result.unknowns == result.history[-1]["unknowns"] < 60_000


def test_the_degree_starts_low_on_a_fine_mesh_and_rises():
    degrees = [
        x["degree"] for x in golsfem.solve(box_problem(45, source="exp(x*y)"), rtol=1e-9).history
    ]
    assert degrees[0] == 1 < degrees[-1]


@pytest.mark.parametrize(("dimension", "degree"), [(2, 6), (3, 3)])
def test_the_iteration_is_flat_and_agrees_with_the_direct_solver(monkeypatch, dimension, degree):
    monkeypatch.setattr("golsfem.least_squares.solver.BEATS_CONDENSED_MULTIGRID", 0)
    monkeypatch.setattr("golsfem.least_squares.factorisation.OPERATIONS_OF_MULTIGRID", 0)
    monkeypatch.setitem(limits.AFFORDABLE, dimension, 0)
    problem = box_problem(2, dimension, source=1, boundary={"default": {"dirichlet": 0}})
    levels = list(
        levels_to({2: 1000, 3: 700}[dimension], problem, degree=degree, marking="uniform")
    )
    assert {x.row()["solver"] for x in levels} == {"multigrid"}
    assert levels[-1].row()["iterations"] <= 2 * levels[-2].row()["iterations"] < 120
    direct = next(
        levels_to(
            0,
            golsfem.Problem(
                levels[1].mesh,
                diffusion=1,
                source=1,
                boundary={"default": {"dirichlet": 0}},
                outputs={"q": {"volume": 1}},
            ),
            degree=degree,
            linear_solver="direct",
        )
    )
    assert levels[1].interval.radius == pytest.approx(direct.interval.radius, rel=0.1)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 2), (2, 8), (3, 3)])
def test_potentials_and_saved_fields_go_back_into_certify(tmp_path, dimension, degree):
    problem, value = smooth_problem(dimension)
    *_, level = levels_to(problem.mesh.node_count + 5, problem, degree=degree)
    write_vtu(file := tmp_path / "fields.vtu", level)
    for pair in (level.potentials(), [golsfem.read_potential(file, name) for name in "uz"]):
        found = golsfem.certify(problem, *pair)
        assert found.guaranteed and holds(found, value)
        assert (found.upper - found.lower) / 2 == pytest.approx(level.interval.radius, rel=0.2)
    grid = meshio.read(file)
    x, y, _ = grid.points.T
    assert len(x) > 2 * level.mesh.node_count
    assert grid.point_data["u"] == pytest.approx(np.exp(x) * np.sin(pi * y), abs=0.3**degree)
    assert np.linalg.norm(grid.cell_data["eta_primal"][0]) == pytest.approx(level.eta_primal)


def test_the_two_sides_may_differ_in_mesh_and_degree():
    problem, value = smooth_problem(2)
    (*_, primal), (*_, adjoint) = levels_to(20, problem, degree=4), levels_to(90, problem)
    found = golsfem.certify(problem, primal.potentials()[0], adjoint.potentials()[1])
    assert found.guaranteed and holds(found, value)
    assert found.upper - found.lower < 3 * primal.eta_primal * adjoint.eta_adjoint


@pytest.mark.parametrize("element", [skfem.ElementTriP2, skfem.ElementTriP4])
def test_another_solvers_higher_degree_is_certified(lshape, element):
    mesh = skfem.MeshTri(lshape.mesh.points.T, lshape.mesh.cells.T).refined(1)
    basis = skfem.Basis(mesh, element())
    system = skfem.condense(
        laplace.assemble(basis), 1e-6 * unit_load.assemble(basis), D=basis.get_dofs()
    )
    potential = golsfem.Potential(u := skfem.solve(*system), basis.doflocs.T, basis.element_dofs.T)
    found = golsfem.certify(lshape, potential, potential)
    assert found.guaranteed and holds(found, L_ENERGY) and found.upper - found.lower < 2e-3
    assert found.gamma0 == pytest.approx(1e-6 * unit_load.assemble(basis) @ u, rel=1e-11)
    u[basis.get_dofs().all()[-1]] = 0.01
    with pytest.raises(golsfem.InputError, match="misses the Dirichlet data"):
        golsfem.certify(lshape, potential, potential)


def test_the_command_takes_a_degree(capsys):
    command = ["solve", str(EXAMPLES / "lshape_mm.yaml"), "--json", "--quiet", "--degree"]
    assert main([*command, "4"]) == 0
    found = json.loads(capsys.readouterr().out)["outputs"]["energy"]
    assert found["degree"] == 4 and found["unknowns"] > 30 * found["nodes"]
    assert main([*command, "11"]) == 2
    assert "from 1 to 10" in capsys.readouterr().err
