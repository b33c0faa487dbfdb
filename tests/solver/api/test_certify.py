from dataclasses import replace

import meshio
import numpy as np
import pytest
import skfem
from scipy.sparse.linalg import cg
from skfem.models.poisson import laplace, unit_load

import golsfem
from examples import from_scikit_fem
from golsfem import InputError, Potential
from golsfem.toolkit import write_vtu
from tests.support import ANSWERS, EXAMPLES, box_problem, holds, levels_to, random_refinements

ENERGY = ANSWERS["lshape_mm", "energy"]


@pytest.fixture(scope="module")
def plate():
    return golsfem.load_problem(EXAMPLES / "lshape_mm.yaml")


def test_the_example_holds_the_true_value():
    found = from_scikit_fem.main()
    assert found.guaranteed and holds(found, ENERGY) and found.upper - found.lower < 1e-3
    assert len(found.primal_indicators) == 4 * len(found.adjoint_indicators)
    assert found.adjoint_indicators.sum() == pytest.approx(found.eta_adjoint**2)
    assert found.indicators.sum() == pytest.approx(found.eta_primal * found.eta_adjoint)


@pytest.mark.parametrize("size", [1e-4, 1e-2, 1])
def test_perturbed_potentials(plate, size):
    good, rng = from_scikit_fem.galerkin(plate.mesh, 2, 1e-6), np.random.default_rng(0)
    pair = [
        replace(good, values=good.values * (1 + size * rng.normal(1, 1, len(good.values))))
        for _ in "pd"
    ]
    assert holds(golsfem.certify(plate, *pair), ENERGY)


def test_a_solver_stopped_early(plate):
    mesh = skfem.MeshTri(plate.mesh.points.T.copy(), plate.mesh.cells.T.copy()).refined(3)
    basis, widths = skfem.Basis(mesh, skfem.ElementTriP1()), []
    matrix, load, values, free = skfem.condense(
        laplace.assemble(basis), 1e-6 * unit_load.assemble(basis), D=basis.get_dofs()
    )
    for steps in (2, 20, 200):
        values[free] = cg(matrix, load, maxiter=steps)[0]
        given = Potential(values, mesh.p.T, mesh.t.T)
        found = golsfem.certify(plate, given, given)
        assert holds(found, ENERGY)
        widths.append(found.upper - found.lower)
    assert widths[0] > 2 * widths[1] > 4 * widths[2]


def test_own_solutions_give_their_own_numbers_in_any_cell_order():
    problem = golsfem.load_problem(EXAMPLES / "two_soils.yaml")
    *_, level = levels_to(300, problem, output="slope")
    pair = [
        replace(x, cells=x.cells[::-1, ::-1], flux=x.flux[::-1, ::-1]) for x in level.potentials()
    ]
    found = golsfem.certify(problem, *pair, "slope")
    assert (found.gamma0, found.gamma1) == pytest.approx((level.gamma0, level.gamma1), rel=1e-10)
    assert holds(found, ANSWERS["two_soils", "slope"])


@pytest.mark.parametrize("dimension", [2, 3])
def test_different_bisections_are_overlaid_exactly(dimension):
    problem, pair = box_problem(2, dimension, source=2), []  # u = 2 x - x^2, z = (x - x^2) / 2
    for seed, function in enumerate((lambda x: 2 * x - x**2, lambda x: (x - x**2) / 2)):
        *_, step = random_refinements(problem.mesh, seed, 4)
        pair.append(Potential(function(step.fine.points[:, 0]), step.fine.points, step.fine.cells))
    found = golsfem.certify(problem, *pair)
    assert found.notes == () and holds(found, 2 / 3) and found.upper - found.lower < 0.05
    assert found.mesh.cell_count > max(len(side.cells) for side in pair)


def test_unrelated_refinements_are_interpolated_with_a_note(plate):
    *_, level = levels_to(300, plate)
    points, cells = plate.mesh.points, plate.mesh.cells
    centres = len(points) + np.arange(len(cells))
    fans = np.vstack([np.column_stack([np.delete(cells, i, axis=1), centres]) for i in range(3)])
    points = np.vstack([points, points[cells].mean(axis=1)])
    adjoint = Potential(0.1 * np.isin(np.arange(len(points)), centres), points, fans)
    found = golsfem.certify(plate, level.potentials()[0], adjoint)
    assert holds(found, ENERGY) and "interpolated" in found.notes[0]


def test_nodal_flux_vectors_are_taken():
    problem = box_problem(outputs={"q": {"flux": {"right": 1}}})
    x = problem.mesh.points[:, 0]
    exact, wrong = (Potential(x, flux=np.outer(np.ones(9), [k, 0])) for k in (-1, -3))
    found = golsfem.certify(problem, exact, wrong)
    assert (found.value, found.eta_primal, found.eta_adjoint) == pytest.approx(
        (-1, 0, 2), abs=1e-12
    )


def test_missed_dirichlet_data_are_named_or_overwritten():
    problem = box_problem()
    with pytest.raises(
        InputError, match=r"primal: .*misses the Dirichlet data: at \(1, 0\) it is 0, not 1"
    ):
        golsfem.certify(problem, np.zeros(9), np.zeros(9))
    assert holds(golsfem.certify(problem, np.zeros(9), np.ones(9), enforce_dirichlet=True), 0.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda m: Potential(np.zeros(8)), "must have shape"),
        (lambda m: Potential(np.full(9, np.nan)), "finite"),
        (lambda m: Potential(np.zeros(9), m.points + 3, m.cells), "outside"),
        (lambda m: Potential(np.zeros(9), m.points, m.cells[1:]), "no refinement"),
        (lambda m: Potential(np.zeros(9), m.points**1.2, m.cells), "crosses"),
        (lambda m: Potential(np.zeros(9), flux=np.ones((8, 3))), r"not in H\(div\)"),
    ],
)
def test_bad_potentials_are_refused(make, cause):
    problem = box_problem()
    with pytest.raises(InputError, match=cause):
        golsfem.certify(problem, problem.mesh.points[:, 0], make(problem.mesh))


@pytest.mark.parametrize("kind", ["vtu", "vtk", "gmsh22", "gmsh22 text"])
def test_potentials_are_read_from_files(plate, tmp_path, kind):
    *_, level = levels_to(200, plate)
    write_vtu(path := tmp_path / "fields.vtu", level)
    if kind != "vtu":
        grid, path = meshio.read(path), tmp_path / ("fields.vtk" if kind == "vtk" else "fields.msh")
        points = grid.points.astype(np.float32) if kind == "vtk" else grid.points
        with np.printoptions(legacy="1.25"):
            meshio.write(
                path,
                meshio.Mesh(points, grid.cells, grid.point_data),
                kind.split()[0],
                binary="text" not in kind,
            )
    found = golsfem.certify(plate, *(golsfem.read_potential(path, name) for name in "uz"))
    assert found.gamma0 == pytest.approx(level.gamma0, rel=1e-6) and holds(found, ENERGY)
    with pytest.raises(InputError, match=r"name one of .*u, z"):
        golsfem.read_potential(path)
