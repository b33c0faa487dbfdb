"""Each answer is for the drawn shape or for its polygon, and says which."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

import golsfem
from golsfem.command.main import main
from golsfem.toolkit import ProblemFile, run_gmsh, write_vtu
from tests.solver.reduction.bodies import assert_solves, body, heated, saved
from tests.support import holds

TRUTHS = {"disc": np.pi / 8, "ball": 4 * np.pi / 45}
HEATED = "equation: {diffusion: 1, source: 1}\nboundary: {skin: {dirichlet: 0}}\n"
HEATED += "outputs: {q: {volume: 1}}\n"


def first_level(problem, degree):
    return next(golsfem.adapt(problem, degree=degree, threads=1))


def says(notes, words):
    return any(words in note for note in notes)


@pytest.mark.parametrize("name", TRUTHS)
def test_straight_gives_the_answer_of_the_polygon(name):
    polygon = golsfem.Problem(
        golsfem.mesh_from_arrays(body(name).points, body(name).cells),
        coordinates="axisymmetric" if name == "ball" else "cartesian",
        diffusion=1,
        source=1,
        boundary={"default": {"dirichlet": 0}},
        outputs={"q": {"volume": 1}},
    )
    problem = heated(name, curves="straight")
    expected = golsfem.solve(polygon, rtol=1e-6, threads=1)
    assert assert_solves(problem, expected.value, rtol=1e-4).upper < 0.98 * TRUTHS[name]
    assert says(problem.notes, "for the polygon") and not says(polygon.notes, "polygon")
    assert not says(heated(name).notes, "polygon")


def test_the_command_says_that_it_solved_the_polygon(tmp_path, capsys):
    assert main(["solve", saved(tmp_path, "disc", HEATED + "curves: straight"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["outputs"]["q"]
    assert found["upper"] < 0.98 * np.pi / 8 and says(found["notes"], "for the polygon")


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("name", TRUTHS)
def test_certify_takes_potentials_on_the_polygon(name, degree):
    polygon = heated(name, curves="straight")
    level = first_level(polygon, degree)
    given = (level.primal, level.adjoint) if degree == 1 else level.potentials()
    found = golsfem.certify(heated(name), *given, threads=1)
    assert found.guaranteed and holds(found, golsfem.solve(polygon, rtol=1e-5, threads=1).value)
    assert says(found.notes, "for the polygon") and not says(found.notes, "curves are followed")
    assert degree == 1 or found.upper < TRUTHS[name]


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("name", TRUTHS)
def test_certify_takes_a_curved_solve_back(tmp_path, name, degree, is_saved):
    loop = golsfem.adapt(problem := heated(name), degree=degree, threads=1)
    level = [next(loop) for _ in range(3)][-1]
    given = level.potentials()
    if is_saved:
        write_vtu(tmp_path / "fields.vtu", level)
        given = [golsfem.read_potential(tmp_path / "fields.vtu", x) for x in "uz"]
    found = golsfem.certify(problem, *given, threads=1)
    assert found.guaranteed and holds(found, TRUTHS[name])
    assert found.upper - found.lower < 3 * level.interval.radius
    assert says(found.notes, "for the curved shape") and not says(found.notes, "polygon")


def test_certify_takes_the_nodal_values_of_a_refined_curved_solve():
    loop = golsfem.adapt(problem := heated("disc"), marking="uniform", threads=1)
    level = [next(loop) for _ in range(3)][-1]
    given = golsfem.Potential(level.primal, level.mesh.points, level.mesh.cells)
    found = golsfem.certify(problem, given, given, threads=1)
    assert found.guaranteed and holds(found, np.pi / 8)
    assert says(found.notes, "for the curved shape")


def test_dirichlet_data_that_are_continuous_only_on_the_true_shape():
    # u = (1 - r^2) y. On the rim's chords, the top's values are not zero.
    content = {
        "source": "4*y",
        "boundary": {"top": {"dirichlet": "1 - x^2 - z^2"}, "default": {"dirichlet": 0}},
    }
    assert_solves(heated("cylinder", **content), np.pi / 4, rtol=1e-2)
    with pytest.raises(golsfem.InputError, match="jump"):
        heated("cylinder", curves="straight", **content)


def test_a_tolerance_beyond_the_fit_ends_with_that_reason(tmp_path, capsys, monkeypatch):
    # u = 1 - y, so the flux is the area of the top. A saved mesh cannot be fitted again.
    text = "equation: {diffusion: 1}\nboundary: {bottom: {dirichlet: 1}, top: {dirichlet: 0}}\n"
    file = saved(tmp_path, "cylinder", text + "outputs: {q: {flux: {top: 1}}}")
    mesh = ProblemFile(Path(file)).mesh_path
    (tmp_path / "saved.msh").write_bytes(run_gmsh(mesh)[0])
    Path(file).write_text(Path(file).read_text().replace(mesh.name, "saved.msh"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # an unfinished run saves its numbers
    assert main(["solve", file, "--rtol", "1e-12", "--json", "--threads", "1"]) == 1
    found = json.loads(capsys.readouterr().out)["outputs"]["q"]
    assert "the fit of the curved shape" in found["stopped"] and not found["converged"]
    assert found["guaranteed"] and found["lower"] <= np.pi <= found["upper"]
    assert found["upper"] - found["lower"] < 1e-3
